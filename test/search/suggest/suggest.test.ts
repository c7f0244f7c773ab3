import { expect, test } from "vitest";
import { indexOf } from "../world.js";

const index = await indexOf(
  { t: { type: "text", analyzer: "english" }, k: "keyword", open: "boolean" },
  [
    { id: "1", t: "The white whale is running", k: "New York", open: true },
    { id: "2", t: "A whale at the wharf, generations ago", k: "Newark", open: true },
    { id: "3", t: "wharf libraries", k: "Newark", open: false },
    { id: "4", t: "whatever wharf", open: false },
  ],
);
await index.put({ id: "gone", t: "whaleboat secret" });
await index.put([
  { id: "5", t: "sea" },
  { id: "gone too", t: "secrecy" },
]);
await index.delete(["gone", "gone too"]);

test.each([
  ["wha", {}, ["wharf", "whale", "whatever"]],
  ["White wha", { limit: 2 }, ["White whale", "White wharf"]],
  ["the whiet whael", { limit: 1 }, ["the white whale"]],
  ["libr", {}, ["libraries"]],
  ["runni", {}, ["running"]],
  ["generatio", { fuzzy: false }, ["generations"]],
  ["runx", { fuzzy: false }, []],
  ["wha ", {}, []],
  ["wha", { prefix: false }, []],
  ["whael", { fuzzy: false }, []],
  ["secre", {}, []],
  ["wha", { filter: { open: true } }, ["whale", "wharf"]],
  ["New", { fields: ["k"] }, ["Newark", "New York"]],
  ["", {}, []],
])("%j with %j suggests %j", async (text, options, texts) => {
  expect(
    (await index.suggest(text, options)).suggestions.map((suggestion) => suggestion.text),
  ).toEqual(texts);
});

test("a suggestion tells its documents and typos, and wrong options are refused", async () => {
  expect((await index.suggest("wahrf")).suggestions[0]).toEqual({
    text: "wharf",
    count: 3,
    edits: 1,
  });
  await expect(index.suggest("a", { fields: ["open"] })).rejects.toThrow(/text or keyword field/);
  await expect(index.suggest("a", { limit: 101 })).rejects.toThrow(/from 1 to 100/);
  await expect(index.suggest(7)).rejects.toThrow(/takes a string/);
});
