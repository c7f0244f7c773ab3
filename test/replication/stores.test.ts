import { chmodSync, cpSync, readdirSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CLOUDS, failureOf, useServer } from "../adapters/clouds.js";
import { all } from "../support/helpers.js";
import { replicate } from "./engine.js";
import {
  bulky,
  dataFiles,
  documents,
  folders,
  logOf,
  open,
  pair,
  quick,
  stateOf,
} from "./support.js";

const [s3, azure] = CLOUDS.map(useServer);

const treeOf = (folder) =>
  ["", ...readdirSync(folder, { recursive: true }).sort()].map((name) => join(folder, name));

test("folder → S3 → Azure → folder keeps every commit, document and search result", async () => {
  const { a, b, source } = await folders();
  await source.tag("v1", { at: 3 });
  await source.put(bulky("big", 7_000_000));
  expect((await source.info()).bytes).toBeGreaterThan(5 * 2 ** 20);
  const inParts = { partMb: 5 };
  const route = [a, s3.directory(undefined, inParts), azure.directory(undefined, inParts), b];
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
    expect(treeOf(b).map((path) => [path, statSync(path).mtimeMs])).toEqual(
      paths.map((path) => [path, 1000]),
    );
  } finally {
    for (const path of paths) chmodSync(path, 0o755);
  }
});

test("a replica in the archive tier is kept up to date, says what to restore, and answers once that is done", async () => {
  const { from, source } = await pair();
  const to = azure.directory(azure.location("archive"), { tier: "Archive" });
  await replicate(from, to);
  await source.put(documents(300, 1), { idempotencyKey: "once" });
  expect(await replicate(from, to)).toMatchObject({ commits: 1, files: 1 });
  expect((await logOf(to))[0]).toEqual((await logOf(from))[0]);
  const frozen = {
    code: "denied",
    message: expect.stringMatching(/cannot read data\/.*Restore it/),
  };
  expect(await failureOf(stateOf(to))).toMatchObject(frozen);
  expect(await failureOf(replicate(to, "memory://"))).toMatchObject(frozen);
  // Files that are out of reach are not damaged, and a repair must not drop them.
  expect(await failureOf((await open(to)).check({ repair: true }))).toMatchObject(frozen);
  for (const name of await dataFiles(to))
    await azure.container.getBlobClient(`archive/${name}`).setAccessTier("Cool");
  expect(await stateOf(to)).toEqual(await stateOf(from));
});

test("signatures with the least permissions are enough for a writer, a reader and a source", async () => {
  const location = azure.location();
  const allowedTo = async (letters) => {
    const url = await azure.signedUrl(letters);
    return azure.directory(location, { accountKey: undefined, sasToken: new URL(url).search });
  };
  const [writable, readable] = [await allowedTo("rwdl"), await allowedTo("rl")];
  const { source } = await pair();
  const writer = await open(writable, { schema: { body: "text" } });
  await writer.put(await all(source.export()));
  await writer.delete("d4");
  await writer.gc({ keep: 0 });
  await replicate(readable, "memory://signed", quick());
  expect(await stateOf("memory://signed")).toEqual(await stateOf(readable));
  expect(await failureOf((await open(readable)).delete("d5"))).toMatchObject({ code: "denied" });
});
