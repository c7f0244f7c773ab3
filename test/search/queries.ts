// Random queries and filters over the documents of world.ts.
import { DAY } from "./naive.js";
import { LETTERS, START, TAGS, titleWord } from "./world.js";

const maybe = (random, value, chance = 0.3) => (random.chance(chance) ? value : undefined);
const defined = (object) => JSON.parse(JSON.stringify(object));

function randomValue(random, field) {
  const time = () => new Date(START + random.int(-5, 255) * DAY + random.int(0, DAY)).toISOString();
  return {
    id: () => `${random.pick(TAGS)}${random.int(0, 9000)}`,
    body: () => random.word(40),
    title: () => titleWord(random),
    tag: () => random.pick(TAGS),
    path: () => `/a/rather/long/${random.int(0, 2)}/${random.int(0, 300)}`,
    rank: () => random.int(0, 4),
    price: () => random.int(-200, 900) / 4,
    when: () => time().slice(0, random.pick([4, 7, 10, 10, 24])),
    open: () => random.chance(0.5),
    rare: () => random.int(0, 5),
  }[field]();
}

function randomRange(random, field) {
  const ends = [random.pick(["gt", "gte"]), random.pick(["lt", "lte"])].map((end) => [
    end,
    randomValue(random, field),
  ]);
  return Object.fromEntries(random.chance(0.5) ? ends : [random.pick(ends)]);
}

const ORDERED = ["id", "tag", "path", "rank", "price", "when", "when", "rare"];
const VALUED = [...ORDERED, "open", "body", "title"];

function randomRegexp(random, depth = 2) {
  const atom = () =>
    depth > 0 && random.chance(0.3)
      ? `(${randomRegexp(random, depth - 1)}|${randomRegexp(random, depth - 1)})`
      : random.pick([...LETTERS, ".", "[a-c]", "[^aé]", "\\w"]);
  return random
    .times(
      random.int(1, 3),
      () => atom() + random.pick(["", "", "", "?", "*", "+", "{2}", "{1,2}"]),
    )
    .join("");
}

const randomMinimum = (random) => random.pick([0, 1, 2, 9, -1, "50%", "-34%", "100%"]);

/** Synonyms are left to queries without `fuzzy` words, since the model knows each but not the two together. */
export function randomQuery(random, depth = 2, { fuzzy = true } = {}) {
  const field = random.pick([undefined, "title", "title", "body"]);
  const word = () => randomValue(random, field ?? random.pick(["title", "body"]));
  const words = (min, max) => random.times(random.int(min, max), word).join(" ");
  const [valued, ordered] = [random.pick(VALUED), random.pick([...ORDERED, "title"])];
  const clauses = (most) =>
    random.times(random.int(0, most), () => randomQuery(random, depth - 1, { fuzzy }));
  const kinds = {
    match: () => ({
      field,
      text: words(1, 4),
      operator: maybe(random, "and", 0.15),
      minimumShouldMatch: maybe(random, randomMinimum(random)),
      fuzzy: fuzzy ? maybe(random, 1, 0.15) : undefined,
      prefix: maybe(random, true, 0.15),
    }),
    phrase: () => ({ field, text: words(2, 3), slop: random.pick([0, 0, 1, 2, 5, 40]) }),
    term: () => ({ field: valued, value: randomValue(random, valued) }),
    terms: () => ({
      field: valued,
      values: random.times(random.int(0, 5), () => randomValue(random, valued)),
    }),
    range: () => ({ field: ordered, ...randomRange(random, ordered) }),
    prefix: () => ({ field, text: word() }),
    wildcard: () => ({
      field,
      pattern: random.times(random.int(2, 4), () => random.pick([..."**?w", ...LETTERS])).join(""),
    }),
    regexp: () => ({ field, pattern: randomRegexp(random) }),
    fuzzy: () => ({
      field,
      text: word(),
      edits: random.int(0, 2),
      prefixLength: maybe(random, random.int(1, 3)),
    }),
    exists: () => ({ field: random.pick([...VALUED, "place"]) }),
    all: () => ({}),
    bool() {
      const [must, should, mustNot] = [clauses(2), clauses(4), clauses(1)];
      if (must.length + should.length + mustNot.length === 0) return kinds.bool();
      const filter = maybe(random, randomFilter(random, depth - 1), 0.15);
      return {
        must,
        should,
        mustNot,
        filter,
        minimumShouldMatch: maybe(random, randomMinimum(random)),
      };
    },
  };
  const atoms = ["match", "match", "phrase", ...Object.keys(kinds).slice(0, -1)];
  const kind = random.chance([0, 0.25, 0.55][depth]) ? "bool" : random.pick(atoms);
  return defined({
    [kind]: { ...kinds[kind](), boost: maybe(random, random.pick([0, 0.5, 3]), 0.2) },
  });
}

