import { expect, test } from "vitest";
import { seeded } from "../support/random.js";
import { ascending, DAY, indexOf, randomQuery, randomWorld, START, valuesOf } from "./world.js";

const numbersOf = (doc, field) => valuesOf(doc, field).map((value) => (field === "when" ? Date.parse(value) : value));
const shown = (field, number) => (field === "when" ? new Date(number).toISOString() : number);

/** How many documents have each key. */
function tally(docs, keysOf) {
  const counts = new Map();
  for (const doc of docs) for (const key of new Set(keysOf(doc))) counts.set(key, (counts.get(key) ?? 0) + 1);
  return counts;
}

function topValues(random, docs) {
  const field = random.pick(["tag", "path", "rank", "price", "open", "rare"]);
  const prefix = field === "tag" && random.chance(0.3) ? "a" : undefined;
  const facet = {
    field,
    prefix,
    limit: random.pick([1, 4, 1000]),
    order: random.pick(["count", "value"]),
    minCount: random.pick([0, 3]),
  };
  const counts = tally(docs, (doc) => valuesOf(doc, field).filter((value) => !prefix || value.startsWith(prefix)));
  const buckets = [...counts]
    .map(([value, count]) => ({ value, count }))
    .filter(({ count }) => count >= facet.minCount)
    .sort((a, b) => (facet.order === "count" && b.count - a.count) || ascending(a.value, b.value));
  return [facet, { buckets: buckets.slice(0, facet.limit), distinct: counts.size }];
}

function ranges(random, docs) {
  const field = random.pick(["price", "rank", "when"]);
  const edge = () =>
    field === "when" ? START + random.int(-9, 260) * DAY : random.int(-1, field === "rank" ? 4 : 200);
  const list = random.times(random.int(1, 3), (i) => {
    const [from, to] = [edge(), edge()].sort(ascending).map((at) => (random.chance(0.2) ? undefined : at));
    return { from, to, name: `range ${i}` };
  });
  const buckets = list.map(({ from, to, name }) => ({
    value: name,
    count: docs.filter((doc) => numbersOf(doc, field).some((value) => !(value < from) && !(value >= to))).length,
    from: from === undefined ? from : shown(field, from),
    to: to === undefined ? to : shown(field, to),
  }));
  return [{ field, ranges: list }, { buckets }];
}

/** Each bucket has a whole number: `numberOf` a value gives it, and `startOf` it gives the bucket's start. */
function histogram(random, docs) {
  const fixed = (width, origin = 0) => [(value) => Math.floor((value - origin) / width), (n) => origin + n * width];
  const months = (length) => [
    (time) => Math.floor(((new Date(time).getUTCFullYear() - 2000) * 12 + new Date(time).getUTCMonth()) / length),
    (n) => Date.UTC(2000, n * length),
  ];
  const [field, interval, [numberOf, startOf]] = random.pick([
    ["price", 12.5, fixed(12.5)],
    ["price", 1000, fixed(1000)],
    ["rank", 2, fixed(2)],
    ["rare", 1, fixed(1)],
    ["when", "36h", fixed(1.5 * DAY)],
    ["when", "day", fixed(DAY)],
    ["when", "week", fixed(7 * DAY, Date.UTC(2024, 0, 1))],
    ["when", "month", months(1)],
    ["when", "quarter", months(3)],
    ["when", "year", months(12)],
  ]);
  const minCount = random.pick([0, 0, 2]);
  const counts = tally(docs, (doc) => numbersOf(doc, field).map(numberOf));
  const buckets = [];
  for (let n = Math.min(...counts.keys()), last = Math.max(...counts.keys()); n <= last; n++) {
    const [from, to] = [n, n + 1].map((edge) => shown(field, startOf(edge)));
    buckets.push({ value: from, count: counts.get(n) ?? 0, from, to });
  }
  return [{ field, interval, minCount }, { buckets: buckets.filter(({ count }) => count >= minCount) }];
}

function statsOf(docs, field) {
  const values = docs.flatMap((doc) => numbersOf(doc, field)).sort(ascending);
  const sum = Number(values.reduce((total, value) => total + BigInt(value * 4), 0n)) / 4;
  const count = values.length;
  return { count, min: values[0] ?? null, max: values.at(-1) ?? null, sum, mean: count ? sum / count : null };
}

const onlyStats = (random) => [{ field: random.pick(["price", "when", "rare"]), stats: true }, { buckets: [] }];

test.each([1, 2])("every facet agrees with the naive model (seed %i)", async (seed) => {
  const random = seeded(seed);
  const { snapshot, docs } = await randomWorld(random);
  for (let round = 0; round < 30; round++) {
    const { query, matches } = randomQuery(random);
    const found = docs.filter(matches);
    const [facets, expected] = [{}, {}];
    for (const kind of [topValues, ranges, histogram, onlyStats]) {
      const [facet, result] = kind(random, found);
      if (kind !== topValues && random.chance(0.25)) facet.stats = true;
      const missing = found.filter((doc) => valuesOf(doc, facet.field).length === 0).length;
      facets[kind.name] = facet;
      expected[kind.name] = { ...result, missing, stats: facet.stats && statsOf(found, facet.field) };
    }
    const result = await snapshot.search(query, { facets, limit: random.pick([0, 2]), exactTotal: false });
    expect(result.facets, JSON.stringify({ query, facets })).toEqual(expected);
    expect(result).toMatchObject({ total: found.length, totalExact: true });
  }
});

