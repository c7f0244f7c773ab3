// Random sorts, boosts, offsets and cursors, against the naive model.
import { expect } from "vitest";
import { firstOfEach, sorted, valuesOf } from "./naive.js";
import { randomMatches, SCHEMA } from "./world.js";

export function randomKey(random) {
  const field = random.pick([
    ...Object.keys(SCHEMA).filter((name) => SCHEMA[name] !== "text"),
    "id",
    "_score",
  ]);
  const near =
    field === "place"
      ? { lat: random.int(-10, 70), lon: random.pick([-179.5, 179.7, 20]) }
      : undefined;
  return {
    field,
    order: random.pick(["asc", "desc"]),
    missing: random.pick([undefined, "first", "last"]),
    near,
  };
}

const BOOSTS = [
  [undefined, () => 1],
  [undefined, () => 1],
  ["rank", (doc) => doc.rank],
  [
    { field: "price", modifier: "sqrt", missing: 20 },
    (doc) =>
      valuesOf(doc, "price").length > 0 ? Math.sqrt(Math.max(0, ...valuesOf(doc, "price"))) : 20,
  ],
];

export async function checkSorts(random, world, rounds, keysOf, distinctOf = () => undefined) {
  const { snapshot } = world;
  for (let round = 0; round < rounds; round++) {
    const { query, score, found } = randomMatches(random, world);
    const [boostBy, factor] = random.pick(BOOSTS);
    const sort = keysOf();
    const scoreOf = (doc) => Math.fround(Math.fround(score(doc)) * factor(doc));
    const distinct = distinctOf();
    const ordered = sorted(found, sort, scoreOf);
    const expected = distinct ? firstOfEach(ordered, distinct) : ordered;
    const exactTotal = random.chance(0.7);
    const options = {
      sort,
      boostBy,
      distinct,
      exactTotal,
      facets: random.chance(0.2) ? ["open"] : undefined,
    };
    if (random.chance(0.3)) options.signal = new AbortController().signal;
    const context = JSON.stringify({ query, ...options });

    let cursor = true;
    for (let page = 0, at = 0; page < 4 && cursor; page++) {
      const limit = random.pick([1, 3, 25]);
      const offset = random.chance(0.3) ? random.int(0, expected.length / 2) : 0;
      const result = await snapshot.search(query, { ...options, limit, offset, cursor });
      const rows = expected.slice(at + offset, at + offset + limit);
      at += offset + limit;
      const shown = (value, k) =>
        sort[k].near && value !== null ? expect.closeTo(value, 2) : value;
      expect(
        result.hits.map(({ id, score, sort }) => ({ id, score, sort })),
        context,
      ).toEqual(
        rows.map(({ doc, values }) => ({
          id: doc.id,
          score: scoreOf(doc),
          sort: values.map(shown),
        })),
      );
      expect(result.cursor !== undefined, context).toBe(at < expected.length);
      if (exactTotal) expect(result.totalExact).toBe(true);
      if (result.totalExact) expect(result.total, context).toBe(expected.length);
      else expect(result.total, context).toBeLessThanOrEqual(expected.length);
      cursor = result.cursor;
    }
  }
}
