import { describe, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import {
  buildSideIndex,
  FilterReader,
  leavesOf,
  MultiReader,
  ParallelReader,
} from "../../src/expert/index.js";
import { flipBit } from "../check/support.js";
import { create, documents, putInSegments, SCHEMA } from "../expert/world.js";
import { all, wrap } from "../support/helpers.js";

const docs = documents(60);

const COMPOSITIONS = {
  multi: (snapshot, options?) => MultiReader.open([snapshot], options),
  filter: (snapshot, options?) =>
    FilterReader.open(snapshot, { ...options, fields: ["body", "year"] }),
  async parallel(snapshot, options?) {
    const side = await create({ rank: "number" });
    await buildSideIndex(snapshot, side, () => ({ rank: 1 }));
    return ParallelReader.open([snapshot, await side.snapshot()], options);
  },
};
const READERS = { snapshot: async (snapshot) => snapshot, ...COMPOSITIONS };

async function setUp(compose, options?) {
  const directory = new MemoryDirectory();
  const index = await putInSegments(await create(SCHEMA, {}, directory), docs, 30);
  const snapshot = await index.snapshot();
  return { directory, index, snapshot, reader: await compose(snapshot, options) };
}

describe.each(Object.entries(READERS))("a %s reader", (_, compose) => {
  test("stays usable until its last reference is released, and then refuses every call", async () => {
    const { reader } = await setUp(compose);
    const [leaf] = leavesOf(reader);
    const [first, second] = [reader.retain(), reader.retain()];
    expect(reader.refCount).toBe(3);
    for (const twice of [() => reader.close(), () => first.release()])
      await Promise.all([twice(), twice()]);
    expect(reader.refCount).toBe(1);
    const underWay = reader.count();
    await second[Symbol.asyncDispose]();
    expect([await underWay, reader.refCount]).toEqual([60, 0]);
    for (const call of [
      () => reader.search("w1"),
      () => reader.suggest("w"),
      () => reader.get("d001"),
      () => all(reader.scan()),
      () => all(reader.export()),
      () => reader.refresh(),
      () => reader.isCurrent(),
      () => reader.check(),
      () => leaf.documents([0]),
      async () => reader.retain(),
    ]) {
      await expect(call()).rejects.toThrow(/is closed/);
    }
  });

  test("is current until a commit, and a refresh gives a new reader of its class", async () => {
    const { index, reader } = await setUp(compose);
    await index.gc();
    expect(await reader.isCurrent()).toBe(true);
    await index.delete("d001");
    expect(await reader.isCurrent()).toBe(false);
    const fresh = await reader.refresh();
    expect(fresh.constructor).toBe(reader.constructor);
    expect([reader.numDocs, fresh.numDocs, await fresh.isCurrent()]).toEqual([60, 59, true]);
    await reader.close();
    expect(await fresh.get("d001")).toBeUndefined();
  });

  test("keeps its content key over a delete, and neither key over an update", async () => {
    const { index, reader } = await setUp(compose);
    const keys = (of) =>
      [of, ...leavesOf(of)].flatMap(({ contentKey, cacheKey }) => [contentKey, cacheKey]);
    const kept = async (before) => {
      const after = await before.refresh();
      return [after, keys(after).map((key, i) => key === keys(before)[i])];
    };
    await index.tag("same");
    const [tagged, afterTag] = await kept(reader);
    expect(afterTag).toEqual([true, true, true, true, true, true]);
    await index.delete("d001");
    const [deleted, afterDelete] = await kept(tagged);
    expect(afterDelete).toEqual([true, false, true, false, true, true]);
    await index.update("d040", { year: 1 });
    expect((await kept(deleted))[1]).toEqual([false, false, true, true, false, false]);
  });

  test("checks what the store has now, whatever it has cached", async () => {
    const { directory, reader } = await setUp(compose);
    await reader.search("w1");
    expect(await reader.check()).toMatchObject({ ok: true, damage: [], documents: 60 });
    const [file] = await all(directory.list("data/"));
    await flipBit(directory, file);
    expect(await reader.check()).toMatchObject({ ok: false, damage: [{ file, segment: file }] });
  });
});

describe.each(Object.entries(COMPOSITIONS))("the children of a %s reader", (_, compose) => {
  test("stay open after it by default", async () => {
    const { snapshot, reader } = await setUp(compose);
    expect(snapshot.refCount).toBe(2);
    await reader.close();
    expect([snapshot.refCount, await snapshot.count()]).toEqual([1, 60]);
  });

  test("are closed with it on request, and a refreshed one has its own", async () => {
    const { snapshot, reader } = await setUp(compose, { closeChildren: true });
    const fresh = await reader.refresh();
    await reader.close();
    expect([snapshot.refCount, await fresh.count()]).toEqual([0, 60]);
  });

  test("can be closed before it", async () => {
    const { snapshot, reader } = await setUp(compose);
    await snapshot.close();
    expect([await reader.count(), await reader.isCurrent()]).toEqual([60, true]);
    await reader.close();
    expect(snapshot.refCount).toBe(0);
  });
});

test("two views never share a key, and where documents are hidden a delete changes the content", async () => {
  const { index, snapshot } = await setUp(READERS.snapshot);
  const [ash, elm] = await Promise.all(
    ["ash", "elm"].map((name) => FilterReader.open(snapshot, { query: `tenant:${name}` })),
  );
  expect(
    new Set(
      [snapshot, ash, elm].flatMap((reader) => [reader.contentKey, leavesOf(reader)[0].cacheKey]),
    ).size,
  ).toBe(6);
  await index.delete(docs.find(({ tenant }) => tenant === "ash").id);
  expect((await ash.refresh()).contentKey).not.toBe(ash.contentKey);
});

test("a snapshot has the same keys in every process, and a refresh reads only what is new", async () => {
  const { directory, index, snapshot } = await setUp(READERS.snapshot);
  const read = [];
  const spy = wrap(directory, {
    read: (name, options) => read.push(name) && directory.read(name, options),
  });
  const elsewhere = await (await create(SCHEMA, {}, spy)).snapshot();
  expect([elsewhere.contentKey, elsewhere.cacheKey]).toEqual([
    snapshot.contentKey,
    snapshot.cacheKey,
  ]);
  const old = await all(directory.list("data/"));
  await index.put({ id: "new", body: "w1" });
  read.length = 0;
  await elsewhere.refresh();
  const added = (await all(directory.list("data/"))).filter((name) => !old.includes(name));
  expect(read.filter((name) => name.startsWith("data/"))).toEqual(added);
});

test("a leaf's reader follows its segment until a merge takes it", async () => {
  const { index, snapshot } = await setUp(READERS.snapshot);
  const single = leavesOf(snapshot)[1].asReader();
  await index.delete(["d001", "d031"]);
  expect((await single.refresh()).numDocs).toBe(29);
  await index.merge();
  await expect(single.refresh()).rejects.toMatchObject({ code: "not_found" });
});

test("memory reports count hot areas, deletions, updates and a view's bits, and what is shared once", async () => {
  const { index, snapshot } = await setUp(READERS.snapshot);
  const held = async (reader) => (await reader).memory.heldBytes;
  const plain = await held(snapshot);
  expect(await held((await create(SCHEMA)).snapshot())).toBe(0);
  expect(await held(MultiReader.open([snapshot, snapshot]))).toBe(plain);
  expect(await held(FilterReader.open(snapshot, { query: "w1" }))).toBe(plain + 2 * 2 * 4);
  await index.delete("d001");
  const deleted = await held(snapshot.refresh());
  expect(deleted).toBe(plain + 4);
  await index.update("d002", { year: 1 });
  expect(await held(snapshot.refresh())).toBeGreaterThan(deleted);
});
