import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { folderWith, jsonLines, utf16 } from "../ingest/support.js";
import { all, CLI, varve } from "../support/helpers.js";

function workplace(files = {}) {
  const cwd = folderWith(files);
  const location = join(cwd, "i");
  return {
    cwd,
    open: (options) => openIndex(location, options),
    files: () =>
      readdirSync(location, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => entry.name)
        .sort(),
    run: (line, input) => varve(line.split(" "), { cwd, input }),
  };
}

test("large integers keep their digits, and control characters never go out raw", async () => {
  const line =
    '{"id":"a\\u001b[2J","zip":"01234","n":[-9007199254740993],"t\\u009b":"x \\u0007\\u007f\\u009b\\u202e\\u200f"}';
  const { run } = workplace({
    "d.jsonl": line.replace(/\\u(009b|202e|200f|007f)/g, (code) => JSON.parse(`"${code}"`)),
  });
  const commands = ["get i a\x1b[2J", "export i", "search i x --json", "search i x"];
  const added = await run("add i d.jsonl");
  const results = await Promise.all(commands.map((command) => run(command)));
  for (const { stdout } of results.slice(0, 3)) expect(stdout).toContain(line);
  for (const { code, stdout, stderr } of [added, ...results]) {
    expect(code).toBe(0);
    expect(stdout + stderr).not.toMatch(/[^\n -~]/);
  }
});

test("a gzipped table on standard input is typed by its last row", async () => {
  const { run, open } = workplace();
  const rows = Array.from({ length: 3000 }, (_, i) => `r${i};${i};1.500\n`).join("");
  expect(await run("add i -", gzipSync(`id;code;price\n${rows}z;A7;0,5\n`))).toMatchObject({
    code: 0,
  });
  expect(await (await open()).get("r7")).toEqual({ id: "r7", code: "7", price: 1500 });
});

test("--skip-invalid reports each bad record and each duplicate, and commits the rest", async () => {
  const text = '{"id":"a","n":1}\noops\n{"id":"b","n":"x"}\n7\n{"id":"a","n":2,"e":[1,0]}\n';
  const schema = utf16('{"n":"number","e":{"type":"vector","dimensions":2}}');
  const { run, open } = workplace({ "s.json": schema });
  const { stdout, stderr } = await run("add i - --schema s.json --skip-invalid --json", text);
  expect(JSON.parse(stdout)).toMatchObject({ added: 1, skipped: 3, duplicates: 1 });
  expect(stderr).toMatch(
    /not JSON.*line 2\)\n.*"n".*line 3\)\n.*line 4\)\n.*1 duplicate id.*"a" \(standard input, line 5\)/,
  );
  expect(await (await open()).get("a")).toEqual({ id: "a", n: 2, e: [1, 0] });
});

test("new fields are indexed and announced, but not those that the index only stores", async () => {
  const { run, open } = workplace({ "d.csv": "ID,Body,Secret,Year\nb,two,hidden,1851\n" });
  await (await open({ schema: { body: "text" } })).put({ id: "a", body: "one", secret: "hidden" });
  const { stderr } = await run("add i d.csv");
  expect(stderr).toMatch(/not indexed.*"secret".*\nNew fields.*\{"year":"number"\}/);
  const index = await open();
  expect([await index.count("year:1851"), await index.count("hidden")]).toEqual([1, 0]);
});

test("the writer's and the commit's options are flags", async () => {
  const { run, open } = workplace({ "d.csv": "id,body,year\na,one two three,1\nb,four,2\n" });
  const add =
    'add i d.csv --sort -year --max-tokens 2 --wait 1s --message first --user-data {"job":7} --idempotency-key k';
  expect(await run(add)).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/cut: field "body" of document "a"/),
  });
  expect((await run(add)).stdout).toMatch(/^Nothing applied/);
  expect(await run("delete i a --if-generation 99")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("not 99"),
  });
  const index = await open();
  expect((await all(index.log()))[0].userData).toEqual({ job: 7, message: "first" });
  expect((await index.search({ all: {} })).hits.map((hit) => hit.id)).toEqual(["b", "a"]);
  expect(await index.count("three")).toBe(0);
  expect(await index.put({ id: "c" })).toMatchObject({ added: 1 });
});

test("an empty file does not replace an index", async () => {
  const { run, open } = workplace({ "d.csv": "" });
  await (await open({ schema: {} })).put({ id: "a" });
  expect(await run("add i d.csv --replace")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no documents"),
  });
  expect(await (await open()).get("a")).toEqual({ id: "a" });
});

test("--replace that leaves the index empty warns, with the command that undoes it", async () => {
  const { run, open } = workplace({ "d.jsonl": "", "s.json": "{}" });
  await (await open({ schema: {} })).put({ id: "a" });
  const { code, stderr } = await run("add i d.jsonl --replace --schema s.json");
  expect([code, stderr]).toEqual([0, expect.stringMatching(/^warning: .*empty.*1 document/)]);
  await run(/varve (restore .*)/.exec(stderr)[1]);
  expect(await (await open()).get("a")).toEqual({ id: "a" });
});

test("the note on repeated ids names the flag that keeps them", async () => {
  const { run } = workplace({ "d.csv": "Id,Star Rating\n7,4.5\n7,2\n" });
  const [flag] = /--\S+$/.exec((await run("add j d.csv")).stderr.trim());
  expect((await run(`add i d.csv ${flag}`)).stdout).toMatch(/^Added 2 documents/);
});

test("Ctrl-C, with segments flushed and the pipe silent, leaves the index as it was", async () => {
  const { cwd, open, files } = workplace({ "s.json": '{"body":"text"}' });
  await (await open({ schema: { body: "text" } })).put({ id: "a" });
  const before = files();
  const args = "add i - --schema s.json --replace --ram-budget 1 --skip-invalid".split(" ");
  const child = spawn(process.execPath, [CLI, ...args], { cwd });
  child.stdin.write(
    `${jsonLines(Array.from({ length: 10_000 }, (_, i) => ({ id: `r${i}`, body: `w${i} x${i} y${i}` })))}last\n`,
  );
  expect(`${await once(child.stderr, "data")}`).toContain("line 10001");
  expect(files().length).toBeGreaterThan(before.length);
  child.kill("SIGINT");
  expect(await once(child, "exit")).toEqual([1, null]);
  expect(files()).toEqual(before);
});

test("export into a pipe that closes ends quietly", async () => {
  const { cwd, open } = workplace();
  await (await open({ schema: {} })).put(
    Array.from({ length: 500 }, () => ({ text: "x".repeat(2000) })),
  );
  const child = spawn(process.execPath, [CLI, "export", "i"], { cwd });
  const stderr = all(child.stderr);
  child.stdout.once("data", () => child.stdout.destroy());
  expect([await once(child, "close"), await stderr]).toEqual([[0, null], []]);
});
