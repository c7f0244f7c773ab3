import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { DeniedError } from "../../src/index.js";
import { Framer } from "../../src/store/frames.js";
import { all, wrap } from "../support/helpers.js";
import { promote, replicate } from "./engine.js";
import {
  bulky,
  dataFiles,
  documents,
  flipByte,
  isDataRead,
  largestSegment,
  logOf,
  open,
  overwrite,
  pair,
  quick,
  SCHEMA,
  stateOf,
  virtualRuntime,
  watched,
} from "./support.js";

const generationsOf = async (directory) =>
  (await logOf(directory)).map((commit) => commit.generation);

test("a replica has its source's newest commit, under the same generation and id", async () => {
  const { from, to, source } = await pair();
  await source.put(documents(300, 1), { userData: { batch: 7 } });
  const { bytes } = await source.info();
  expect(await replicate(from, to)).toEqual({
    generation: 6,
    sourceGeneration: 6,
    commits: 1,
    files: 5,
    bytes,
    resumed: 0,
    missingTags: [],
  });
  expect(await stateOf(to)).toEqual(await stateOf(from));
  expect(await generationsOf(to)).toEqual([6]);
  expect(await (await open(to)).info()).toMatchObject({
    replica: true,
    index: (await source.info()).index,
  });
  expect(await (await open(to)).check()).toMatchObject({ ok: true });
});

test("an index without documents is replicated", async () => {
  const [from, to] = [new MemoryDirectory(), new MemoryDirectory()];
  await open(from, { schema: SCHEMA });
  expect(await replicate(from, to)).toMatchObject({ generation: 1, commits: 1, files: 0 });
  expect(await stateOf(to)).toEqual(await stateOf(from));
});

test("the source is only read, and a pass with nothing to do writes nowhere", async () => {
  const { from, to } = await pair();
  const writes = [];
  const readOnly = (inner) =>
    watched(inner, (operation, name) => {
      if (operation === "read" || operation === "list") return;
      writes.push(name);
      throw new DeniedError("read-only");
    });
  await replicate(readOnly(from), to, { history: true });
  expect(await replicate(readOnly(from), readOnly(to))).toMatchObject({
    commits: 0,
    files: 0,
    generation: 5,
  });
  expect(writes).toEqual([]);
});

test("after a change to one document, a second pass moves under 1% of the index", async () => {
  const { from, to, source } = await pair();
  await source.put([...documents(1000, 500), bulky("big", 3_000_000)]);
  await replicate(from, to);
  await source.put({ id: "d1007", body: "changed" });
  let moved = 0;
  const counting = (inner) =>
    wrap(inner, {
      async read(name, options) {
        const bytes = await inner.read(name, options);
        moved += bytes.length;
        return bytes;
      },
    });
  const stored = to.byteLength;
  expect(await replicate(counting(from), counting(to))).toMatchObject({ commits: 1, files: 2 });
  expect(moved + to.byteLength - stored).toBeLessThan((await source.info()).bytes / 100);
  expect(await stateOf(to)).toEqual(await stateOf(from));
});

test("a large file is read in several ranges at once, and only so far ahead of the upload", async () => {
  const { from, to, source } = await pair();
  await source.put(bulky("big", 300_000));
  const name = await largestSegment(from);
  const seen = { asked: 0, taken: 0, lead: 0 };
  const origin = watched(from, (operation, file) => {
    if (operation === "read" && file === name)
      seen.lead = Math.max(seen.lead, ++seen.asked - seen.taken);
  });
  async function* slowly(chunks) {
    for await (const chunk of chunks) {
      for (let turn = 0; turn < 10; turn++) await new Promise(setImmediate);
      if (chunk.length > 8000) seen.taken++;
      yield chunk;
    }
  }
  const slow = wrap(to, { upload: (file, chunks) => to.upload(file, slowly(chunks)) });
  await replicate(origin, slow, quick({ bytesPerSecond: 160_000 }));
  expect(seen.asked).toBeGreaterThan(15);
  expect(seen.lead).toBe(4);
});

