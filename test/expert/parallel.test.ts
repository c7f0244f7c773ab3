import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import {
  buildSideIndex,
  FilterReader,
  leavesOf,
  MultiReader,
  ParallelReader,
} from "../../src/expert/index.js";
import { filesOf } from "../check/support.js";
import { all, idsOf } from "../support/helpers.js";
import {
  create,
  documents,
  edit,
  expectSameAnswers,
  pick,
  putInSegments,
  SCHEMA,
} from "./world.js";

const docs = documents(240);
const SIDE = ["body", "price", "place", "embedding"];
const MAIN = [...Object.keys(SCHEMA), "note"].filter((name) => !SIDE.includes(name));
const sideOf = ({ id }) => pick(docs[Number(id.slice(1))], SIDE);
const snapshotsOf = (...indexes) => Promise.all(indexes.map((index) => index.snapshot()));

async function archive(directory?) {
  const partial = docs.map((doc) => pick(doc, MAIN));
  return putInSegments(await create(pick(SCHEMA, MAIN), {}, directory), partial, 90);
}

async function withSide(main, options?, directory?) {
  const side = await create(pick(SCHEMA, SIDE), {}, directory);
  await buildSideIndex(await main.snapshot(), side, sideOf, options);
  return side;
}

async function small(schema, list) {
  const index = await create(schema);
  await index.put(list);
  return index;
}

test("an index and its side index answer every call as one does, through deletes and updates", async () => {
  const whole = await putInSegments(await create(SCHEMA), docs, 90);
  const main = await archive();
  const joined = await ParallelReader.open(await snapshotsOf(main, await withSide(main)));
  for (const index of [whole, main]) await edit(index, docs);
  const fresh = await joined.refresh();
  await expectSameAnswers(fresh, await whole.snapshot());
  const views = await Promise.all(
    [fresh, await whole.snapshot()].map((reader) =>
      FilterReader.open(reader, { query: "+tenant:ash +body:w1" }),
    ),
  );
  const [ours, theirs] = await Promise.all(
    views.map((view) => view.search("w2 wood*", { facets: ["tags", "price"] })),
  );
  expect([ours.hits, ours.facets]).toEqual([theirs.hits, theirs.facets]);
});

test("a side index passes over deleted documents, leaves the archive alone, and can be folded into one", async () => {
  const directory = new MemoryDirectory();
  const main = await archive(directory);
  await edit(main, docs);
  await main.put(pick(docs[0], MAIN));
  const before = await filesOf(directory);
  const side = await create(pick(SCHEMA, SIDE));
  const seen = [];
  const snapshot = await main.snapshot();
  await buildSideIndex(snapshot, side, async (doc) =>
    seen.push(doc) % 7 ? sideOf(doc) : undefined,
  );
  expect(seen).toEqual(await all(snapshot.export()));
  expect(await filesOf(directory)).toEqual(before);
  expect(await side.check()).toMatchObject({ ok: true, documents: snapshot.numDocs, segments: 4 });

  const expected = seen.map((doc, i) => ((i + 1) % 7 ? { ...doc, ...sideOf(doc) } : doc));
  const joined = await ParallelReader.open([snapshot, await side.snapshot()]);
  const folded = await create({});
  await folded.addIndexes([joined]);
  const whole = await small(SCHEMA, expected);
  await expectSameAnswers(await folded.snapshot(), await whole.snapshot());
  expect(await folded.check()).toMatchObject({ ok: true });
});

test("a leaf larger than the budget still makes one segment, and its parts are not left behind", async () => {
  const main = await archive();
  await edit(main, docs);
  const directory = new MemoryDirectory();
  let uploads = 0;
  const upload = directory.upload.bind(directory);
  directory.upload = (...args) => ++uploads && upload(...args);
  const inParts = await withSide(main, { ramBudgetMb: 0.07 }, directory);
  expect(uploads).toBeGreaterThan(9);
  expect(await all(directory.list("data/"))).toHaveLength(6);
  expect(await inParts.check()).toMatchObject({ ok: true, segments: 3 });
  const joined = await ParallelReader.open(await snapshotsOf(main, inParts));
  const atOnce = await ParallelReader.open(await snapshotsOf(main, await withSide(main)));
  const everything = (reader) => all(reader.scan("w1 w2 price:>50", { sort: ["_score", "price"] }));
  expect(await everything(joined)).toEqual(await everything(atOnce));
});

test("a side index fits several indexes, and a view that hides whole leaves", async () => {
  const indexes = [await small({}, [{ id: "a" }]), await small({}, [{ id: "b" }, { id: "c" }])];
  const view = await FilterReader.open(await MultiReader.open(await snapshotsOf(...indexes)), {
    query: "id:c",
  });
  const side = await create({ name: "keyword" });
  await buildSideIndex(view, side, ({ id }) => ({ id: "ignored", name: id.toUpperCase() }));
  const joined = await ParallelReader.open([view, await side.snapshot()]);
  expect(await all(joined.export())).toEqual([{ id: "c", name: "C" }]);
  expect(await side.check()).toMatchObject({ ok: true, documents: 1 });
});

