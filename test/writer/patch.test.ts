import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { leavesOf } from "../../src/expert/index.js";
import { openIndex } from "../../src/index.js";
import { liveRecords } from "../../src/reader/documents.js";
import { ParsedDocument } from "../../src/schema/prepare.js";
import { all, wrap } from "../support/helpers.js";

const schema = {
  title: "text",
  year: "number",
  "author.name": "keyword",
  v: { type: "vector", dimensions: 2 },
};
const MOBY = {
  id: "moby",
  title: "The Whale",
  year: 1851,
  author: { name: "Melville" },
  v: Float32Array.of(1, 2),
  read: new Date(5),
};

async function books(directory = new MemoryDirectory()) {
  const index = await openIndex(directory, { schema });
  await index.put(MOBY);
  return index;
}

test("a patch sets and removes any field, and leaves the rest as it was", async () => {
  const index = await books();
  await index.update("moby", { year: 1852 });
  const result = await index.patch("moby", {
    title: "Moby Dick",
    "author.born": 1819,
    "author.name": null,
    skipped: undefined,
  });
  expect(result).toMatchObject({ applied: true, added: 0, deleted: 0, updated: 1 });
  expect(await index.get("moby")).toEqual({
    ...MOBY,
    title: "Moby Dick",
    year: 1852,
    author: { born: 1819 },
  });
  const counts = ["dick", "whale", "author.name:*", "year:1852", "v:*"].map((query) =>
    index.count(query),
  );
  expect(await Promise.all(counts)).toEqual([1, 0, 0, 1, 1]);
});

test("numbers keep the spelling that they came with, through a patch and a reindex", async () => {
  const index = await books();
  const json = '{"id":"a","price":1.10,"pi":3.14159265358979323846,"n":[1e3],"old":2.50}';
  await index.put(new ParsedDocument(JSON.parse(json), json));
  await index.delete("moby");
  await index.patch("a", { old: 3 });
  await index.reindex();
  const snapshot = await index.snapshot();
  const [record] = (await all(liveRecords(snapshot.reader, snapshot.begin({})))).flat();
  expect(new TextDecoder().decode(record)).toBe(json.replace("2.50", "3"));
});

test("patches made together share one commit, and a bad one fails no other", async () => {
  const index = await books();
  const outcomes = await Promise.allSettled([
    index.patch("moby", { a: 1 }),
    index.patch("moby", { year: "soon", lost: true }),
    index.patch("nobody", { a: 1 }),
    index.patch("moby", { id: "other" }),
    index.patch("moby", {}),
    index.patch("moby", { id: "moby", b: 2 }),
  ]);
  expect(outcomes.map(({ value, reason }) => value?.generation ?? reason.code)).toEqual([
    3,
    "invalid_input",
    "not_found",
    "invalid_input",
    "invalid_input",
    3,
  ]);
  expect(await index.get("moby")).toEqual({ ...MOBY, a: 1, b: 2 });
});

test("patches take their turn among other calls, with their arguments as they were", async () => {
  const index = await books();
  const changes = { tags: ["sea"] };
  const calls = [
    index.put({ id: "emma" }),
    index.patch("emma", changes),
    index.update("emma", { year: 1815 }),
    index.patch("moby", changes),
    index.delete("moby"),
  ];
  changes.tags.length = 0;
  await Promise.all(calls);
  expect(await all(index.export())).toEqual([{ id: "emma", tags: ["sea"], year: 1815 }]);
});

test("writers that patch and update one document at the same time lose nothing", async () => {
  const directory = new MemoryDirectory();
  const index = await books(directory);
  const others = await Promise.all([0, 1, 2, 3].map(() => openIndex(wrap(directory, {}))));
  const expected = { ...MOBY, year: 2000 };
  await Promise.all([
    index.update("moby", { year: 2000 }),
    ...others.map(async (other, writer) => {
      for (let i = 0; i < 5; i++) {
        expected[`w${writer}_${i}`] = i;
        await other.patch("moby", { [`w${writer}_${i}`]: i });
      }
    }),
  ]);
  expect(await all((await index.snapshot()).export())).toEqual([expected]);
});

test("a patch that loses its race is made again on the winner's document, schema or deletion", async () => {
  const directory = new MemoryDirectory();
  const winner = await books(directory);
  let before: (() => Promise<unknown>) | undefined;
  const create = async (name, ...rest) => {
    const run = name.startsWith("commits/") ? before : undefined;
    if (run) before = undefined;
    await run?.();
    return directory.create(name, ...rest);
  };
  const loser = await openIndex(wrap(directory, { create }));
  before = () => winner.put({ id: "moby", title: "new" });
  await loser.patch("moby", { a: 1 });
  before = () => winner.addFields({ b: "number" });
  await loser.patch("moby", { b: 2 });
  expect((await loser.search("b:2")).hits.map((hit) => hit.doc)).toEqual([
    { id: "moby", title: "new", a: 1, b: 2 },
  ]);
  before = () => winner.delete("moby");
  await expect(loser.patch("moby", { c: 3 })).rejects.toMatchObject({ code: "not_found" });
  expect(await loser.count()).toBe(0);
});

test("a patch takes the conditions of any commit, and a failed one does not use up its key", async () => {
  const index = await books();
  await expect(index.patch("moby", { a: 1 }, { ifGeneration: 1 })).rejects.toMatchObject({
    code: "conflict",
  });
  await expect(index.patch("moby", { year: "x" }, { idempotencyKey: "k" })).rejects.toThrow(
    "not a number",
  );
  expect(await index.patch("moby", { a: 1 }, { idempotencyKey: "k" })).toMatchObject({
    applied: true,
  });
  expect(await index.patch("moby", { a: 2 }, { idempotencyKey: "k" })).toMatchObject({
    applied: false,
    updated: 0,
  });
  expect((await index.get("moby")).a).toBe(1);
});

test("binary values are updated in their column and their document", async () => {
  const index = await openIndex("memory://", { schema: { hash: "binary" } });
  await index.put([
    { id: "a", hash: Uint8Array.of(1) },
    { id: "b", hash: Uint8Array.of(2) },
    { id: "c" },
  ]);
  await index.update("a", { hash: null });
  await index.update("c", { hash: [Uint8Array.of(0, 255), new Uint8Array()] });
  for (const _ of ["updated", "merged"]) {
    const expected = [[], [Uint8Array.of(2)], [Uint8Array.of(0, 255), new Uint8Array()]];
    expect(await leavesOf(await index.snapshot())[0].values("hash", [0, 1, 2])).toEqual(expected);
    expect((await index.get("c")).hash).toEqual(expected[2]);
    expect(await index.count("hash:*")).toBe(2);
    expect((await index.check()).damage).toEqual([]);
    await index.put({ id: "d" });
    await index.merge();
  }
});