test("`at` copies one generation or tag, and a replica never goes back", async () => {
  const { from, to, source } = await pair();
  await source.tag("v1", { at: 3 });
  expect(await replicate(from, to, { at: "v1" })).toMatchObject({
    generation: 3,
    sourceGeneration: 6,
  });
  expect(await stateOf(to, "v1")).toEqual(await stateOf(from, 3));
  await source.untag("v1");
  await replicate(from, to, { at: 5 });
  expect(await stateOf(to)).toEqual(await stateOf(from, 5));
  expect(await replicate(from, to, { at: 3 })).toMatchObject({ generation: 5, commits: 0 });
  expect((await stateOf(to, "v1")).generation).toBe(3);
  await expect(replicate(from, to, { at: 4 })).rejects.toThrow(
    /at generation 5, and a replica never goes back/,
  );
  await expect(replicate(from, to, { at: "v9" })).rejects.toMatchObject({ code: "not_found" });
  await expect(stateOf(to, 4)).rejects.toThrow(/generation 4 was not copied/);
});

test("`history` copies every retained commit, and tags keep their commits on the replica too", async () => {
  const { from, to, source } = await pair();
  await source.tag("constructor", { at: 2 });
  await source.gc({ keep: 0 });
  await source.put(documents(300, 5));
  await source.tag("v2");
  await source.merge();
  await replicate(from, to, { history: true });
  const log = await logOf(from);
  expect(await logOf(to)).toEqual(log);
  for (const { generation } of log)
    expect(await stateOf(to, generation)).toEqual(await stateOf(from, generation));

  await source.put(documents(400, 5));
  await source.untag("v2");
  expect(await replicate(from, to, { history: true })).toMatchObject({ commits: 2, files: 1 });
  expect(await logOf(to)).toEqual(await logOf(from));
  await (await open(to)).gc({ keep: 0 });
  expect(await generationsOf(to)).toEqual([11, 2]);
  expect(await stateOf(to, "constructor")).toEqual(await stateOf(from, 2));
});

test("a tag follows if the replica holds its commit, and is reported missing if not", async () => {
  const { from, to, source } = await pair();
  await replicate(from, to);
  await source.tag("held", { at: 5 });
  await source.tag("passed", { at: 2 });
  expect((await replicate(from, to, { dryRun: true })).missingTags).toEqual(["passed"]);
  expect((await replicate(from, to)).missingTags).toEqual(["passed"]);
  expect(await stateOf(to, "held")).toEqual(await stateOf(from, 5));
});

test("a restore at the source sends no file that the replica's history has", async () => {
  const { from, to, source } = await pair();
  await replicate(from, to);
  await source.merge();
  await replicate(from, to);
  await source.restore(5);
  expect(await replicate(from, to)).toMatchObject({ commits: 1, files: 0 });
  await (await open(to)).gc({ keep: 0 });
  expect(await stateOf(to)).toEqual(await stateOf(from));
});

test("a dry run says what a real one then does, and writes nothing", async () => {
  const { from, to, source } = await pair();
  for (const options of [{ at: 3 }, { history: true }]) {
    await source.put(documents(300, 2));
    const before = await all(to.list(""));
    const planned = await replicate(from, to, { ...options, dryRun: true });
    expect(await all(to.list(""))).toEqual(before);
    expect(planned.bytes).toBeGreaterThan(0);
    expect(await replicate(from, to, options)).toEqual(planned);
  }
});

test("the cap holds for all files together, and progress counts down to the end", async () => {
  const { from, to, source } = await pair();
  for (const size of [200_000, 300_000]) await source.put(bulky(`big${size}`, size));
  const runtime = virtualRuntime();
  const began = runtime.time;
  let read = 0;
  const origin = watched(from, (operation, name, options) => {
    if (!isDataRead(operation, name)) return;
    read += options.length;
    expect(read).toBeLessThanOrEqual((runtime.time - began) * 50 + 100);
  });
  const seen = [];
  const { bytes } = await replicate(origin, to, {
    runtime,
    bytesPerSecond: 50_000,
    onProgress: (p) => seen.push(p),
  });
  expect((runtime.time - began) / 1000).toBeCloseTo(bytes / 50_000, 0);
  expect(seen[0]).toEqual({ bytes: 0, totalBytes: bytes, files: 0, totalFiles: 6 });
  expect(seen.at(-1)).toEqual({
    bytes,
    totalBytes: bytes,
    files: 6,
    totalFiles: 6,
    remainingMs: 0,
  });
  const halfway = seen.find((progress) => progress.bytes > bytes / 2);
  expect(halfway.remainingMs / ((bytes - halfway.bytes) / 50)).toBeCloseTo(1, 0);
});

