import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import {
  buildSideIndex,
  FilterReader,
  MultiReader,
  ParallelReader,
} from "../../src/expert/index.js";
import { openIndex, replicate } from "../../src/index.js";
import {
  CLUSTERED,
  cloud,
  documents,
  indexOf,
  knn,
  recallOf,
  schemaOf,
  some,
  trueIds,
} from "../search/vectors/support.js";
import { all, idsOf } from "../support/helpers.js";

const next = cloud(1, { count: 6 });
const DOCS = documents(2400, next);
const [FIRST, SECOND, THIRD] = [DOCS.slice(0, 1200), DOCS.slice(1200, 2350), DOCS.slice(2350)];
const QUERIES = some(4, next);
const BY_N = [{ field: "n", order: "desc" }];

/** `source` has just these documents, each with its own vector, and finds them. */
async function expectToHold(source, docs) {
  const flat = (list) =>
    list
      .map(({ id, n, v }) => `${id} ${n} ${v && Buffer.from(v.buffer).toString("base64")}`)
      .sort();
  expect(flat(await all(source.export()))).toEqual(flat(docs));
  expect((await recallOf(source, docs, QUERIES)).recall).toBeGreaterThanOrEqual(0.95);
  expect(idsOf(await source.search(knn(QUERIES[0], { exact: true })))).toEqual(
    trueIds(docs, QUERIES[0]),
  );
  if (source.check) expect(await source.check()).toMatchObject({ ok: true });
}

test.each([
  ["in the order of their segments", {}],
  ["in a sorted index", { sort: BY_N }],
  ["with memory for a part of the codes at a time", { writer: { ramBudgetMb: 1 } }],
])("a merge keeps each live vector with its document, %s", async (_, options) => {
  const bare = [{ id: "bare", n: 50 }];
  const { index } = await indexOf([FIRST, bare, SECOND, THIRD], {}, options);
  await index.deleteByQuery("n:<10");
  await index.merge();
  expect((await index.info()).segments).toHaveLength(1);
  await expectToHold(index, [...DOCS.filter(({ n }) => n >= 10), ...bare]);
});

test("a merge brings unsorted segments into a sort that came later", async () => {
  const { directory } = await indexOf([FIRST, SECOND, THIRD]);
  const index = await openIndex(directory, { sort: BY_N, writer: { ramBudgetMb: 1 } });
  await index.merge();
  expect((await all(index.export())).map(({ n }) => n)).toEqual(
    DOCS.map(({ n }) => n).sort((a, b) => b - a),
  );
  await expectToHold(index, DOCS);
});

test("small segments gain clusters as they merge, and a segment loses them as it shrinks", async () => {
  const { index } = await indexOf([0, 800, 1600].map((first) => DOCS.slice(first, first + 800)));
  const visited = async () => (await index.search(knn(QUERIES[0]))).vectors.visited;
  expect(await visited()).toBe(2400);
  await index.merge();
  expect(await visited()).toBeLessThan(1800);
  await index.deleteByQuery("n:>=20");
  await index.merge();
  expect(await visited()).toBe(480);
  await index.deleteByQuery({ all: {} });
  await index.merge();
  expect(await visited()).toBe(0);
});

test("a writer flushes vectors before they outgrow its budget, and its reader finds them uncommitted", async () => {
  const { index } = await indexOf([]);
  const writer = await index.writer({ ramBudgetMb: 0.5 });
  let most = 0;
  for (const doc of DOCS) {
    await writer.put(doc);
    most = Math.max(most, writer.bufferedDocs);
  }
  expect(most * DOCS[0].v.byteLength).toSatisfy((bytes) => bytes > 2 ** 17 && bytes < 2 ** 19);
  await expectToHold(await writer.reader(), DOCS);
  await writer.rollback();
  await writer.close();
  expect((await index.search(knn(QUERIES[0]))).hits).toEqual([]);
});

test("an earlier commit keeps its neighbours through merges and collection, and can be restored", async () => {
  const { index } = await indexOf([FIRST]);
  await index.tag("first");
  const moved = FIRST.map((doc) => ({ ...doc, v: next() }));
  await index.put(moved);
  await index.merge();
  await index.gc({ keep: 0 });
  await expectToHold(index, moved);
  await expectToHold(await index.snapshot({ at: "first" }), FIRST);
  await index.restore("first");
  await expectToHold(index, FIRST);
});

test("a document whose vector alone has changed is a difference between commits", async () => {
  const { index } = await indexOf([]);
  const { generation } = await index.put(THIRD);
  await index.put([THIRD[0], { ...THIRD[1], v: next() }]);
  expect(await all(index.diff(generation))).toMatchObject([{ id: THIRD[1].id }]);
});

