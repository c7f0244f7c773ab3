import { expect, test } from "vitest";
import { buildSideIndex, FilterReader, leavesOf } from "../../src/expert/index.js";
import { ParsedDocument } from "../../src/schema/prepare.js";
import { found, indexOf } from "../search/fields/support.js";
import { all } from "../support/helpers.js";

const body = { type: "text", stored: false };
const archive = () =>
  indexOf(
    { title: "text", body, "parts.text": body, n: "number" },
    [{ id: "a", title: "Moby", body: "call me Ishmael", parts: [{ text: "whale", page: 1 }] }],
    [{ id: "b", title: "Emma" }],
  );

test("the text is searched but not returned, and survives merges and updates", async () => {
  const index = await archive();
  await index.update("a", { n: 1 });
  await index.merge();
  expect(await found(index, '+"me ishmael" +parts.text:whale')).toEqual(["a"]);
  expect(await index.get("a")).toEqual({ id: "a", title: "Moby", parts: [{ page: 1 }], n: 1 });
  expect((await index.check()).damage).toEqual([]);
});

test("the caller's document is not changed, and one from a file loses the text too", async () => {
  const index = await archive();
  const writer = await index.writer();
  const doc = { id: "c", body: "kept", parts: { text: "kept" } };
  await writer.put(doc);
  await writer.put(new ParsedDocument({ id: "d", body: "secret" }, '{"id":"d","body":"secret"}'));
  const cycle = [];
  cycle.push(cycle);
  await expect(async () => writer.put({ body: cycle })).rejects.toThrow("holds itself");
  await writer.close();
  expect(doc).toEqual({ id: "c", body: "kept", parts: { text: "kept" } });
  expect([await index.get("d"), await index.count("secret")]).toEqual([{ id: "d" }, 1]);
});

test("calls that need the text say so", async () => {
  const index = await archive();
  const [leaf] = leavesOf(await index.snapshot());
  for (const call of [
    () => index.search("ishmael", { highlight: { fields: ["body"] } }),
    () => index.search("ishmael", { select: ["body"] }),
    () => leaf.termVector("body", 0),
    () => leaf.documents([0], { fields: ["body"] }),
  ])
    await expect(call()).rejects.toThrow('"stored": false');
  const { hits } = await index.search("ishmael moby", { highlight: true });
  expect(Object.keys(hits[0].highlights)).toEqual(["title"]);
});

test("leaf access says so when positions or norms were left out", async () => {
  const index = await indexOf({ body: { ...body, positions: false, norms: false } }, [
    { id: "a", body: "x" },
  ]);
  const [leaf] = leavesOf(await index.snapshot());
  await expect(leaf.norms("body")).rejects.toThrow('"norms": false');
  await expect(leaf.postings("body", "x", { occurrences: true })).rejects.toThrow(
    '"positions": false',
  );
  await expect(index.patch("a", { n: 1 })).rejects.toThrow('lose field "body"');
});

test("an export must be told that it may lack the text", async () => {
  const index = await archive();
  await expect(all(index.export())).rejects.toThrow(/"body".*storedOnly/);
  expect(await all(index.export({ storedOnly: true }))).toHaveLength(2);
});

test("a patch must bring the text that its document has", async () => {
  const index = await archive();
  await expect(index.patch("a", { title: "x", body: "new" })).rejects.toThrow(
    'lose field "parts.text"',
  );
  await index.patch("b", { title: "Persuasion" });
  await index.patch("a", { body: "new words", parts: null });
  expect(await found(index, "new persuasion")).toEqual(["a", "b"]);
  expect(await index.count("whale ishmael")).toBe(0);
});

test("reindex refuses to empty the field, unless it is removed", async () => {
  const index = await archive();
  await expect(index.reindex({ schema: { body: null } })).rejects.toThrow(
    'empty field "parts.text"',
  );
  await index.reindex({ schema: { body: null, "parts.text": null, title: body } });
  expect([await index.get("b"), await index.count("emma")]).toEqual([{ id: "b" }, 1]);
});

test("a copy through a filtered reader keeps the terms", async () => {
  const view = await FilterReader.open(await (await archive()).snapshot(), {
    query: "moby",
    transform: (doc) => ({ ...doc, seen: true }),
  });
  const copy = await indexOf({});
  await copy.addIndexes([view]);
  expect(await found(copy, '"me ishmael"')).toEqual(["a"]);
});

test("a side index cannot derive its fields from the text unnoticed", async () => {
  const [snapshot, side] = [await (await archive()).snapshot(), await indexOf({ size: "number" })];
  for (const derive of [
    (doc) => ({ size: doc.body?.length }),
    (doc) => ({ size: doc.parts?.[0].text?.length }),
  ])
    await expect(buildSideIndex(snapshot, side, derive)).rejects.toThrow('"stored": false');
  await buildSideIndex(snapshot, side, (doc) => ({ ...doc, size: doc.title.length }));
  expect(await side.count("size:4")).toBe(2);
});

test("it cannot share its values with another field", async () => {
  await expect(indexOf({ detail: "json", "detail.body": body })).rejects.toThrow(
    "shares its values",
  );
  await expect((await archive()).addFields({ parts: "json" })).rejects.toThrow("shares its values");
});

test("diff sees a change of that text alone, and none in a merge or the same text", async () => {
  const index = await indexOf(
    { body },
    ["a", "b", "c"].map((id) => ({ id, body: "white whale" })),
  );
  const { generation } = await index.info();
  await index.put([
    { id: "a", body: "whale white" },
    { id: "b", body: "white whale" },
  ]);
  await index.merge();
  expect(await all(index.diff(generation))).toEqual([{ id: "a", change: "changed" }]);
});
