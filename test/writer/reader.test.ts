import { expect, test } from "vitest";
import { leavesOf } from "../../src/expert/index.js";
import { idsOf } from "../support/helpers.js";
import { docsIn, filled, idsIn } from "./support.js";

const DOCS = [
  { id: "a", body: "sea", n: 1 },
  { id: "b", body: "sea", n: 2 },
];

test("a writer's reader shows its uncommitted changes, to nobody else, and writes nothing", async () => {
  const index = await filled([DOCS]);
  const files = await index.dataFiles();
  const writer = await index.writer();
  await writer.put({ id: "c", body: "sea", n: 3 });
  await writer.delete("a");
  await writer.update("b", { n: 9 });
  await using reader = await writer.reader();
  expect(idsOf(await reader.search("sea", { sort: "-n" }))).toEqual(["b", "c"]);
  expect(await reader.check()).toMatchObject({ damage: [], documents: 2 });
  expect(await docsIn(index)).toEqual(DOCS);
  expect(await index.dataFiles()).toEqual(files);
});

test("it never changes, is current until anyone changes anything, and refreshes", async () => {
  const index = await filled([DOCS]);
  const writer = await index.writer();
  let reader = await writer.reader();
  for (const change of [
    () => writer.put({ id: "own" }),
    async () => (await index.again()).put({ id: "other" }),
  ]) {
    const before = await idsIn(reader);
    expect(await reader.isCurrent()).toBe(true);
    await change();
    expect(await reader.isCurrent()).toBe(false);
    expect(await idsIn(reader)).toEqual(before);
    reader = await reader.refresh();
  }
  expect(await idsIn(reader)).toEqual(["a", "b", "other", "own"]);
});

test("its keys tell deletions from content", async () => {
  const writer = await (await filled([DOCS])).writer();
  const keysAfter = async (change) => {
    await change;
    const [{ contentKey, cacheKey }] = leavesOf(await writer.reader());
    return { contentKey, cacheKey };
  };
  const keys = [
    await keysAfter(),
    await keysAfter(writer.put({})),
    await keysAfter(writer.delete("a")),
  ];
  await writer.undelete("a");
  keys.push(await keysAfter(writer.delete("b")), await keysAfter(writer.update("a", { n: 5 })));
  const firstWithSame = (kind) =>
    keys.map((one) => keys.findIndex((other) => other[kind] === one[kind]));
  expect(firstWithSame("contentKey")).toEqual([0, 0, 0, 0, 4]);
  expect(firstWithSame("cacheKey")).toEqual([0, 0, 2, 3, 4]);
});

test("its files outlast a rollback and the writer, until its last reference is released", async () => {
  const index = await filled([], { cacheMb: 0 });
  const writer = await index.writer();
  await writer.put(DOCS[0]);
  await writer.flush();
  const reader = await writer.reader();
  const reference = reader.retain();
  await writer.rollback();
  await writer.close();
  await reader.close();
  expect(await reader.get("a")).toEqual(DOCS[0]);
  await expect(reader.refresh()).rejects.toThrow("the writer is closed");
  await reference.release();
  expect(await index.dataFiles()).toEqual([]);
});