async function bucketsOf(type, values, facet) {
  const index = await indexOf(
    { v: type },
    values.map((v) => ({ v })),
  );
  const { buckets } = (await index.search("*", { facets: { v: facet } })).facets.v;
  return buckets.map(({ value, count }) => [value, count]);
}

test.each([
  [
    "a day of 23 hours",
    ["Europe/Stockholm", "day", "2024-03-30T23:00Z", "2024-03-31T21:59Z", "2024-03-31T22:00Z"],
    [
      ["2024-03-31T00:00:00.000+01:00", 2],
      ["2024-04-01T00:00:00.000+02:00", 1],
    ],
  ],
  [
    "an hour that comes twice",
    ["America/New_York", "hour", "2024-11-03T05:30Z", "2024-11-03T06:30Z"],
    [
      ["2024-11-03T01:00:00.000-04:00", 1],
      ["2024-11-03T01:00:00.000-05:00", 1],
    ],
  ],
  [
    "a day without a midnight",
    ["America/Sao_Paulo", "day", "2018-11-04T02:59Z", "2018-11-04T03:00Z"],
    [
      ["2018-11-03T00:00:00.000-03:00", 1],
      ["2018-11-04T01:00:00.000-02:00", 1],
    ],
  ],
  [
    "a day that was left out",
    ["Pacific/Apia", "day", "2011-12-30T09:59Z", "2011-12-30T10:00Z"],
    [
      ["2011-12-29T00:00:00.000-10:00", 1],
      ["2011-12-31T00:00:00.000+14:00", 1],
    ],
  ],
  ["an offset of 45 minutes", ["Asia/Kathmandu", "hour", "2024-01-01T00:14Z"], [["2024-01-01T05:00:00.000+05:45", 1]]],
  ["a year before 100", [undefined, "year", "0050-06-01"], [["0050-01-01T00:00:00.000Z", 1]]],
])("a date histogram follows the calendar through %s", async (_, [timeZone, interval, ...times], expected) => {
  expect(await bucketsOf("date", times, { interval, timeZone })).toEqual(expected);
});

test("the first and last possible dates have buckets", async () => {
  const buckets = await bucketsOf("date", [-8.64e15, 8.64e15], {
    interval: "year",
    timeZone: "Asia/Tokyo",
    minCount: 1,
  });
  expect(buckets.map(([, count]) => count)).toEqual([1, 1]);
});

test("a decimal falls in the bucket that bears its name", async () => {
  expect(await bucketsOf("number", [0.3, 0.6], { interval: 0.1 })).toEqual([
    [0.3, 1],
    [0.4, 0],
    [0.5, 0],
    [0.6, 1],
  ]);
});

test("too many buckets are refused, unless the empty ones are left out", async () => {
  await expect(bucketsOf("number", [0, 1e12], { interval: 1 })).rejects.toThrow(/over 10000 buckets.*minCount/);
  expect(await bucketsOf("number", [0, 1e12], { interval: 1, minCount: 1 })).toHaveLength(2);
  await expect(bucketsOf("number", [1e300], { interval: 1 })).rejects.toThrow(/too fine/);
});

test("a field named __proto__ is an ordinary facet", async () => {
  const index = await indexOf(JSON.parse('{"__proto__":"keyword"}'), [JSON.parse('{"__proto__":"x"}')]);
  const { facets } = await index.search("*", { facets: ["__proto__"] });
  expect(JSON.stringify(facets)).toBe('{"__proto__":{"buckets":[{"value":"x","count":1}],"missing":0,"distinct":1}}');
});

test.each([
  ["tag", /must be a list of fields/],
  [["body"], /cannot count the values of "body": it is a text field/],
  [["id"], /id of its own/],
  [{ tag: { interval: 5 } }, /cannot make a histogram of "tag"/],
  [{ tag: { limit: 10_001 } }, /from 1 to 10000/],
  [{ n: { interval: "month" } }, /a number above 0/],
  [{ n: { interval: 5, limit: 3 } }, /"limit" does not apply/],
  [{ n: { ranges: [{ from: 2, to: 1 }] } }, /ends before it begins/],
  [{ n: { ranges: [{ from: "x" }] } }, /"from" must be a number/],
  [{ when: { interval: "day", timeZone: "Mars/Olympus" } }, /not a time zone/],
  [{ when: { interval: "2h", timeZone: "UTC" } }, /needs an interval such as "day"/],
  [Array(65).fill("tag"), /limit is 64/],
])("the facets %j are refused with their cause", async (facets, message) => {
  const index = await indexOf({ body: "text", tag: "keyword", n: "number", when: "date" }, []);
  await expect(index.search("*", { facets })).rejects.toMatchObject({
    code: "invalid_input",
    message: expect.stringMatching(message),
  });
});
