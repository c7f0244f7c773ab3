import { expect, test } from "vitest";
import * as z from "zod";
import { COMMIT_RULES } from "../../src/commit/guarded.js";
import { SEARCH_RULES } from "../../src/search/search.js";
import { SUGGEST_RULES } from "../../src/search/suggest/options.js";
import { searchBody, suggestParameters, writeParameters } from "../../src/server/schemas.js";
import { is } from "../../src/util/options.js";
import { served } from "./support.js";

const OWN = ["q", "query", "at", "minGeneration"];
const optionsOf = (schema) => Object.keys(schema.shape).filter((name) => !OWN.includes(name));

test.each([
  ["search", searchBody, SEARCH_RULES],
  ["suggest", suggestParameters, SUGGEST_RULES],
  ["a write", writeParameters, COMMIT_RULES],
])("%s takes exactly the options that the library has", (_, schema, rules) => {
  const notInJson = (name) =>
    ["signal", "idempotencyKey"].includes(name) || rules[name] === is.internal;
  expect(optionsOf(schema).sort()).toEqual(
    Object.keys(rules)
      .filter((name) => !notInJson(name))
      .sort(),
  );
});

const VALUES = [
  ...[true, false, null, -1, 0, 1, 2, 3, 0.5, 100, 101, 10_000, 10_001],
  ...["", "or", "and", "75%", "-25%", "5s", "bm25", "tfidf", "year", "-year", "body", "whale"],
  ...[
    [],
    ["year"],
    ["body"],
    ["tags", "year"],
    [["ship", "boat"]],
    [{ from: "ship", to: ["boat"] }],
    [1],
  ],
  ...[
    {},
    { body: 2 },
    { body: 0 },
    { year: 1851 },
    { k1: 0.9, b: 0.4 },
    { field: "year" },
    { $not: "whale" },
  ],
  [{ field: "year", order: "desc", missing: "first" }, "id"],
  { field: "year", modifier: "log", missing: 0 },
  { fields: ["body"], snippets: 0, snippetLength: 1, tag: "em" },
  {
    tags: { limit: 1, order: "value", prefix: "s", minCount: 0 },
    year: { interval: 10, stats: true },
  },
  { old: { field: "year", ranges: [{ to: 1850, name: "old" }, { from: 1850 }] } },
];

test.each([
  ["search", searchBody],
  ["suggest", suggestParameters],
])("the schema of %s refuses no value that the library takes", async (call, schema) => {
  const { other } = await served();
  for (const name of optionsOf(schema)) {
    const outcomes = await Promise.allSettled(
      VALUES.map((value) => other[call]("whale", { [name]: value })),
    );
    const taken = VALUES.filter((_, i) => outcomes[i].reason?.code !== "invalid_input");
    expect(taken, `add a good value of ${name}`).not.toEqual([]);
    expect(
      taken.filter((value) => !schema.shape[name].safeParse(value).success),
      name,
    ).toEqual([]);
  }
});

test("every operation that is described answers as it is described", async () => {
  const { ask } = await served();
  const { json: description } = await ask("/openapi.json");
  const everything = "q=whale&limit=1&highlight&explain&trace&sort=year&facets=tags";
  const examples = {
    search: [`?${everything}`],
    searchByBody: ["", { facets: { year: { interval: 10, stats: true } } }],
    suggest: ["?q=wha"],
    putDocument: ["", {}],
    patchDocument: ["", { year: 1 }],
    deleteByQuery: ["", { query: "pond" }],
    searchSeveral: ["", { searches: [{ query: "whale" }, { sort: "nothing" }] }],
    putDocuments: ["", "{}"],
  };
  const tried = [];
  for (const [path, operations] of Object.entries(description.paths)) {
    for (const [method, { operationId, responses }] of Object.entries(operations)) {
      // The page is put in by the build, and serve.test.ts fetches it.
      if (path === "/") continue;
      const [parameters = "", body] = examples[operationId] ?? [];
      const answer = await ask(
        `${method.toUpperCase()} ${path.replace("{id}", "moby")}${parameters}`,
        { body },
      );
      const { schema } =
        responses[answer.status].content[answer.headers.get("content-type").split(";")[0]];
      expect(
        z.fromJSONSchema(schema).safeParse(answer.json ?? answer.text).error,
        operationId,
      ).toBeUndefined();
      tried.push(operationId);
    }
  }
  expect(new Set(tried).size).toBe(15);
  const { schema } = description.components.responses.Error.content["application/json"];
  expect(z.fromJSONSchema(schema).safeParse((await ask("/nowhere")).json).success).toBe(true);
  expect(description.paths["/search"].get.parameters).toContainEqual(
    expect.objectContaining({
      name: "limit",
      in: "query",
      schema: { type: "integer", minimum: 0, maximum: 10_000 },
    }),
  );
});
