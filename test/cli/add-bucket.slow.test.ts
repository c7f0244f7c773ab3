import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { AzureDirectory } from "../../adapters/azure/index.js";
import { S3Directory } from "../../adapters/s3/index.js";
import { openIndex } from "../../src/index.js";
import { parquet } from "../ingest/binary-files.js";
import { jsonLines } from "../ingest/support.js";
import { all, scratchFolder, varve } from "../support/helpers.js";
import { startAzure, startS3 } from "../support/servers.mjs";

const many = Array.from({ length: 1500 }, (_, i) => ({ id: `r${i}`, pad: "x".repeat(1000) }));

describe.each([
  ["S3", startS3, S3Directory],
  ["Azure", startAzure, AzureDirectory],
])("inputs in %s", (_, start, Directory) => {
  let server = null;
  beforeAll(async () => {
    server = await start();
  });
  afterAll(() => server?.stop());

  test("are read as a folder and its files are", async () => {
    const root = server.location();
    const directory = new Directory(root, server.options);
    for (const [name, content] of Object.entries({
      "in/a.jsonl": jsonLines(many),
      "in/a/first day+1.csv.gz": gzipSync("id,pad\nr0,earlier\nc,d\n"),
      "in/empty.jsonl": "",
      "in/.hidden.jsonl": '{"id":"hidden"}',
      "in/index/varve.json": "{}",
      "in-2/other.jsonl": '{"id":"other"}',
      "t.parquet": parquet({ columnData: [{ name: "id", data: ["p"] }] }),
      "pages/deep/p.md": "# Title",
    }))
      await directory.create(name, Buffer.from(content));
    const index = join(scratchFolder(), "i");
    const add = (...names) =>
      varve(["add", index, ...names.map((name) => `${root}/${name}`)], { env: server.env });

    const { code, stderr } = await add("in", "t.parquet?attempts=3", "pages/");
    expect([code, stderr]).toEqual([0, expect.stringContaining(`(${root}/in/a.jsonl, line 1)`)]);
    expect(await all((await openIndex(index)).export())).toEqual([
      { id: "c", pad: "d" },
      ...many,
      { id: "p" },
      { id: "pages/deep/p.md", title: "Title", body: "# Title" },
    ]);
    expect(await add("i")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("no such object or prefix"),
    });
  });
});
