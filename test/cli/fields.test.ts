import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { scratchFolder, varve } from "../support/helpers.js";

async function books(schema, doc) {
  const folder = scratchFolder();
  const location = join(folder, "books");
  const index = await openIndex(location, { schema, maxStaleness: 0 });
  await index.put({ id: "moby", ...doc });
  return { folder, location, index };
}

test("processes that patch one document at the same time lose nothing", async () => {
  const { location, index } = await books({ title: "text", year: "number" }, { draft: true });
  const runs = await Promise.all([
    varve([
      "patch",
      location,
      "moby",
      "--set",
      "title=Moby Dick",
      "--set",
      "year=1851",
      "--unset",
      "draft",
    ]),
    varve(["patch", location, "moby", '{"author.name": "Melville"}']),
    varve(["patch", location, "moby", "-"], { input: '{"isbn": 9007199254740993}' }),
  ]);
  expect(runs.map(({ code, stderr }) => [code, stderr])).toEqual(runs.map(() => [0, ""]));
  expect(await index.get("moby")).toEqual({
    id: "moby",
    title: "Moby Dick",
    year: 1851,
    author: { name: "Melville" },
    isbn: 9007199254740993n,
  });
  expect(await varve(["patch", location, "moby", "[1]"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("JSON object"),
  });
});

test("reindex takes the changed fields from a file, and export then names what it would lack", async () => {
  const { folder, location, index } = await books({ body: "text" }, { body: "whale", year: 1851 });
  const file = join(folder, "changes.json");
  writeFileSync(
    file,
    `\ufeff${JSON.stringify({ year: "number", body: { type: "text", stored: false } })}`,
  );
  expect((await varve(["reindex", location, "--schema", file])).stdout).toBe(
    "Reindexed 1 document: generation 3\n",
  );
  expect(await index.count("+whale +year:1851")).toBe(1);
  expect(await varve(["export", location])).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("--stored-only"),
  });
  expect((await varve(["export", location, "--stored-only"])).stdout).toBe(
    '{"id":"moby","year":1851}\n',
  );
});