test("updated values filter vectors, and an update or undelete keeps the vector", async () => {
  const { index } = await indexOf([FIRST]);
  await index.update("d7", { n: 500 });
  await index.delete("d8");
  await index.undelete("d8");
  expect(idsOf(await index.search(knn(QUERIES[0]), { filter: { n: 500 } }))).toEqual(["d7"]);
  const docs = FIRST.with(7, { ...FIRST[7], n: 500 });
  await expectToHold(index, docs);
  await index.merge();
  await expectToHold(index, docs);
});

test("a vector field can be added to an index that has documents", async () => {
  const index = await openIndex(new MemoryDirectory(), { schema: { n: "number" } });
  const old = { id: "old", v: [...QUERIES[0]] };
  await index.put(old);
  await index.addFields(schemaOf());
  await index.put(THIRD);
  await index.merge();
  expect(idsOf(await index.search(knn(QUERIES[0])))).toEqual(trueIds(THIRD, QUERIES[0]));
  expect(await index.get("old")).toEqual(old);
  await expect(index.addFields(schemaOf({ metric: "dot" }))).rejects.toThrow(/"v"/);
});

test("a replica gives the same hits as its source", async () => {
  const { directory, index } = await indexOf([FIRST, THIRD]);
  await index.delete(trueIds(FIRST, QUERIES[0], 2));
  const copy = new MemoryDirectory();
  await replicate(directory, copy);
  const replica = await openIndex(copy);
  for (const query of QUERIES)
    expect((await replica.search(knn(query))).hits).toEqual((await index.search(knn(query))).hits);
  expect(await replica.check()).toMatchObject({ ok: true });
});

test.each([
  ["as they are", {}],
  ["into a sorted index", { sort: BY_N }],
])("addIndexes takes the vectors of an index and of a filtered reader %s", async (_, options) => {
  const [whole, filtered] = [await indexOf([FIRST]), await indexOf([SECOND])];
  const part = await FilterReader.open(await filtered.index.snapshot(), { query: "n:<98" });
  const index = await openIndex(new MemoryDirectory(), { schema: { n: "number" }, ...options });
  await index.addIndexes([whole.index, part]);
  await expectToHold(index, [...FIRST, ...SECOND.filter(({ n }) => n < 98)]);
});

test.each([{ dimensions: 3 }, { metric: "dot" }, { element: "byte" }])(
  "a field that differs in %j is neither added to an index nor searched with it",
  async (field) => {
    const [ours, theirs] = [await indexOf([THIRD]), await indexOf([], field)];
    await expect(theirs.index.addIndexes([ours.index])).rejects.toThrow(/"v"/);
    await expect(
      MultiReader.open([await ours.index.snapshot(), await theirs.index.snapshot()]),
    ).rejects.toThrow(/"v"/);
  },
);

test("a MultiReader finds the nearest of all its indexes, one without the field among them", async () => {
  const plain = await openIndex(new MemoryDirectory(), { schema: { n: "number" } });
  await plain.put({ id: "plain", n: 1 });
  const indexes = [(await indexOf([FIRST])).index, plain, (await indexOf([SECOND, THIRD])).index];
  const reader = await MultiReader.open(
    await Promise.all(indexes.map((index) => index.snapshot())),
  );
  await expectToHold(reader, [...DOCS, { id: "plain", n: 1 }]);
});

test("a FilterReader hides documents from a vector search, or the field itself", async () => {
  const snapshot = await (await indexOf([FIRST])).index.snapshot();
  const shown = FIRST.filter(({ n }) => n < 20);
  await expectToHold(await FilterReader.open(snapshot, { query: "n:<20" }), shown);
  await expectToHold(
    await FilterReader.open(snapshot, { transform: (doc) => ({ ...doc }) }),
    FIRST,
  );
  const blind = await FilterReader.open(snapshot, { fields: ["n"] });
  await expect(blind.search(knn(QUERIES[0]))).rejects.toThrow('"v" is no vector field');
  expect(await blind.get("d1")).toEqual({ id: "d1", n: 1 });
});

test("a side index gives vectors to documents that have none, and the two can be made one", async () => {
  const docs = DOCS.slice(0, CLUSTERED + 1);
  const main = await openIndex(new MemoryDirectory(), { schema: { n: "number" } });
  await main.put(docs.map(({ id, n }) => ({ id, n })));
  await main.delete("d0");
  const snapshot = await main.snapshot();
  const side = await openIndex(new MemoryDirectory(), { schema: { v: schemaOf().v } });
  await buildSideIndex(snapshot, side, ({ id }) => ({ v: docs[Number(id.slice(1))].v }));
  const joined = await ParallelReader.open([snapshot, await side.snapshot()]);
  await expectToHold(joined, docs.slice(1));
  const seventh = docs.filter(({ n }) => n === 7);
  expect(idsOf(await joined.search(knn(QUERIES[0]), { filter: { n: 7 } }))).toEqual(
    trueIds(seventh, QUERIES[0]),
  );
  const { index } = await indexOf([]);
  await index.addIndexes([joined]);
  await expectToHold(index, docs.slice(1));
});
