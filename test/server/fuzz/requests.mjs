// Makes requests for every read route. Each part is usually ordinary, sometimes at or beyond its
// limit, and sometimes of the wrong type altogether.

import { SCHEMA } from "./documents.mjs";

const NAMES = Object.keys(SCHEMA);
const ZONES = ["Europe/Stockholm", "America/Sao_Paulo", "Nowhere"];

export function requestMaker(random) {
  const { int, pick, chance, times } = random;
  /** Set for the requests in which sizes may be extreme. */
  let extreme = false;
  const size = (usual, limit) =>
    extreme && chance(0.5) ? pick([limit, limit - 1, limit >> 2, limit + 1]) : int(1, usual);
  const one = (makers) => pick(makers)();
  const word = () => random.word(pick([50, 50_000]));
  const words = (count) => times(count, word).join(" ");
  /** Many of one kind, which is what stresses a server: a mix would mostly hit some other limit. */
  const many = (count, makers) => times(count, pick(makers));

  const junk = () =>
    one([
      () => pick([null, true, -1, 0, 1e308, 2.5, "", "\u0000", "__proto__", [], {}]),
      () => Array(size(5, pick([900_000, 200_000]))).fill(pick([0, "", null, {}, [], [0]])),
      () => Object.fromEntries(times(size(5, 200_000), (i) => [`k${i}`, pick([0, "a", {}])])),
      () => pick(["a", "(", '"', "a ", "東", "\\", "*"]).repeat(size(9, 1_200_000)),
      () => times(size(5, 64), () => 0).reduce((inner) => (chance(0.5) ? [inner] : { inner }), 1),
    ]);

  const TERMS = [
    word,
    (i) => `n:>${i}`,
    (i) => `-n:${i}`,
    (i) => `+n:<${9000 - i}`,
    (i) => `time:>${2020 + (i % 5)}`,
    () => `+${random.word(5)}`,
    () => `tag:${random.word(40)}`,
    () => pick(["body:*", "v:*", "id:*", "serial:*"]),
    () => `"${random.word(9)} ${random.word(9)}"~${pick([0, 2, 1000])}`,
  ];
  const PATTERNS = [
    () => pick(["w*", "w1*", "*1*", "?*", "serial:s*", "id:d*", "id:*1", "serial:[a TO z]"]),
    () => `${word()}~2`,
    (i) => `serial:s${i}1~2`,
    (i) => `body:/.*[a-m${i % 10}].{${int(1, 14)}}/`,
    () => "serial:/(.*[0-4].{0,9}){1,30}/",
  ];
  const text = () =>
    one([
      () => words(int(1, 3)),
      () => pick(["long", "long w1 w2", "*", ""]),
      () => many(size(4, 4000), TERMS).join(" "),
      () => many(size(2, pick([60, 120, 256])), PATTERNS).join(" "),
      () => `+long body:"${times(size(3, 4000), () => random.word(2)).join(" ")}"~${pick([0, 99])}`,
      () => `+long ${times(size(3, 1000), () => `"w1 ${random.word(9)}"~50`).join(" ")}`,
      () => times(size(2, 60), () => `(${words(size(2, 30))} `).reduce((a, b) => `${b}${a})`, "w1"),
    ]);

  const CONDITIONS = [
    (i) => ({ n: { gt: i } }),
    () => ({ time: { gte: `202${int(0, 4)}` } }),
    () => ({ tag: random.word(40) }),
    () => ({ $not: { flag: true } }),
    (i) => ({ at: { radius: { lat: i % 80, lon: 0, meters: 5e6 } } }),
    () => ({ serial: { exists: true } }),
    () => ({ $query: words(1) }),
  ];
  const filter = () =>
    one([
      () => pick(CONDITIONS)(int(0, 5000)),
      () => ({ [pick(["$or", "$and"])]: many(size(3, pick([1300, 4000])), CONDITIONS) }),
      () => ({ id: times(size(3, 65_536), (i) => `d${3 * i}`) }),
      () => ({ n: times(size(3, 65_536), (i) => i / 2) }),
      text,
    ]);

  const knn = () => ({
    field: "v",
    vector: times(8, () => int(1, 99) / 100),
    ...(chance(0.6) && { k: size(20, 10_000), effort: pick([0.1, 1, 10]), exact: chance(0.3) }),
  });
  const CLAUSES = [
    () => ({ all: {} }),
    (i) => ({ range: { field: "n", gte: i } }),
    () => ({ match: { text: word() } }),
    (i) => ({ bool: { must: [word()], filter: { n: { lt: i } } } }),
    () => ({ terms: { field: "tag", values: ["w1", "w2"] } }),
  ];
  const query = () =>
    one([
      ...[text, text, text, text],
      () => ({ bool: { [pick(["must", "should", "mustNot"])]: many(size(3, 1300), CLAUSES) } }),
      () => ({ knn: knn() }),
      () => ({ hybrid: { text: text(), knn: knn(), window: size(50, 10_000) } }),
    ]);

  const SORT_KEYS = ["n", "-time", "id", "-id", "serial", "-tag", "_score", "flag"];
  const FACETS = [
    () => ({ field: pick(["tag", "flag", "n"]) }),
    () => ({ field: pick(["serial", "time"]), limit: size(10, 10_000) }),
    () => ({ field: "n", ranges: times(size(3, 1000), (i) => ({ from: i, to: 3 * i + 1 })) }),
    () => ({ field: "n", interval: pick([1000, 0.6, 1e-9]), stats: true }),
    () => ({ field: "time", interval: pick(["month", "day", "hour"]), timeZone: pick(ZONES) }),
  ];
  const names = (usual) => times(size(2, 1000), () => pick(usual));
  const OPTIONS = {
    filter,
    fields: () => names(["title", "body", "tag"]),
    lenient: () => true,
    operator: () => pick(["and", "or"]),
    minimumShouldMatch: () => pick([2, -1, "50%", 4000]),
    fuzzy: () => pick([true, 1, 2]),
    prefix: () => true,
    synonyms: () =>
      one([
        () => [times(size(3, pick([16_384, 60_000])), (i) => `w${i.toString(36)}`)],
        () => times(size(3, 8192), () => [word(), word()]),
        () => [{ from: "w1", to: times(size(2, 30), () => words(size(2, 1500))) }],
      ]),
    maxExpansions: () => pick([1, 1e9]),
    sort: () =>
      many(size(2, 16), [
        () => pick(SORT_KEYS),
        () => "id",
        () => ({ field: pick(["serial", "id"]), locale: "sv" }),
        () => ({ field: "at", near: { lat: 1, lon: 2 } }),
      ]),
    boostBy: () => "n",
    typeahead: () => true,
    distinct: () => pick(["tag", "serial", "n"]),
    facetFilter: () =>
      Object.assign({}, ...times(int(1, 4), (i) => pick(CONDITIONS.slice(0, 3))(i))),
    limit: () => size(20, 10_000),
    offset: () => size(20, 9000),
    cursor: () => pick([true, false, "A".repeat(size(9, 1_000_000))]),
    exactTotal: () => false,
    facets: () => Object.fromEntries(many(size(3, 64), FACETS).map((facet, i) => [`f${i}`, facet])),
    select: () => names([...NAMES, "a.b.c"]),
    highlight: () => pick([true, { snippets: size(3, 100), snippetLength: size(200, 1_000_000) }]),
    explain: () => true,
    trace: () => true,
    maxMemoryMb: () => pick([0.01, 8, 1e9]),
    at: () => pick([1, 2, 3, 4, 999, "2020-01-01T00:00:00Z", "none"]),
    minGeneration: () => pick([1, 999]),
  };

  function options(from, share) {
    const given = from.filter(() => chance(share)).map((name) => [name, OPTIONS[name]()]);
    if (chance(0.1)) given.push([pick([...from, "query", "unknown"]), junk()]);
    return Object.fromEntries(given);
  }

  const inUrl = (path, values) => {
    const texts = Object.entries(values).map(([name, value]) => [
      name,
      typeof value === "string" ? value : JSON.stringify(value),
    ]);
    // Node refuses a longer request line before the handler sees it.
    return { path: `${path}?${new URLSearchParams(texts)}`.slice(0, 15_000) };
  };

  const search = () => ({ query: query(), ...options(Object.keys(OPTIONS), pick([0.05, 0.15])) });
  const choice = () => options(["at", "minGeneration"], 0.3);

  /** Returns `{ path, body }`. A request with a body is a POST. Junk names no timeout. */
  return (timeout) => {
    extreme = chance(0.15);
    const post = () => ({ path: "search", body: JSON.stringify({ ...search(), timeout }) });
    return one([
      ...[post, post, post, post, post, post],
      () => {
        const { query: q, ...rest } = search();
        return inUrl("search", { timeout, q, ...rest });
      },
      () => {
        const rest = options(["fields", "filter", "fuzzy", "prefix", "at"], 0.3);
        return inUrl("suggest", { timeout, q: words(size(2, 200)).slice(0, -int(1, 3)), ...rest });
      },
      () =>
        one([
          () => inUrl(`documents/d${pick([7, int(0, 300_000)])}`, choice()),
          () => inUrl("commits", { limit: size(5, 200), ...choice() }),
          () => inUrl("info", choice()),
          () => {
            const searches = Array(size(3, 32)).fill(search());
            return { path: "searches", body: JSON.stringify({ searches, timeout }) };
          },
          () => ({ path: "search", body: JSON.stringify(junk()), isJunk: true }),
        ]),
    ]);
  };
}
