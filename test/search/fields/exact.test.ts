import { expect, test } from "vitest";
import { FilterReader } from "../../../src/expert/index.js";
import { seeded } from "../../support/random.js";
import { buckets, filtered, found, indexOf, sorted } from "./support.js";

const EDGE = 2n ** 53n;
const twins = () =>
  indexOf({ n: "number" }, [
    { id: "even", n: EDGE },
    { id: "odd", n: EDGE + 1n },
    { id: "double", n: 2 ** 53 },
    { id: "huge", n: 1e24 },
  ]);

test("deleting one of two integers that round to the same double leaves the other", async () => {
  const index = await twins();
  expect((await index.deleteByQuery("n:9007199254740993")).deleted).toBe(1);
  expect(await found(index, "n:9007199254740992")).toEqual(["double", "even"]);
});

test("a large integer may be given as a bigint, as digits or with an exponent", async () => {
  const index = await twins();
  for (const n of [EDGE + 1n, "9007199254740993"])
    expect(await filtered(index, { n })).toEqual(["odd"]);
  expect(await filtered(index, { n: 2 ** 53 })).toEqual(["double", "even"]);
  expect(await found(index, "n:9.007199254740993e15")).toEqual(["odd"]);
  for (const n of ["1e24", `1${"0".repeat(24)}`])
    expect(await found(index, `n:${n}`)).toEqual(["huge"]);
});

test("updated values are exact, and a transform does not change what matches", async () => {
  const index = await twins();
  await index.update("even", { n: EDGE + 1n });
  const view = await FilterReader.open(await index.snapshot(), { transform: () => ({ n: 1 }) });
  expect(await found(view, "n:9007199254740993")).toEqual(["even", "odd"]);
});

test("a fraction with more digits than a double holds is refused, with the cure", async () => {
  const index = await indexOf({ n: "number" }, [{ id: "a", n: 0.1 }]);
  await expect(index.deleteByQuery("n:0.10000000000000000001")).rejects.toThrow(
    "keyword or json field",
  );
  for (const n of ["0.1000000000000000000", "0.10000000000000001"])
    expect(await found(index, `n:${n}`)).toEqual(["a"]);
});

test.each(["number", "json"])(
  "ranges over large integers in a %s field agree with bigints",
  async (type) => {
    const random = seeded(7);
    const value = () => random.pick([EDGE, -EDGE, 2n ** 62n]) + BigInt(random.int(-4, 4));
    const docs = random.times(80, (i) => ({
      id: `d${i}`,
      n: random.times(random.int(1, 2), value),
    }));
    const index = await indexOf({ n: type }, docs.slice(0, 40), docs.slice(40));
    for (let round = 0; round < 60; round++) {
      const [low, high] = [value(), value()];
      const [condition, accepts] = random.pick([
        [{ gt: low, lte: high }, (n) => n > low && n <= high],
        [{ gte: low, lt: high }, (n) => n >= low && n < high],
        [{ lt: high }, (n) => n < high],
        [[low, high], (n) => n === low || n === high],
      ]);
      const expected = docs.filter(({ n }) => n.some(accepts)).map(({ id }) => id);
      expect(await filtered(index, { n: condition })).toEqual(expected.sort());
    }
  },
);

const at = (fraction) => `2024-03-31T12:00:00.${fraction}Z`;

test("dates keep their microseconds in filters, sorts, facets and updates", async () => {
  const index = await indexOf({ t: "date" }, [
    { id: "b", t: at("123457") },
    { id: "a", t: at("123456") },
    { id: "z", t: at("123") },
    { id: "end", t: "9999-12-31T23:59:59.999999Z" },
  ]);
  expect(await filtered(index, { t: at("123456") })).toEqual(["a"]);
  expect(await filtered(index, { t: { gt: at("123456"), lt: "2025" } })).toEqual(["b"]);
  expect(await filtered(index, { t: { lt: at("123456") } })).toEqual(["z"]);
  expect(await found(index, "t:2024-03-31")).toEqual(["a", "b", "z"]);
  expect(await sorted(index, "t")).toEqual([
    ["z", at("123")],
    ["a", at("123456")],
    ["b", at("123457")],
    ["end", "9999-12-31T23:59:59.999Z"],
  ]);
  await index.update("z", { t: at("123457") });
  await index.merge();
  expect((await index.get("z")).t).toBe(at("123457"));
  expect(await buckets(index, { field: "t", limit: 1 })).toEqual([[at("123457"), 2]]);
});

test("a date whose column holds whole milliseconds, as format 1 wrote it, is filtered by its stored value", async () => {
  const fractions = { a: "123456", b: "123457" };
  const coarse = await indexOf(
    { t: "date" },
    ["a", "b"].map((id) => ({ id, t: at("123") })),
  );
  const transform = ({ id }) => ({ t: at(fractions[id]) });
  const index = await indexOf({});
  await index.addIndexes([await FilterReader.open(await coarse.snapshot(), { transform })]);
  expect(await filtered(index, { t: at("123456") })).toEqual(["a"]);
  expect(await filtered(index, { t: { gt: at("123456") } })).toEqual(["b"]);
  expect(await filtered(index, { t: { lte: at("123000") } })).toEqual([]);
});

test("a bigint in the filter of a delete, or of a paged search, stays exact", async () => {
  const index = await twins();
  const filter = { n: { gt: EDGE } };
  expect((await index.search("", { filter, limit: 1, cursor: true })).total).toBe(2);
  expect((await index.deleteByQuery({ bool: { filter: { n: EDGE + 1n } } })).deleted).toBe(1);
  expect(await filtered(index, filter)).toEqual(["huge"]);
});
