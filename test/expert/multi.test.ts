import { join } from "node:path";
import { expect, test } from "vitest";
import { FilterReader, leavesOf, MultiReader } from "../../src/expert/index.js";
import { openIndex } from "../../src/index.js";
import { all, idsOf, scratchFolder, varve } from "../support/helpers.js";
import { create, documents, edit, expectSameAnswers, putInSegments, SCHEMA } from "./world.js";

const docs = documents(240);

async function shards(count) {
  const size = docs.length / count;
  const parts = Array.from({ length: count }, (_, i) => docs.slice(i * size, (i + 1) * size));
  return Promise.all(parts.map(async (part) => putInSegments(await create(SCHEMA), part, 40)));
}

const snapshotsOf = (indexes) => Promise.all(indexes.map((index) => index.snapshot()));

test("four shards answer every call as one index does, through deletes and updates", async () => {
  const whole = await putInSegments(await create(SCHEMA), docs, 100);
  const parts = await shards(4);
  const multi = await MultiReader.open(await snapshotsOf(parts));
  for (const index of [whole, ...parts]) await edit(index, docs);
  await expectSameAnswers(await multi.refresh(), await whole.snapshot());
});

test("multi readers nest, and take single leaves, filters and a writer's uncommitted state", async () => {
  const whole = await putInSegments(await create(SCHEMA), docs, 240);
  const [a, b, c] = await snapshotsOf((await shards(4)).slice(0, 3));
  const writer = await (await create(SCHEMA)).writer();
  for (const doc of docs.slice(180)) await writer.put(doc);
  const multi = await MultiReader.open([
    await MultiReader.open([a, ...leavesOf(b).map((leaf) => leaf.asReader())]),
    await FilterReader.open(c),
    await writer.reader(),
  ]);
  await expectSameAnswers(multi, await whole.snapshot());
  expect(await multi.check()).toMatchObject({ ok: true, documents: 240 });
});

test("opening reads nothing and copies no norms, and a search takes the rounds of one index", async () => {
  const snapshots = await snapshotsOf(await shards(4));
  const multi = await MultiReader.open(snapshots);
  expect(multi.memory.heldBytes).toBe(
    snapshots.reduce((sum, { memory }) => sum + memory.heldBytes, 0),
  );
  const cached = multi.memory.cacheBytes;
  await Promise.all(snapshots.map((snapshot) => snapshot.search("w1 w2", { limit: 240 })));
  const warm = multi.memory.cacheBytes;
  expect(warm).toBeGreaterThan(cached);
  expect((await multi.search("w1 w2")).stats).toMatchObject({ requests: 0, rounds: 0 });
  expect(multi.memory.cacheBytes).toBe(warm);
});

test("a field that only some readers have is searched in those, and one that differs is refused", async () => {
  const [old, recent, other] = await Promise.all([
    create({ body: "text" }),
    create({ body: "text", year: "number" }),
    create({ body: { type: "text", analyzer: "english" } }),
  ]);
  await old.put({ id: "a", body: "whale", year: 1 });
  await recent.put({ id: "b", body: "whale", year: 2 });
  const multi = await MultiReader.open(await snapshotsOf([old, recent]));
  expect(idsOf(await multi.search("year:>0"))).toEqual(["b"]);
  expect(idsOf(await multi.search("whale", { sort: "year" }))).toEqual(["b", "a"]);
  await expect(MultiReader.open(await snapshotsOf([old, other]))).rejects.toThrow(
    /field "body" is .* cannot be searched/,
  );
});

test("of documents that share an id, searches find all and get the first", async () => {
  const indexes = await Promise.all([create({ body: "text" }), create({ body: "text" })]);
  for (const [i, index] of indexes.entries()) await index.put({ id: "same", body: `whale ${i}` });
  const multi = await MultiReader.open(await snapshotsOf(indexes));
  expect(await multi.count("whale")).toBe(2);
  expect(await multi.get("same")).toEqual({ id: "same", body: "whale 0" });
  await indexes[0].delete("same");
  expect(await all((await multi.refresh()).export())).toEqual([{ id: "same", body: "whale 1" }]);
});

test("anything but a list of open readers is refused", async () => {
  const index = await create(SCHEMA);
  const closed = await index.snapshot();
  await closed.close();
  await expect(MultiReader.open([])).rejects.toThrow("at least one reader");
  await expect(MultiReader.open([index])).rejects.toThrow("take a snapshot first");
  await expect(MultiReader.open([closed])).rejects.toThrow("the snapshot is closed");
  await expect(MultiReader.open([await index.snapshot()], { close: true })).rejects.toThrow(
    '"close"',
  );
});

test("the command line searches several locations with the scores of one index", async () => {
  const folder = scratchFolder();
  const [whole, ...parts] = ["whole", "a", "b", "c"].map((name) => join(folder, name));
  await (await openIndex(whole, { schema: SCHEMA })).put(docs);
  for (const [i, part] of parts.entries()) {
    await (await openIndex(part, { schema: SCHEMA })).put(docs.slice(80 * i, 80 * (i + 1)));
  }
  const [one, several] = await Promise.all(
    [[whole], [parts[0], "--also", parts[1], "--also", parts[2]]].map(async (places) => {
      const { stdout } = await varve(["search", ...places, "w2 woodelm1", "--json"]);
      const { hits, total } = JSON.parse(stdout);
      return { hits, total };
    }),
  );
  expect(one.hits).toHaveLength(10);
  expect(several).toEqual(one);
});
