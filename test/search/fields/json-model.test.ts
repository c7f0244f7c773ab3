// Random ragged documents, against plain loops over the same documents.
import { expect, test } from "vitest";
import { keyOf, valueOfKey } from "../../../src/schema/json/keys.js";
import { all } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";
import { filtered, found, indexOf } from "./support.js";

const NAMES = ["a", "ab", "a.b", "b.a", "é"];

const numberOf = (value) =>
  typeof value === "number" || /^-?\d+$/.test(value) ? Number(value) : undefined;
/** What a sort or facet shows for a value, and its rank among the types. */
const shown = (value) => numberOf(value) ?? value;
const rank = (value) => ["boolean", "number", "string"].indexOf(typeof value);
const compare = (a, b) => rank(a) - rank(b) || (a < b ? -1 : a > b ? 1 : 0);

function valuesAt(holder, keys) {
  if (Array.isArray(holder)) return holder.flatMap((item) => valuesAt(item, keys));
  if (holder === undefined) return [];
  if (keys.length > 0)
    return typeof holder === "object" ? valuesAt(holder[keys[0]], keys.slice(1)) : [];
  return typeof holder === "object" ? [] : [holder];
}

test("keys sort as their numbers do, and give them back", () => {
  const random = seeded(3);
  const numbers = [
    0,
    Number.MIN_VALUE,
    Number.MAX_VALUE,
    -Number.MAX_VALUE,
    ...random.times(2000, () => random.int(-999, 999) * 10 ** random.int(-30, 30)),
  ];
  const keys = numbers.sort((a, b) => a - b).map(keyOf);
  expect([...keys].sort()).toEqual(keys);
  expect(keys.map((key) => Number(valueOfKey(key)))).toEqual(numbers);
});

test("queries, filters, sorts and facets agree with the model, before and after a merge", async () => {
  const random = seeded(11);
  const scalar = () =>
    random.pick([
      () => random.int(-40, 40) / 4,
      () => String(random.int(-10, 10)),
      () => random.chance(0.5),
      () => random.times(random.int(1, 2), () => random.word(12)).join(" "),
    ])();
  const value = (depth) => {
    if (depth < 2 && random.chance(depth === 0 ? 1 : 0.3))
      return Object.fromEntries(
        random.times(random.int(0, 3), () => [
          random.pick(["a", "ab", "b", "é"]),
          value(depth + 1),
        ]),
      );
    return random.chance(0.15) ? random.times(2, () => value(depth + 1)) : scalar();
  };
  const put = random.times(2600, (i) => ({ id: `d${String(i).padStart(4, "0")}`, d: value(0) }));
  const index = await indexOf({ d: "json" }, put.slice(0, 2200), put.slice(2200));
  const docs = put.filter((_, i) => i % 9 !== 0);
  await index.delete(put.filter((_, i) => i % 9 === 0).map(({ id }) => id));

  for (const _ of ["as put", "merged"]) {
    for (const name of NAMES) {
      const field = `d.${name}`;
      const rows = docs.map(({ id, d }) => ({
        id,
        values: valuesAt(d, name.split(".")).map(shown),
      }));
      const having = (accepts) =>
        rows.filter(({ values }) => values.some(accepts)).map(({ id }) => id);
      const [one, low, word] = [scalar(), random.int(-8, 4), random.word(12)];
      expect(await filtered(index, { [field]: one })).toEqual(
        having((value) => value === shown(one)),
      );
      expect(await found(index, `${field}:{${low} TO 5]`)).toEqual(
        having((value) => typeof value === "number" && value > low && value <= 5),
      );
      expect(await found(index, `${field}:${word}`)).toEqual(
        having((value) => String(value).split(" ").includes(word)),
      );

      const order = rows
        .filter(({ values }) => values.length > 0)
        .map(({ id, values }) => [id, values.toSorted(compare)[0]])
        .sort((a, b) => compare(a[1], b[1]));
      const hits = await all(index.scan({ all: {} }, { sort: [field, "id"], select: [] }));
      expect(hits.slice(0, order.length).map((hit) => [hit.id, hit.sort[0]])).toEqual(order);
      const page = {
        sort: [field, "id"],
        limit: 5,
        facets: { [field]: { order: "value", limit: 1000 } },
      };
      const first = await index.search({ all: {} }, { ...page, cursor: true });
      const second = await index.search({ all: {} }, { ...page, cursor: first.cursor });
      expect(second.hits.map(({ id }) => id)).toEqual(order.slice(5, 10).map(([id]) => id));

      const distinct = [...new Set(rows.flatMap(({ values }) => values))].sort(compare);
      expect(first.facets[field]).toMatchObject({
        missing: docs.length - order.length,
        buckets: distinct.map((value) => ({
          value,
          count: having((other) => other === value).length,
        })),
      });
    }
    expect((await index.check()).damage).toEqual([]);
    await index.merge();
  }
});
