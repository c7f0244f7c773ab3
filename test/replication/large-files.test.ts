import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { UnavailableError } from "../../src/index.js";
import { RANGE_BYTES, verifiedRanges } from "../../src/replication/transfer.js";
import { FRAME_BYTES, Framer } from "../../src/store/frames.js";
import { Requests } from "../../src/store/remote/requests.js";
import { PARTS_AT_ONCE, Uploader } from "../../src/store/remote/uploader.js";
import { noise } from "../../src/testing/contract-checks.js";
import { wrap } from "../support/helpers.js";
import { replicate } from "./engine.js";
import { bulky, open, quick, SCHEMA } from "./support.js";

test("a copy holds a bounded number of ranges and parts, and a slow part keeps its bytes", async () => {
  const framer = new Framer("0123456789abcdef");
  const stored = Buffer.from(noise(20.5 * FRAME_BYTES));
  framer.seal(stored);
  const file = {
    name: "a",
    id: "0123456789abcdef",
    length: stored.length,
    checksum: framer.checksum,
  };
  const [sentFrom, arrived] = [new Set(), []];
  let [held, mostHeld] = [0, 0];
  async function read({ offset, length }) {
    mostHeld = Math.max(mostHeld, ++held);
    return new Uint8Array(stored.subarray(offset, offset + length));
  }
  let lastPartCame = null;
  const waiting = new Promise((resolve) => {
    lastPartCame = resolve;
  });
  async function send({ number, bytes }) {
    if (bytes.length < FRAME_BYTES) lastPartCame();
    else sentFrom.add(bytes.buffer);
    if (number === 0) await waiting;
    await new Promise((resolve) => setTimeout(resolve));
    arrived[number] = Buffer.from(bytes);
    held--;
  }
  const service = { begin: async () => ({ send, complete: async () => {} }) };
  const uploader = new Uploader(service, new Requests(service, {}), FRAME_BYTES);
  await uploader.upload("a", verifiedRanges(file, "here", read, FRAME_BYTES));
  expect(Buffer.concat(arrived).equals(stored)).toBe(true);
  expect(sentFrom.size).toBeLessThanOrEqual(PARTS_AT_ONCE + 2);
  expect(mostHeld).toBeLessThanOrEqual(PARTS_AT_ONCE + 5);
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
