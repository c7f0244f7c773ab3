import { expect, test } from "vitest";
import { idsOf } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";
import { docsIn, filled, fresh, idsIn, range, segmentSizes } from "../support.js";

const sort = [{ field: "n", order: "desc" }];

test("flushes and merges keep documents in the index's order, with missing values last and ties as put", async () => {
  const first = [{ id: "none" }, { id: "b2", tag: "b", n: 2 }, { id: "a1", tag: ["z", "a"], n: 1 }];
  const second = [
    { id: "b2 too", tag: "b", n: 2 },
    { id: "b3", tag: "b", n: [0, 3] },
  ];
  const index = await filled([first, second], { sort: [{ field: "tag" }, ...sort] });
  expect(await idsIn(index)).toEqual(["a1", "b2", "none", "b3", "b2 too"]);
  await index.merge();
  expect(await idsIn(index)).toEqual(["a1", "b3", "b2", "b2 too", "none"]);
  expect((await (await index.again()).info()).sort).toEqual([
    { field: "tag", order: "asc" },
    ...sort,
  ]);
});

test("a search in the index's order stops early, and reads a small part of what it otherwise would", async () => {
  const random = seeded(1);
  const docs = range(24_000, (i) => ({
    id: `${i}`,
    body: `all w${i % 3}`,
    ok: i % 2 === 0,
    n: random.next(),
  }));
  const keys = [{ field: "ok" }, ...sort];
  const cold = async (options) => {
    const index = await filled([docs], options);
    const search = async (how) =>
      (await index.again()).search("w1", { ...how, exactTotal: false, trace: true });
    const [plain, sorted] = [await search({}), await search({ sort: keys })];
    return {
      ...sorted,
      extra: sorted.stats.bytes - plain.stats.bytes,
      exact: await index.search("w1", { sort: keys }),
    };
  };
  const [unsorted, sorted] = [await cold({}), await cold({ sort: keys })];
  expect(idsOf(sorted)).toEqual(idsOf(unsorted));
  expect(sorted.extra).toBeLessThan(unsorted.extra / 4);
  expect(sorted).toMatchObject({
    total: 10,
    totalExact: false,
    exact: { total: 8000, totalExact: true },
  });
});

test("an update of the sort's field is seen by sorted searches at once, and moves the document at a merge", async () => {
  const index = await filled([range(3000, (n) => ({ id: `${n}`, n }))], { sort });
  await index.update("0", { n: 5000 });
  expect(idsOf(await index.search({ all: {} }, { sort, limit: 2 }))).toEqual(["0", "2999"]);
  await index.merge();
  expect((await idsIn(index)).slice(0, 2)).toEqual(["0", "2999"]);
});

test("a sort that comes later applies to old segments when they are merged, in little memory too", async () => {
  const random = seeded(2);
  const docs = range(4000, (i) => ({
    id: `${i}`,
    n: random.next(),
    body: `w${i % 7} ${random.word()}`,
  }));
  const index = await filled([docs.slice(0, 2000), docs.slice(2000)]);
  const sorted = await index.again({ sort, writer: { ramBudgetMb: 1 } });
  expect(idsOf(await sorted.search({ all: {} }, { sort, limit: 1 }))).toEqual([
    docs.toSorted((a, b) => b.n - a.n)[0].id,
  ]);
  await sorted.merge();
  expect(await segmentSizes(index)).toEqual([4000]);
  expect(await docsIn(index)).toEqual(docs.toSorted((a, b) => b.n - a.n));
  expect(await index.check()).toMatchObject({ damage: [] });
  expect((await (await index.again({ sort: [] })).info()).sort).toBeUndefined();
});

test.each(["body", "id", "absent"])("an index cannot be sorted by %s", async (field) => {
  await expect(fresh({ sort: [{ field }] })).rejects.toThrow(`cannot be sorted by "${field}"`);
});