export function randomFilter(random, depth = 2) {
  const [field, ordered] = [random.pick(VALUED), random.pick(ORDERED)];
  const values = () => random.times(random.int(0, 4), () => randomValue(random, field));
  const parts = () => random.times(random.int(0, 3), () => randomFilter(random, depth - 1));
  const [south, lon] = [random.int(-5, 60), () => random.pick([179.2, 179.7, 180, -179, 0])];
  const conditions = [
    () => ({ [field]: randomValue(random, field) }),
    () => ({ [field]: random.chance(0.5) ? values() : { in: values() } }),
    () => ({ title: `${titleWord(random)} ${titleWord(random)}` }),
    () => ({ [ordered]: randomRange(random, ordered) }),
    () => ({ when: randomRange(random, "when") }),
    () => ({ [random.pick([field, "place"])]: { exists: random.chance(0.5) } }),
    () => ({ path: { prefix: randomValue(random, "path").slice(0, random.int(15, 18)) } }),
    () => ({
      place: { box: { south, north: south + random.int(0, 30), west: lon(), east: lon() } },
    }),
    () => ({
      place: { radius: { lat: south, lon: lon(), meters: 10 ** (4 + 3.4 * random.next()) } },
    }),
  ];
  const connectives = [
    () => ({ $and: parts() }),
    () => ({ $or: parts() }),
    () => ({ $not: randomFilter(random, depth - 1) }),
    () => ({ $query: randomQuery(random, depth - 1) }),
    () => ({ ...randomFilter(random, 0), ...randomFilter(random, depth - 1) }),
  ];
  return random.pick(depth > 0 && random.chance(0.5) ? connectives : conditions)();
}

/** The same query in the query language, in which whatever that cannot say makes it `undefined`. */
export function textOf(query) {
  const [[kind, body]] = Object.entries(query);
  const { field, text, boost, filter, minimumShouldMatch, fuzzy, prefix, prefixLength } = body;
  if (
    kind === "terms" ||
    [filter, minimumShouldMatch, fuzzy, prefix, prefixLength].some((part) => part !== undefined)
  )
    return undefined;
  if (body.value === "" || (kind === "term" && ["title", "body"].includes(field))) return undefined;
  const end = (value) => (value === undefined ? "*" : `"${value}"`);
  const signed = (sign, list) => list.map(textOf).map((clause) => clause && sign + clause);
  const written = {
    match: () => `(${text.split(" ").join(body.operator ? " AND " : " ")})`,
    phrase: () => `"${text}"~${body.slop}`,
    term: () => String(body.value).replace(/[-:/]/g, "\\$&"),
    range: () =>
      `${"gt" in body ? "{" : "["}${end(body.gt ?? body.gte)} TO ${end(body.lt ?? body.lte)}${"lt" in body ? "}" : "]"}`,
    prefix: () => `${text}*`,
    wildcard: () => (/[*?]/.test(body.pattern) && body.pattern !== "*" ? body.pattern : undefined),
    regexp: () => `/${body.pattern}/`,
    fuzzy: () => `${text}~${body.edits}`,
    exists: () => "*",
    all: () => "*:*",
    bool() {
      const clauses = [
        ...signed("+", body.must),
        ...signed("", body.should),
        ...signed("NOT ", body.mustNot),
      ];
      return clauses.includes(undefined) ? undefined : `(${clauses.join(" ")})`;
    },
  }[kind]();
  return (
    written && `${field ? `${field}:` : ""}${written}${boost === undefined ? "" : `^${boost}`}`
  );
}
