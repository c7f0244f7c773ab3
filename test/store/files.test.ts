import { crc32 } from "node:zlib";
import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { Cache } from "../../src/store/cache.js";
import { DataFile } from "../../src/store/data-file.js";
import { FileOutput } from "../../src/store/file-output.js";
import { Io } from "../../src/store/io.js";
import { Store } from "../../src/store/store.js";
import { portableCrc32 } from "../../src/util/platform.js";
import { systemRuntime } from "../../src/util/runtime.js";
import { all, wrap } from "../support/helpers.js";
import { seeded } from "../support/random.js";

const storeOn = (directory) =>
  new Store(directory, new Cache(2 ** 24), { ...systemRuntime, sleep: async () => {} });
const contentOf = (length) => new Uint8Array(length).map((_, i) => Math.imul(i, 0x9e3779b1) >>> 24);

async function write(store, name, content) {
  const file = await FileOutput.write({ store, name, holdBytes: 0 }, new Io(), async (out) => {
    for (let at = 0; at < content.length; at += 70_001) {
      out.write(content.subarray(at, at + 70_001));
      await out.drain();
    }
  });
  if (file.held) await store.upload(name, [file.held], new Io());
  return new DataFile(store, file.ref);
}

test.each([10, 256 * 4092, 1_500_000, 512 * 4092, 2_500_000])(
  "a held file of %i bytes is written in the room that it is given, if it fits",
  async (length) => {
    const [content, room] = [contentOf(length), new Uint8Array(512 * 4096)];
    const target = { store: storeOn(new MemoryDirectory()), name: "a", holdBytes: 2 ** 30, room };
    const file = await FileOutput.write(target, new Io(), (out) => out.write(content));
    expect(Buffer.compare(await file.read(0, length, new Io()), content)).toBe(0);
    expect(file.held.length).toBe(file.ref.length);
    expect(file.held.buffer === room.buffer).toBe(length > 4092 && length <= 512 * 4092);
  },
);

test("the portable CRC is zlib's", () => {
  expect(portableCrc32(contentOf(5000), 0xfedcba98)).toBe(crc32(contentOf(5000), 0xfedcba98));
});

test.each([1, 4091, 4092, 4093, 256 * 4092, 256 * 4092 + 1, 2_500_000])(
  "any range of %i bytes reads back",
  async (length) => {
    const directory = new MemoryDirectory();
    const content = contentOf(length);
    const file = await write(storeOn(directory), "a", content);
    expect(directory.byteLength).toBe(file.ref.length);
    const random = seeded(length);
    for (const start of [0, length - 1, ...random.times(30, () => random.int(0, length - 1))]) {
      const end = Math.min(length, start + random.int(1, 10_000));
      expect(
        Buffer.compare(await file.read(start, end - start, new Io()), content.subarray(start, end)),
      ).toBe(0);
    }
    expect(Buffer.concat(await all(file.stream(new Io()))).length).toBe(file.ref.length);
    await expect(file.read(length, 1, new Io())).rejects.toMatchObject({
      code: "corrupt",
      file: "a",
    });
  },
);

test("a sound block is refused at another offset or in another file, and accepted under another name", async () => {
  const directory = new MemoryDirectory();
  const store = storeOn(directory);
  const [a, b] = [
    await write(store, "a", new Uint8Array(200_000)),
    await write(store, "b", new Uint8Array(200_000)),
  ];
  const shifted = wrap(directory, {
    read: (name, { offset, length }) => directory.read(name, { offset: offset + 4096, length }),
  });
  await expect(new DataFile(storeOn(shifted), a.ref).read(0, 10, new Io())).rejects.toThrow(
    /a is damaged: .*checksum/,
  );
  await expect(
    new DataFile(store, { ...a.ref, name: "b" }).read(0, 10, new Io()),
  ).rejects.toMatchObject({
    code: "corrupt",
  });
  await directory.create("copy", await directory.read("b"));
  expect(await new DataFile(store, { ...b.ref, name: "copy" }).read(0, 2, new Io())).toEqual(
    new Uint8Array(2),
  );
});

test("neighbouring ranges share a request, and a small file is read once", async () => {
  const store = storeOn(new MemoryDirectory());
  const [large, small] = [
    await write(store, "large", contentOf(900_000)),
    await write(store, "small", contentOf(30_000)),
  ];
  const io = new Io();
  await Promise.all([0, 5000, 12_000, 800_000].map((offset) => large.read(offset, 100, io)));
  expect(io.stats).toEqual({ requests: 2, rounds: 1, bytes: 4 * 4096 });
  for (const offset of [0, 20_000]) await small.read(offset, 100, io);
  expect(io.stats).toMatchObject({ requests: 3, rounds: 2 });
});

test("a producer that fails leaves no object", async () => {
  const directory = new MemoryDirectory();
  const writing = FileOutput.write(
    { store: storeOn(directory), name: "a", holdBytes: 0 },
    new Io(),
    async (out) => {
      out.write(contentOf(3_000_000));
      await out.drain();
      throw new Error("midway");
    },
  );
  await expect(writing).rejects.toThrow("midway");
  expect(await all(directory.list(""))).toEqual([]);
});

test("the cache stays inside its bound, and keeps what is used", () => {
  const cache = new Cache(100_000);
  cache.set("used", new Uint8Array(1000));
  for (let i = 0; i < 1000; i++) {
    cache.set(`once ${i}`, new Uint8Array(1000));
    expect(cache.get("used")).toBeDefined();
    expect(cache.byteLength).toBeLessThanOrEqual(100_000);
  }
  expect(cache.get("once 0")).toBeUndefined();
});

test("a call that shares a load does not share its owner's abort", async () => {
  const cache = new Cache(100_000);
  const stop = new AbortController();
  const hanging = () =>
    new Promise((_, reject) =>
      stop.signal.addEventListener("abort", () => reject(stop.signal.reason)),
    );
  const first = cache.load("key", new Io(stop.signal), hanging);
  const second = cache.load("key", new Io(), async () => Uint8Array.of(7));
  stop.abort(new Error("enough"));
  await expect(first).rejects.toThrow("enough");
  expect(await second).toEqual(Uint8Array.of(7));
});
