import { expect, test } from "vitest";
import { FilterReader, leavesOf } from "../../../src/expert/index.js";
import { openIndex } from "../../../src/index.js";
import { buckets, filtered, found, indexOf, sorted } from "./support.js";

const schema = { genre: { type: "text", keyword: true }, plot: "text" };
const films = () =>
  indexOf(
    schema,
    [
      { id: "a", genre: "Action" },
      { id: "b", genre: ["Action Comedy", "Drama"] },
    ],
    [{ id: "c", genre: "?" }, { id: "d" }, { id: "e", genre: "Action" }],
  );

test("queries find the words, and filters, sorts and facets the whole values, also after a merge", async () => {
  const index = await films();
  for (const _ of ["as put", "merged"]) {
    expect(await found(index, "action")).toEqual(["a", "b", "e"]);
    expect(await filtered(index, "genre:comedy")).toEqual(["b"]);
    expect(await filtered(index, { genre: "Action" })).toEqual(["a", "e"]);
    expect(await filtered(index, { genre: ["action", "?"] })).toEqual(["c"]);
    expect(await filtered(index, { genre: { prefix: "Action " } })).toEqual(["b"]);
    expect(await filtered(index, { genre: { gt: "Action" } })).toEqual(["b"]);
    expect(await filtered(index, { genre: { exists: false } })).toEqual(["d"]);
    expect((await sorted(index, "-genre")).slice(0, 2)).toEqual([
      ["b", "Drama"],
      ["a", "Action"],
    ]);
    expect(await buckets(index, { field: "genre", prefix: "A" })).toEqual([
      ["Action", 2],
      ["Action Comedy", 1],
    ]);
    expect((await index.check()).damage).toEqual([]);
    await index.merge();
  }
});

test("a value that is too long to keep whole is still found by its words", async () => {
  const long = "whale ".repeat(6000);
  const index = await indexOf(schema, [{ id: "a", genre: long }]);
  expect(await found(index, "+genre:whale +genre:*")).toEqual(["a"]);
  expect(await sorted(index, "genre")).toEqual([["a", null]]);
  await expect(filtered(index, { genre: long })).rejects.toThrow("as a phrase");
  expect((await index.check()).ok).toBe(true);
});

test("sorting by a plain text field names the setting", async () => {
  await expect(sorted(await films(), "plot")).rejects.toThrow('without "keyword": true');
});

test("an index can be kept in the order of the whole values", async () => {
  const index = await openIndex("memory://", { schema, sort: [{ field: "genre" }] });
  await index.put([
    { id: "z", genre: "Z a" },
    { id: "b", genre: "B z" },
  ]);
  expect((await index.export().next()).value.id).toBe("b");
});

test("a filtered reader hides whole values with their documents and with their field", async () => {
  const snapshot = await (await films()).snapshot();
  const some = await FilterReader.open(snapshot, { query: "id:b" });
  expect(await filtered(some, { genre: ["Action", "Drama"] })).toEqual(["b"]);
  expect(await leavesOf(some)[0].values("genre", [1])).toEqual([["Action Comedy", "Drama"]]);
  const copy = await indexOf({});
  await copy.addIndexes([some]);
  expect(await buckets(copy, { field: "genre" })).toEqual([
    ["Action Comedy", 1],
    ["Drama", 1],
  ]);
  expect((await copy.check()).damage).toEqual([]);
  const none = await FilterReader.open(snapshot, { fields: ["plot"] });
  await expect(filtered(none, { genre: "Action" })).rejects.toThrow("no field");
});
