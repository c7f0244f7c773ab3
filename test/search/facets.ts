// Random facets, against the naive model.
import { expect } from "vitest";
import { ascending, DAY, valuesOf } from "./naive.js";
import { randomMatches, START, TAGS } from "./world.js";

const numbersOf = (doc, field) =>
  valuesOf(doc, field).map((value) => (field === "when" ? Date.parse(value) : value));
const shown = (field, number) => (field === "when" ? new Date(number).toISOString() : number);

/** How many documents have each key. */
function tally(docs, keysOf) {
  const counts = new Map();
  for (const doc of docs)
    for (const key of new Set(keysOf(doc))) counts.set(key, (counts.get(key) ?? 0) + 1);
  return counts;
}

function topValues(random, docsFor) {
  const field = random.pick(["tag", "path", "rank", "price", "open", "rare"]);
  const prefix = field === "tag" && random.chance(0.3) ? "a" : undefined;
  const facet = {
    field,
    prefix,
    limit: random.pick([1, 4, 1000]),
    order: random.pick(["count", "value"]),
    minCount: random.pick([0, 3]),
  };
  const counts = tally(docsFor(field), (doc) =>
    valuesOf(doc, field).filter((value) => !prefix || value.startsWith(prefix)),
  );
  const buckets = [...counts]
    .map(([value, count]) => ({ value, count }))
    .filter(({ count }) => count >= facet.minCount)
    .sort((a, b) => (facet.order === "count" && b.count - a.count) || ascending(a.value, b.value));
  return [facet, { buckets: buckets.slice(0, facet.limit), distinct: counts.size }];
}

function ranges(random, docsFor) {
  const field = random.pick(["price", "rank", "when"]);
  const edge = () =>
    field === "when"
      ? START + random.int(-9, 260) * DAY
      : random.int(-1, field === "rank" ? 4 : 200);
  const list = random.times(random.int(1, 3), (i) => {
    const [from, to] = [edge(), edge()]
      .sort(ascending)
      .map((at) => (random.chance(0.2) ? undefined : at));
    return { from, to, name: `range ${i}` };
  });
  const buckets = list.map(({ from, to, name }) => ({
    value: name,
    count: docsFor(field).filter((doc) =>
      numbersOf(doc, field).some((value) => !(value < from) && !(value >= to)),
    ).length,
    from: from === undefined ? from : shown(field, from),
    to: to === undefined ? to : shown(field, to),
  }));
  return [{ field, ranges: list }, { buckets }];
}

/**
 * Each bucket has a whole number: `numberOf` a value gives it, and `startOf` it gives the bucket's
 * start.
 */
function histogram(random, docsFor) {
  const fixed = (width, origin = 0) => [
    (value) => Math.floor((value - origin) / width),
    (n) => origin + n * width,
  ];
  const months = (length) => [
    (time) =>
      Math.floor(
        ((new Date(time).getUTCFullYear() - 2000) * 12 + new Date(time).getUTCMonth()) / length,
      ),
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
  const counts = tally(docsFor(field), (doc) => numbersOf(doc, field).map(numberOf));
  const buckets = [];
  for (let n = Math.min(...counts.keys()), last = Math.max(...counts.keys()); n <= last; n++) {
    const [from, to] = [n, n + 1].map((edge) => shown(field, startOf(edge)));
    buckets.push({ value: from, count: counts.get(n) ?? 0, from, to });
  }
  return [
    { field, interval, minCount },
    { buckets: buckets.filter(({ count }) => count >= minCount) },
  ];
}

function statsOf(docs, field) {
  const values = docs.flatMap((doc) => numbersOf(doc, field)).sort(ascending);
  const sum = Number(values.reduce((total, value) => total + BigInt(value * 4), 0n)) / 4;
  const count = values.length;
  return {
    count,
    min: values[0] ?? null,
    max: values.at(-1) ?? null,
    sum,
    mean: count ? sum / count : null,
  };
}

const onlyStats = (random) => [
  { field: random.pick(["price", "when", "rare"]), stats: true },
  { buckets: [] },
];

/** Selections in some facets, of which an empty one selects nothing. */
export function randomSelections(random) {
  const all = {
    tag: random.times(random.int(0, 3), () => random.pick(TAGS)),
    price: { gte: random.int(-50, 100) },
    rank: [random.int(0, 2), 1],
    open: random.chance(0.5),
    when: { lt: new Date(START + random.int(50, 260) * DAY).toISOString() },
  };
  return Object.fromEntries(Object.entries(all).filter(() => random.chance(0.5)));
}

export async function checkFacets(random, world, rounds, selectionsOf = () => undefined) {
  for (let round = 0; round < rounds; round++) {
    const { query, found } = randomMatches(random, world);
    const facetFilter = selectionsOf();
    const selected = (ignored = undefined) => {
      const kept = Object.entries<{ length?: number }>(facetFilter ?? {}).filter(
        ([field, condition]) => field !== ignored && condition.length !== 0,
      );
      return found.filter(world.naive.filter(Object.fromEntries(kept)));
    };
    const [facets, expected] = [{}, {}];
    for (const kind of [topValues, ranges, histogram, onlyStats]) {
      const [facet, result] = kind(random, selected);
      if (kind !== topValues && random.chance(0.25)) facet.stats = true;
      const missing = selected(facet.field).filter(
        (doc) => valuesOf(doc, facet.field).length === 0,
      ).length;
      facets[kind.name] = facet;
      expected[kind.name] = {
        ...result,
        missing,
        stats: facet.stats && statsOf(selected(facet.field), facet.field),
      };
    }
    const result = await world.snapshot.search(query, {
      facets,
      facetFilter,
      limit: random.pick([0, 2]),
      exactTotal: facetFilter !== undefined,
    });
    expect(result.facets, JSON.stringify({ query, facets, facetFilter })).toEqual(expected);
    expect(result).toMatchObject({ total: selected().length, totalExact: true });
    const ids = new Set(selected().map(({ id }) => id));
    expect(result.hits.filter(({ id }) => !ids.has(id))).toEqual([]);
  }
}
