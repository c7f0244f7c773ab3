import { expect, test } from "vitest";
import { openIndex } from "../../../src/index.js";
import { idsOf } from "../../support/helpers.js";

test("a number that names no field also finds the values that documents spell as text", async () => {
  const schema = { title: "text", year: { type: "number", coerce: true }, pages: "number" };
  const index = await openIndex("memory://", { schema });
  await index.put([
    { id: "moby", title: "Moby-Dick", year: "1851" },
    { id: "fair", title: "The fair of 1851", year: "1900" },
    { id: "long", title: "Long", pages: 1851 },
  ]);
  const found = async (query, options) => idsOf(await index.search(query, options)).toSorted();
  expect(await found("1851")).toEqual(["fair", "moby"]);
  expect(await found("moby 1851", { operator: "and" })).toEqual(["moby"]);
  expect(await found("1851 -1900")).toEqual(["moby"]);
  expect(await found("title:1851")).toEqual(["fair"]);
  expect(await found("1851", { fields: ["title"] })).toEqual(["fair"]);
});
