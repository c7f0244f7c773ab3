// What cold calls read of segments in the large layout. The thresholds are scaled down with the index.
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { setThresholds } from "../segment/layouts.js";
import { wrap } from "../support/helpers.js";
import { seeded } from "../support/random.js";

const SEGMENT_DOCS = 20_000;
const LAYOUT = { largeSegmentDocs: 1000, runBlocks: 4, indexGroupBytes: 256, mapPageBlocks: 16 };
const ARCHIVE = { ...LAYOUT, warmBytes: 0, smallWarmBytes: 0, roundBytes: 20_000, requestBytes: 0 };
const directory = new MemoryDirectory();
let reads = [];

/** Answers in a later turn, as a real store does. */
const distant = wrap(directory, {
  read: async (name, options) => {
    if (name.startsWith("data/")) reads.push(options.length);
    await new Promise((resolve) => setImmediate(resolve));
    return directory.read(name, options);
  },
});

/** The rounds of a search, opening included, and its reads of segments. */
async function cold(query, options, index = openIndex(distant)) {
  const opened = await index;
  reads = [];
  const { stats } = await opened.search(query, { exactTotal: false, limit: 2, ...options });
  return { rounds: stats.rounds, requests: reads.length, bytes: reads.reduce((a, b) => a + b, 0) };
}

beforeAll(async () => {
  setThresholds(LAYOUT);
  const random = seeded(1);
  const index = await openIndex(directory, { schema: { body: "text" } });
  for (const first of [0, SEGMENT_DOCS]) {
    const body = (i) =>
      `${"the of ".repeat(random.int(1, 12))}${i === 17_777 ? "the needle" : random.word(9000)}`;
    await index.put(random.times(SEGMENT_DOCS, (i) => ({ id: `d${first + i}`, body: body(i) })));
  }
  await index.close();
});
beforeEach(() => setThresholds(ARCHIVE));
afterAll(() => setThresholds());

test("an absent word reads a hot area, a group of the index and a page of each segment", async () => {
  expect(await cold("needless")).toMatchObject({ rounds: 5, requests: 6 });
});

test("a word that sorts right after a long list does not read that list", async () => {
  expect(await cold("thea")).toMatchObject({ rounds: 4, requests: 4 });
});

test("a rare word reads no norms, and its documents in one round", async () => {
  // For each segment, three as above, then the symbol table, a page of the map and the window.
  expect(await cold("needle")).toMatchObject({ rounds: 6, requests: 12 });
});

test("a phrase with a rare word reads one run of its common word", async () => {
  const [rare, phrase] = [await cold("needle"), await cold('"the needle"', { exactTotal: true })];
  // For each segment: the group and the directory of "the", then a run and its positions.
  expect(phrase).toMatchObject({ rounds: 7, requests: rare.requests + 6 });
  setThresholds({ ...ARCHIVE, roundBytes: 1e9 });
  const whole = await cold('"the needle"');
  expect(whole.rounds).toBe(6);
  expect(phrase.bytes - rare.bytes).toBeLessThan((whole.bytes - rare.bytes) / 3);
});

test("a common word is counted from its entry, and ranked from a few of its runs", async () => {
  expect(await cold("the", { limit: 0, exactTotal: true })).toMatchObject({
    rounds: 5,
    requests: 6,
  });
  const ranked = await cold("the", { exactTotal: true });
  expect(ranked.rounds).toBe(7);
  setThresholds({ ...ARCHIVE, roundBytes: 1e9 });
  expect(ranked.bytes).toBeLessThan((await cold("the")).bytes);
});

test("a search that is repeated reads nothing", async () => {
  for (const query of ['"the needle"', "the", "+of +w7"]) {
    const index = openIndex(distant, { maxStaleness: "1h" });
    expect((await cold(query, {}, index)).requests).toBeGreaterThan(0);
    expect((await cold(query, {}, index)).requests).toBe(0);
  }
});

test("a list that is used again and again is completed, unless the cache is too small for that", async () => {
  const reading = async (cacheMb) => {
    const index = openIndex(distant, { maxStaleness: "1h", cacheMb });
    const read = [];
    for (let use = 0; use < 12; use++) read.push((await cold('"the needle"', {}, index)).requests);
    return read.filter((requests) => requests > 0).length;
  };
  expect([await reading(256), await reading(0.5)]).toEqual([2, 1]);
});

test("a get, and a put of one document, read one group and one page of each segment's ids", async () => {
  reads = [];
  expect(await (await openIndex(distant)).get("d25000")).toMatchObject({ id: "d25000" });
  expect(reads).toHaveLength(9);
  const index = await openIndex(distant, { autoGc: false });
  const writer = await index.writer();
  await writer.put({ id: "d25000" });
  reads = [];
  await (await writer.reader()).close();
  expect(reads).toHaveLength(6);
  await writer.rollback();
  await writer.close();
});

test("an index that is small in all keeps its five rounds, whatever its layout", async () => {
  setThresholds(LAYOUT);
  for (const query of ["needle", "the", '"the of"', "+the +needle"])
    expect((await cold(query)).rounds, query).toBe(5);
});
