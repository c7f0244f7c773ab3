import { expect, test } from "vitest";
import { FsDirectory } from "../../adapters/fs/index.js";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { replicate, UnavailableError } from "../../src/index.js";
import { RANGE_BYTES, verifiedRanges } from "../../src/replication/transfer.js";
import { BufferPool, keep } from "../../src/store/buffer-pool.js";
import { FRAME_BYTES, Framer } from "../../src/store/frames.js";
import { Io } from "../../src/store/io.js";
import { Requests } from "../../src/store/remote/requests.js";
import { PARTS_AT_ONCE, Uploader } from "../../src/store/remote/uploader.js";
import { Store } from "../../src/store/store.js";
import { noise } from "../../src/testing/contract-checks.js";
import { scratchFolder, wrap } from "../support/helpers.js";
import { bulky, open, quick, SCHEMA } from "./support.js";

test("a lent buffer comes back when the last holder lets go of it", () => {
  const pool = new BufferPool();
  const buffer = pool.take(8);
  const chunk = buffer.subarray(0, 5);
  expect(keep(chunk)).toBeUndefined();
  for (const letGo of [pool.lend(chunk, buffer), keep(chunk), keep(chunk)]) {
    expect(pool.take(8)).not.toBe(buffer);
    letGo();
  }
  expect(keep(chunk)).toBeUndefined();
  expect(pool.take(8)).toBe(buffer);
});

test("ranges are sent from the memory that they were read into, which stays as it is until they have arrived", async () => {
  const framer = new Framer("0123456789abcdef");
  const stored = Buffer.from(noise(20.5 * FRAME_BYTES));
  framer.seal(stored);
  const file = {
    name: "a",
    id: "0123456789abcdef",
    length: stored.length,
    checksum: framer.checksum,
  };
  const [readInto, sentFrom, arrived] = [new Set(), new Set(), []];
  async function read({ offset, length }, into) {
    readInto.add(into.buffer);
    into.set(stored.subarray(offset, offset + length));
    return into.subarray(0, length);
  }
  let lastPartCame = null;
  const waiting = new Promise((resolve) => {
    lastPartCame = resolve;
  });
  async function send({ number, bytes }) {
    if (bytes.length < FRAME_BYTES) lastPartCame();
    else sentFrom.add(bytes.buffer);
    if (number === 0) await waiting;
    arrived[number] = Buffer.from(bytes);
  }
  const service = { begin: async () => ({ send, complete: async () => {} }) };
  const uploader = new Uploader(service, new Requests(service, {}), FRAME_BYTES);
  await uploader.upload("a", verifiedRanges(file, "here", read, FRAME_BYTES, new BufferPool()));
  expect(Buffer.concat(arrived).equals(stored)).toBe(true);
  expect([...sentFrom].every((buffer) => readInto.has(buffer))).toBe(true);
  expect(readInto.size).toBeLessThanOrEqual(PARTS_AT_ONCE + 5);
});

test("only an adapter's own read is given memory, since a subclass or a wrapper might keep what it returns", async () => {
  const plain = new FsDirectory(scratchFolder());
  await plain.create("a", noise(9));
  class Keeping extends FsDirectory {
    read(name, options) {
      return super.read(name, options);
    }
  }
  const fills = async (directory) => {
    const into = new Uint8Array(9);
    const bytes = await new Store(directory).read("a", new Io(), { offset: 0, length: 9, into });
    return bytes.buffer === into.buffer;
  };
  const directories = [plain, new Keeping(plain.location), wrap(plain, {})];
  expect(await Promise.all(directories.map(fills))).toEqual([true, false, false]);
});

test("the next large file is read while the one before is completed, and after an upload that was dropped", async () => {
  const [from, to] = [new MemoryDirectory(), new MemoryDirectory()];
  const source = await open(from, { schema: SCHEMA });
  const { blob } = bulky("", RANGE_BYTES / 2);
  for (const id of ["a", "b", "c"]) await source.put({ id, blob });
  const dropped = new Set();
  const finishing = [];
  const replica = wrap(to, {
    async upload(name, chunks) {
      if (!dropped.has(name)) {
        dropped.add(name);
        await chunks[Symbol.asyncIterator]().next();
        throw new UnavailableError("dropped");
      }
      async function* thenWaitForAll() {
        yield* chunks;
        await new Promise(
          (resolve) => finishing.push(resolve) === 3 && finishing.map((go) => go()),
        );
      }
      await to.upload(name, thenWaitForAll());
    },
  });
  const inSeveralRanges = quick({ bytesPerSecond: RANGE_BYTES });
  expect(await replicate(from, replica, inSeveralRanges)).toMatchObject({ files: 3 });
  expect(await (await open(to)).get("c")).toEqual({ id: "c", blob });
});
