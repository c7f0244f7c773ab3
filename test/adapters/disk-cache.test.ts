import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { CachedDirectory, FsDirectory } from "../../adapters/fs/index.js";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { noise } from "../../src/testing/contract-checks.js";
import { scratchFolder, wrap } from "../support/helpers.js";

const MIB = 2 ** 20;
const BLOCK = 65_536;
const BYTES = noise(3 * MIB + 77);

/** Caches share nothing but their file, so each `open()` stands for a process. */
async function setUp(maxMb = 16) {
  const [store, path, reads] = [new MemoryDirectory(), scratchFolder(), []];
  await store.create("data/a", BYTES);
  const read = (name, options) => {
    reads.push([name, options?.offset, options?.length]);
    return store.read(name, options);
  };
  const open = (options = {}) =>
    new CachedDirectory(wrap(store, { read }), { path, maxMb, ...options });
  return { store, path, file: join(path, "varve-blocks"), reads, open };
}

async function expectRange(directory, offset, length) {
  const bytes = await directory.read("data/a", { offset, length });
  expect(Buffer.compare(bytes, BYTES.subarray(offset, offset + length))).toBe(0);
}

test("what one process has read, the next does not fetch, in whatever ranges", async () => {
  const { open, reads } = await setUp();
  await expectRange(open(), 100, 2 * BLOCK);
  await expectRange(open(), BLOCK - 5, 10);
  await expectRange(open(), 0, 2 * BLOCK + 100);
  await expectRange(open(), BLOCK, BLOCK + 101);
  expect(reads).toEqual([
    ["data/a", 0, 2 * BLOCK + 100],
    ["data/a", 2 * BLOCK, 101],
  ]);
});

test("only data files are kept, and another location's are apart", async () => {
  const { open, store, path } = await setUp();
  await store.create("tokens/a", BYTES.subarray(0, 9));
  await open().read("tokens/a", { length: 9 });
  await store.delete(["tokens/a"]);
  await expect(open().read("tokens/a", { length: 9 })).rejects.toMatchObject({ code: "not_found" });
  await expectRange(open(), 0, 9);
  const elsewhere = new CachedDirectory(new MemoryDirectory("elsewhere"), { path, maxMb: 16 });
  await expect(elsewhere.read("data/a", { length: 9 })).rejects.toMatchObject({
    code: "not_found",
  });
});

test("caches that race in too little room give the right bytes, and keep the bound", async () => {
  const { open, file } = await setUp(1);
  await expectRange(open({ maxMb: 16 }), 0, BYTES.length);
  expect(statSync(file).size).toBeGreaterThan(MIB);
  const caches = [open(), open(), open()];
  const range = fc.tuple(fc.nat(BYTES.length - 1), fc.integer({ min: 1, max: 3 * BLOCK }));
  const readAll = async (ranges) => {
    await Promise.all(
      ranges.map(([at, length], i) =>
        expectRange(caches[i % 3], at, Math.min(length, BYTES.length - at)),
      ),
    );
  };
  await fc.assert(fc.asyncProperty(fc.array(range, { minLength: 9, maxLength: 12 }), readAll), {
    numRuns: 20,
  });
  expect(statSync(file).size).toBeLessThanOrEqual(MIB);
});

test.each([
  [
    "a flipped bit",
    (file) =>
      writeFileSync(
        file,
        readFileSync(file).map((byte, at) => (at === 5000 ? byte ^ 1 : byte)),
      ),
  ],
  ["a wrong length", (file) => writeFileSync(file, readFileSync(file).fill(0xff, 16, 20))],
  ["a write cut short", (file) => truncateSync(file, 9000)],
  ["garbage", (file) => writeFileSync(file, noise(MIB / 2, 9))],
  ["removal", (file) => rmSync(file)],
])("after %s the block is fetched once more, and kept again", async (_, damage) => {
  const { open, file, reads } = await setUp(1);
  const directory = open();
  await expectRange(directory, 0, BLOCK);
  damage(file);
  await expectRange(directory, 0, BLOCK);
  await expectRange(directory, 0, BLOCK);
  expect(reads).toHaveLength(2);
});

test("a cache that cannot be written causes no error", async () => {
  const { open, file, reads } = await setUp();
  writeFileSync(file, "");
  const directory = open({ path: join(file, "below a file") });
  await expectRange(directory, 5, 100);
  await expectRange(directory, 5, 100);
  expect(reads).toHaveLength(2);
});

test("another user's file is neither read nor written", async () => {
  const { open, file, reads } = await setUp(1);
  await expectRange(open(), 0, 100);
  const before = readFileSync(file);
  const user = vi.spyOn(process, "geteuid").mockReturnValue(statSync(file).uid + 1);
  onTestFinished(() => user.mockRestore());
  await expectRange(open(), 0, 100);
  await expectRange(open(), BLOCK, 100);
  expect([reads.length, before.equals(readFileSync(file))]).toEqual([3, true]);
});

test("processes that share a cache, and are killed as they write to it, never read a wrong byte", async () => {
  const { open, file, path, reads } = await setUp(1);
  const folder = scratchFolder();
  await new FsDirectory(folder).create("data/a", BYTES);
  const script = fileURLToPath(new URL("cache-user.mjs", import.meta.url));
  const use = (readsBeforeDeath) =>
    once(
      spawn(process.execPath, [script, folder, path, readsBeforeDeath], { stdio: "inherit" }),
      "close",
    );
  expect(await Promise.all(["50", "100", "200"].map(use))).toEqual(
    Array(3).fill([null, "SIGKILL"]),
  );
  expect(statSync(file).size).toBeLessThanOrEqual(MIB);

  const survivor = new CachedDirectory(new FsDirectory(folder), { path, maxMb: 1 });
  await expectRange(survivor, 0, BYTES.length);
  await expectRange(open(), 0, BLOCK);
  await expectRange(open(), 0, BLOCK);
  expect(reads).toHaveLength(1);
});

test("bytes that were damaged on their way into the cache do not stay there", async () => {
  const { store, path, open, reads } = await setUp();
  await (await openIndex(store, { schema: { text: "text" } })).put([{ text: "kept" }]);
  let isFirst = true;
  const read = async (name, options) => {
    const bytes = await store.read(name, options);
    if (name.startsWith("data/") && isFirst) [isFirst, bytes[0]] = [false, ~bytes[0]];
    return bytes;
  };
  const search = async (directory) => (await (await openIndex(directory)).search("kept")).total;
  expect(await search(new CachedDirectory(wrap(store, { read }), { path, maxMb: 16 }))).toBe(1);
  expect([isFirst, await search(open())]).toEqual([false, 1]);
  reads.length = 0;
  expect(await search(open())).toBe(1);
  expect(reads.filter(([name]) => name.startsWith("data/"))).toEqual([]);
});