test("a build that fails, is aborted or would drop documents changes nothing", async () => {
  const main = await archive();
  const snapshot = await main.snapshot();
  const directory = new MemoryDirectory();
  const side = await withSide(main, {}, directory);
  const before = await filesOf(directory);
  const stop = new AbortController();
  const late = (fields) => (doc) => (doc.id === "d200" ? fields() : sideOf(doc));
  for (const [derive, options, message] of [
    [sideOf, {}, 'Give "replace"'],
    [sideOf, { replace: true, ifGeneration: 1 }, "at generation 2, not 1"],
    [late(() => ({ price: "dear" })), { replace: true }, 'field "price" of document "d200"'],
    [late(() => 7), { replace: true }, 'the fields of "d200" are 7'],
    [
      late(() => stop.abort(new Error("stopped"))),
      { replace: true, signal: stop.signal },
      "stopped",
    ],
  ]) {
    await expect(buildSideIndex(snapshot, side, derive, options)).rejects.toThrow(message);
    expect(await filesOf(directory)).toEqual(before);
  }
  await expect(buildSideIndex(snapshot, main, sideOf, { replace: true })).rejects.toThrow(
    "its own side index",
  );
  expect(snapshot.refCount).toBe(1);
});

test("deletions are the first reader's, a field is the first's that has it, and stored fields can be chosen", async () => {
  const first = await small({ color: "keyword" }, [
    { id: "a", color: "red", meta: { x: 1 } },
    { id: "b", color: "red" },
    { id: "c", color: "red" },
  ]);
  const second = await small(
    { color: "text", size: "number" },
    ["a", "b", "c"].map((id, size) => ({ id, color: "blue", size, meta: { y: 2 } })),
  );
  await first.delete("b");
  await second.delete("c");
  const [one, two] = await snapshotsOf(first, second);
  const joined = await ParallelReader.open([one, two]);
  expect(joined.schema).toEqual({ color: { type: "keyword" }, size: { type: "number" } });
  expect(idsOf(await joined.search("size:>=0"))).toEqual(["a", "c"]);
  expect([await joined.count("color:red"), await joined.count("color:blue")]).toEqual([2, 0]);
  expect(await joined.get("a")).toEqual({ id: "a", color: "red", size: 0, meta: { x: 1, y: 2 } });

  const chosen = await ParallelReader.open([one, two], { storedFrom: [two] });
  expect((await all(chosen.export()))[1]).toEqual({
    id: "c",
    color: "blue",
    size: 2,
    meta: { y: 2 },
  });
  expect(chosen.cacheKey).not.toBe(joined.cacheKey);
  await expect(ParallelReader.open([one], { storedFrom: [two] })).rejects.toThrow(
    "some of the readers",
  );
});

test("single leaves are joined as whole readers are", async () => {
  const main = await archive();
  const leaves = (await snapshotsOf(main, await withSide(main))).map((snapshot) =>
    leavesOf(snapshot),
  );
  const joined = await ParallelReader.open(leaves.map((ofOne) => ofOne[1].asReader()));
  expect(await all(joined.export())).toEqual(docs.slice(90, 180));
  const crossed = ParallelReader.open([leaves[0][0].asReader(), leaves[1][1].asReader()]);
  await expect(crossed).rejects.toThrow('document 0 of its leaf 0 is not "d000"');
});

test("readers that are not aligned are refused, with the first difference named", async () => {
  const ids = (text) => [...text].map((id) => ({ id }));
  const first = await (await small({}, ids("abcd"))).snapshot();
  for (const [other, message] of [
    [await small({}, ids("abc")), "its leaves hold [3] documents, not [4]"],
    [
      await putInSegments(await create({}), ids("abcd"), 2),
      "its leaves hold [2,2] documents, not [4]",
    ],
    [await small({}, ids("abdc")), 'document 2 of its leaf 0 is not "c"'],
    [await small({}, ids("abce")), 'document 3 of its leaf 0 is not "d"'],
  ]) {
    await expect(ParallelReader.open([first, await other.snapshot()])).rejects.toThrow(message);
  }
  const hiding = await FilterReader.open(first, { query: "id:a" });
  await expect(ParallelReader.open([first, hiding])).rejects.toThrow("is not aligned");
});

test("a refresh after a merge or an undelete is refused until the side index is rebuilt", async () => {
  const main = await archive();
  await main.delete("d005");
  const side = await withSide(main);
  let joined = await ParallelReader.open(await snapshotsOf(main, side));
  for (const change of [() => main.undelete("d005"), () => main.merge()]) {
    await change();
    await expect(joined.refresh()).rejects.toThrow("is not aligned");
    expect(await joined.get("d007")).toEqual(docs[7]);
    await buildSideIndex(await main.snapshot(), side, sideOf, { replace: true });
    joined = await joined.refresh();
    expect(await joined.get("d005")).toEqual(docs[5]);
  }
});
