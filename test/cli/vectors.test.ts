import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { idsOf, scratchFolder, varve } from "../support/helpers.js";

const SCHEMA = { body: "text", year: "number", v: { type: "vector", dimensions: 2 } } as const;
const LINES = `{"id":"moby","body":"the white whale","v":[1,0.1],"year":1851}
{"id":"nemo","body":"under the sea","v":[0.9,0.5],"year":1870}
{"id":"emma","body":"no whale at all here","v":[-1e-7,1],"year":1815}
`;

async function workplace(schema = undefined) {
  const cwd = scratchFolder();
  if (schema) {
    const docs = LINES.split("\n", 3).map((line) => JSON.parse(line));
    await (await openIndex(join(cwd, "books"), { schema })).put([...docs, { id: "bare" }]);
  }
  const run = (args, input = "") => varve(args, { cwd, input });
  const search = async (args, input = "") =>
    JSON.parse((await run(["search", "books", ...args, "--json"], input)).stdout);
  return { cwd, run, search };
}

test("vectors are added from JSON, and get and export give them back", async () => {
  const { cwd, run } = await workplace();
  writeFileSync(join(cwd, "schema.json"), JSON.stringify(SCHEMA));
  expect(await run(["add", "books", "-", "--schema", "schema.json"], LINES)).toMatchObject({
    code: 0,
  });
  expect((await run(["export", "books"])).stdout).toBe(LINES);
  expect(JSON.parse((await run(["get", "books", "moby"])).stdout).v).toEqual([1, 0.1]);
  expect(await run(["add", "books", "-"], '{"id":"odd","v":[1,2,3]}\n')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('field "v" of document "odd" has 3 dimensions, not 2'),
  });
});

test("a query's vector comes from the command line, a file, standard input or a document", async () => {
  const { cwd, search } = await workplace(SCHEMA);
  writeFileSync(join(cwd, "query.json"), "[0, 1]\n");
  expect(idsOf(await search(["--vector", "[1,0]", "--limit", "2"]))).toEqual(["moby", "nemo"]);
  expect(idsOf(await search(["--vector", "@query.json", "--exact"]))).toEqual([
    "emma",
    "nemo",
    "moby",
  ]);
  expect(idsOf(await search(["--vector", "@-", "--filter", "year:>1850"], "[0,1]"))).toEqual([
    "nemo",
    "moby",
  ]);
  expect(idsOf(await search(["--like", "nemo", "--effort", "2"]))).toEqual([
    "nemo",
    "moby",
    "emma",
  ]);
});

test("words beside a vector are fused with it, under one filter", async () => {
  const { search } = await workplace(SCHEMA);
  const { hits } = await search(["whale", "--vector", "[1,0]", "--filter", "year:<1860"]);
  expect(hits).toMatchObject([
    { id: "moby", score: Math.fround(2 / 61) },
    { id: "emma", score: Math.fround(2 / 62) },
  ]);
});

test("a search that the visit limit cuts short says so", async () => {
  const { run } = await workplace(SCHEMA);
  const cut = await run(["search", "books", "--vector", "[1,0]", "--max-visited", "2"]);
  expect(cut).toMatchObject({ code: 0, stderr: expect.stringMatching(/stopped after 2 vectors/) });
});

test.each([
  [
    ["--vector", "[1,2,3]", "--vector-field", "v"],
    1,
    `the query's vector for field "v" has 3 dimensions, not 2`,
  ],
  [["--vector", "1 2", "--vector-field", "v"], 2, "--vector takes a JSON array"],
  [["--vector", "[1,2]"], 2, 'choose one of "v", "w" with --vector-field'],
  [["--like", "bare", "--vector-field", "v"], 1, 'document "bare" has no vector in field "v"'],
  [["whale", "--max-visited", "5"], 2, "--max-visited needs --vector or --like"],
])("search %j fails with a reason", async (args, code, reason) => {
  const { run } = await workplace({ ...SCHEMA, w: SCHEMA.v });
  expect(await run(["search", "books", ...args])).toEqual({
    code,
    stdout: "",
    stderr: expect.stringContaining(reason),
  });
});