test.each([
  ["a flipped bit", (from, name) => flipByte(from, name, -9)],
  ["a cut", async (from, name) => overwrite(from, name, (await from.read(name)).subarray(0, 8192))],
  ["a missing file", (from, name) => from.delete([name])],
  [
    "sound blocks of other contents",
    async (from, name, id) => {
      const bytes = await from.read(name);
      bytes[5000] ^= 1;
      new Framer(id).seal(bytes);
      await overwrite(from, name, bytes);
    },
  ],
])("damage at the source is not passed on: %s", async (_, damage) => {
  const { from, to, source } = await pair();
  await replicate(from, to);
  const [before, files] = [await stateOf(to), await dataFiles(to)];
  await source.put(bulky("big", 100_000));
  const { name, id } = source.readers.manifestLog.latest.segments.at(-1).file;
  await damage(from, name, id);
  const copying = replicate(from, to, quick({ bytesPerSecond: 100_000 }));
  await expect(copying).rejects.toMatchObject({ code: "corrupt", file: name });
  expect(await stateOf(to)).toEqual(before);
  expect(await dataFiles(to)).toEqual(files);
});

test("a replica takes its source's retention once, and is collected by the replicator", async () => {
  const { from, to, source } = await pair({ retention: "1h" });
  const runtime = virtualRuntime();
  await replicate(from, to, { runtime });
  await source.merge();
  await replicate(from, to, { runtime });
  runtime.time += 2 * 3_600_000;
  await replicate(from, to, { runtime, autoGc: false });
  expect(await generationsOf(to)).toEqual([6, 5]);
  await replicate(from, to, { runtime });
  expect(await generationsOf(to)).toEqual([6]);
  expect(await dataFiles(to)).toHaveLength(1);

  await replicate(from, to, { retention: "forever" });
  await source.put(documents(300, 1));
  await replicate(from, to);
  expect((await (await open(to)).info()).retentionMs).toBe(null);
});

test("a replica can be the source of another, and one that is ahead is left alone", async () => {
  const { from, to, source } = await pair();
  const third = new MemoryDirectory("third");
  await replicate(from, to);
  await replicate(to, third);
  await source.put(documents(300, 1));
  expect(await replicate(from, third)).toMatchObject({ files: 1 });
  expect(await replicate(to, third)).toMatchObject({
    commits: 0,
    generation: 6,
    sourceGeneration: 5,
  });
  expect(await stateOf(third)).toEqual(await stateOf(from));
});

test("wrong calls are refused in words that name the cause", async () => {
  const { from, to } = await pair();
  await expect(replicate(to, from)).rejects.toThrow("memory://replica: there is no index here");
  await expect(promote(to)).rejects.toMatchObject({ code: "not_found" });
  await expect(replicate(from, from, { demote: true })).rejects.toThrow(/onto itself/);
  await expect(replicate(from, to, { histroy: true })).rejects.toThrow(/unknown option "histroy"/);
  await expect(replicate(from, to, { follow: true, at: 2 })).rejects.toThrow(
    /"follow" goes with neither/,
  );
  await expect(replicate(from, to, { follow: true, interval: 0 })).rejects.toThrow(
    /"interval" must be/,
  );
  await expect(replicate(from, to, { interval: "1s" })).rejects.toThrow(/need "follow"/);
  await expect(replicate(from, to, { bytesPerSecond: 0 })).rejects.toThrow(
    /"bytesPerSecond" must be/,
  );
  expect(await all(to.list(""))).toEqual([]);
});
