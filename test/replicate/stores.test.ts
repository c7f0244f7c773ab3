import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, cpSync, readdirSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { AzureDirectory } from "../../adapters/azure/index.js";
import { FsDirectory } from "../../adapters/fs/index.js";
import { S3Directory } from "../../adapters/s3/index.js";
import { replicate } from "../../src/index.js";
import { all, CLI, scratchFolder, varve } from "../support/helpers.js";
import { startAzure, startS3 } from "../support/servers.mjs";
import { bulky, documents, largestSegment, logOf, open, pair, stateOf } from "./support.js";

/** A writable index in a folder, and a place beside it. */
async function folders() {
  const root = scratchFolder();
  const [a, b] = [join(root, "a"), join(root, "b")];
  const { from } = await pair();
  const directory = new FsDirectory(a);
  for await (const name of from.list("")) await directory.create(name, await from.read(name));
  return { a, b, source: await open(a) };
}

const treeOf = (folder) => ["", ...readdirSync(folder, { recursive: true }).sort()].map((name) => join(folder, name));

test("folder → S3 → Azure → folder keeps every commit, document and search result", async () => {
  const [s3, azure] = await Promise.all(
    [startS3(), startAzure()].map(async (starting) => {
      onTestFinished(async () => (await starting).stop());
      return starting;
    }),
  );
  const { a, b, source } = await folders();
  await source.tag("v1", { at: 3 });
  await source.put(bulky("big", 7_000_000));
  expect((await source.info()).bytes).toBeGreaterThan(5 * 2 ** 20);
  const inParts = { partMb: 5 };
  const route = [
    a,
    new S3Directory(s3.location(), { ...s3.options, ...inParts }),
    new AzureDirectory(azure.location(), { ...azure.options, ...inParts }),
    b,
  ];
  for (const expected of [
    { commits: 7, files: 5 },
    { commits: 1, files: 2 },
  ]) {
    for (const [i, to] of route.slice(1).entries()) {
      expect(await replicate(route[i], to, { history: true })).toMatchObject(expected);
    }
    expect(await logOf(b)).toEqual(await logOf(a));
    for (const at of [undefined, "v1"]) expect(await stateOf(b, at)).toEqual(await stateOf(a, at));
    await source.put({ id: "d101", body: "changed" });
  }
});

test("a plain copy with other file times opens from read-only media, and is left exactly as it was", async () => {
  const { a, b, source } = await folders();
  await source.tag("v1", { at: 3 });
  await source.gc({ keep: 0 });
  cpSync(a, b, { recursive: true });
  const paths = treeOf(b);
  for (const path of paths) {
    utimesSync(path, 1, 1);
    chmodSync(path, statSync(path).isDirectory() ? 0o555 : 0o444);
  }
  try {
    for (const at of [undefined, "v1"]) expect(await stateOf(b, at)).toEqual(await stateOf(a, at));
    const archive = await open(b, { autoGc: true });
    expect(await archive.check()).toMatchObject({ ok: true });
    expect(await all(archive.diff("v1"))).toHaveLength(21);
    await archive.close();
    expect(await replicate(b, "memory://", { history: true })).toMatchObject({ commits: 2 });
    // Permissions do not bind root, but any write would have moved the time of a file or a folder.
    expect(treeOf(b).map((path) => [path, statSync(path).mtimeMs])).toEqual(paths.map((path) => [path, 1000]));
  } finally {
    for (const path of paths) chmodSync(path, 0o755);
  }
});

test("the commands replicate, heal, fail over and show the difference", async () => {
  const { a, b } = await folders();
  const planned = await varve(["replicate", a, b, "--dry-run", "--history"]);
  expect(planned.stdout).toMatch(/^Would copy 5 commits and 4 files \(.* kB\)/);
  const copied = await varve(["replicate", a, b, "--at", "5", "--bandwidth", "5MiB/s", "--json"]);
  expect(JSON.parse(copied.stdout)).toMatchObject({ generation: 5, commits: 1, files: 4 });

  rmSync(join(a, await largestSegment(a)));
  expect(await varve(["check", a, "--repair", "--from", b])).toMatchObject({ code: 0 });
  expect(await stateOf(a)).toEqual(await stateOf(b));

  expect((await varve(["promote", b])).stdout).toMatch(/^Promoted at generation 5/);
  const promoted = await open(b);
  await promoted.put([{ id: "d1" }, { id: "two\nlines" }]);
  await promoted.delete("d2");
  expect((await varve(["diff", b, "5"])).stdout).toBe('~ d1\n- d2\n+ "two\\nlines"\n');
  expect((await varve(["diff", b, "6", "7", "--json"])).stdout).toBe('{"id":"d2","change":"deleted"}\n');
  expect(await varve(["replicate", a, b])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/last common commit is generation 5/),
  });
});

test.each([["--bandwidth fast"], ["--follow --at 2"], ["--interval 1s"]])("%s is wrong usage", async (flags) => {
  const root = scratchFolder();
  expect(await varve(["replicate", join(root, "a"), join(root, "b"), ...flags.split(" ")])).toMatchObject({
    code: 2,
    stdout: "",
  });
});

test("--follow reports each commit with its lag, and ends cleanly on a signal", async () => {
  const { a, b, source } = await folders();
  const child = spawn(process.execPath, [CLI, "replicate", a, b, "--follow", "--interval", "20ms", "--json"]);
  onTestFinished(() => void child.kill("SIGKILL"));
  const [output, closed] = [all(child.stdout), once(child, "close")];
  const generations = [];
  for await (const line of createInterface({ input: child.stderr })) {
    const { generation, lagMs } = JSON.parse(line);
    if (generation === undefined || generations.includes(generation)) continue;
    expect(lagMs).toBeGreaterThanOrEqual(0);
    if (generations.push(generation) === 1) await source.put(documents(300, 1));
    else child.kill("SIGTERM");
  }
  expect(generations).toEqual([5, 6]);
  expect(await closed).toEqual([0, null]);
  expect(JSON.parse(`${Buffer.concat(await output)}`)).toMatchObject({ generation: 6, commits: 2 });
  expect(await stateOf(b)).toEqual(await stateOf(a));
});
