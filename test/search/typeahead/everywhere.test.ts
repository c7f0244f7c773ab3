// Typeahead through every front, reader and kind of field.
import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { FilterReader, MultiReader } from "../../../src/expert/index.js";
import { openIndex } from "../../../src/index.js";
import { createHandler } from "../../../src/server/index.js";
import { idsOf, scratchFolder, varve } from "../../support/helpers.js";
import { indexOf } from "../world.js";

const typeahead = true;
const FILMS = [
  { id: "park", title: "Jurassic Park", tag: "old", v: [1, 0] },
  { id: "world", title: "Jurassic World", tag: "new", v: [0, 1] },
  { id: "jury", title: "Runaway Jury", tag: "old", v: [1, 1] },
];
const schema = { title: "text", tag: "keyword", v: { type: "vector", dimensions: 2 } } as const;

test("the command and the server take the option", async () => {
  const folder = scratchFolder();
  const index = await openIndex(folder, { schema });
  await index.put(FILMS);
  const { stdout } = await varve(["search", folder, "{jurasic wo", "--typeahead", "--json"]);
  expect(idsOf(JSON.parse(stdout))).toEqual(["world"]);
  const handler = createHandler(index);
  const response = await handler(
    new Request("http://localhost/search?q=jurasic+pa&typeahead=true"),
  );
  expect(idsOf(await response.json())).toEqual(["park"]);
  await index.close();
});

test("a view hides its documents' words, and a hybrid query takes the typed text", async () => {
  const index = await indexOf(schema, FILMS);
  const view = await FilterReader.open(await index.snapshot(), { query: "tag:old" });
  expect(idsOf(await view.search("jurasic wor", { typeahead }))).toEqual(["park"]);
  const hybrid = { text: "runawy ju", knn: { field: "v", vector: [1, 0.9] } };
  expect(idsOf(await index.search({ hybrid }, { typeahead }))[0]).toBe("jury");
});

test("an old and a new index are searched together", async () => {
  const folder = scratchFolder();
  cpSync(new URL("../../fixtures/analysis-1", import.meta.url), folder, { recursive: true });
  const fresh = await indexOf({ en: { type: "text", analyzer: "english" } }, [
    { id: "new", en: "generous connection" },
  ]);
  const both = await MultiReader.open([
    await (await openIndex(folder)).snapshot(),
    await fresh.snapshot(),
  ]);
  for (const text of ["generous connectio", "connection genreous"])
    expect(idsOf(await both.search(text, { typeahead, sort: "id" })), text).toEqual(["new", "old"]);
});

test.each([
  ["json", { name: "json" }, { name: { first: "Blue Whale-Song" } }, undefined],
  ["a name in json", { name: "json" }, { name: { first: "Blue Whale-Song" } }, ["name.first"]],
  [
    "whitespace",
    { name: { type: "text", analyzer: "whitespace" } },
    { name: "Blue Whale-Song" },
    undefined,
  ],
  [
    "unstored",
    { name: { type: "text", analyzer: "english", stored: false } },
    { name: "Blue Whale-Song" },
    undefined,
  ],
  ["keyword", { name: "keyword" }, { name: "Blue Whale-Song" }, ["name"]],
  [
    "turkish",
    { name: { type: "text", analyzer: "turkish" } },
    { name: "Blue Whale-Song" },
    undefined,
  ],
])("a field of the kind %s is searched", async (_, fields, doc, named) => {
  const index = await indexOf(fields, [
    { id: "1", ...doc },
    { id: "2", name: "red" },
  ]);
  for (const text of ["b", "blue wh", "blue whale so", "bleu"])
    expect(
      idsOf(await index.search(text, { typeahead, fields: named, operator: "and" })),
      text,
    ).toEqual(["1"]);
});
