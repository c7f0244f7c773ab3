import { beforeAll, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { all, wrap } from "../support/helpers.js";
import { seeded } from "../support/random.js";

const SEGMENT_DOCS = 20_000;
const directory = new MemoryDirectory();

/** Answers in a later turn, as a real store does. */
const distant = wrap(directory, {
  read: (...args) =>
    new Promise((resolve) => setImmediate(resolve)).then(() => directory.read(...args)),
});
const cold = async (query, options) => (await openIndex(distant)).search(query, options);

beforeAll(async () => {
  const random = seeded(1);
  const schema = { body: "text", tag: "keyword", rising: "number", noise: "number" };
  const index = await openIndex(directory, { schema });
  for (const first of [0, SEGMENT_DOCS]) {
    const doc = (i) => ({
      id: `d${first + i}`,
      body: `all ${random.word()} ${random.word()} ${first + i === 777 ? "needle" : ""}`,
      tag: random.word(20),
      rising: first + i + random.next(),
      noise: random.next(),
    });
    await index.put(random.times(SEGMENT_DOCS, doc));
  }
  await index.delete(["d5", "d30000"]);
  await index.close();
});

/** The bytes of one column block of fractions, and a little for frames. */
const BLOCK_BYTES = 2048 * 8 * 1.5;

test("a cold search with a filter, a sort and a facet takes at most one round more than a plain one", async () => {
  const plain = await cold("w3");
  const facets = { tag: {}, noise: { interval: 0.25, stats: true } };
  const filter = { rising: { gte: 3000.5 }, tag: ["w1", "w2"] };
  const full = await cold("w3", { filter, sort: ["tag", "-noise", "id"], facets, highlight: true });
  expect(full.hits).toHaveLength(10);
  expect(plain.stats.rounds).toBe(5);
  expect(full.stats.rounds).toBe(6);
  expect((await cold("w3", { filter, facets })).stats.rounds).toBe(5);
});

test("a sort reads only the blocks that can hold a hit, on later pages too", async () => {
  const plain = (await cold("all")).stats.bytes;
  const first = await cold("all", { sort: "-rising", offset: 9000, cursor: true });
  const second = await cold("all", { sort: "-rising", cursor: first.cursor });
  expect(second.hits[0].id).toBe("d30989");
  expect((await cold("all", { sort: "-rising" })).stats.bytes - plain).toBeLessThan(BLOCK_BYTES);
  expect(second.stats.bytes - plain).toBeLessThan(2 * BLOCK_BYTES);
  expect((await cold("all", { sort: "noise" })).stats.bytes - plain).toBeGreaterThan(
    10 * BLOCK_BYTES,
  );
});

test("sorts and facets read only the blocks that hold a match", async () => {
  const plain = (await cold("needle")).stats.bytes;
  const { stats } = await cold("needle", { sort: "noise", facets: { noise: { stats: true } } });
  expect(stats.bytes - plain).toBeLessThan(BLOCK_BYTES);
});

test("a filter reads no segment that it rules out, and only the blocks at its edges", async () => {
  const read = async (query, filter) => {
    const { trace, bytes } = (await cold(query, { filter, limit: 0, trace: true })).stats;
    return { files: new Set(trace.map(({ name }) => name)), bytes };
  };
  const [everything, range] = [
    await read("*"),
    await read("*", { rising: { gte: 100, lt: 15_000 } }),
  ];
  // The other segment, and its deletions.
  expect([...everything.files].filter((name) => !range.files.has(name))).toHaveLength(2);
  expect(range.bytes - everything.bytes).toBeLessThan(2 * BLOCK_BYTES);
  expect((await cold("all", { filter: { rising: { lt: 0 } } })).stats.rounds).toBe(3);
});

test("a block that lies within one bucket is counted unread", async () => {
  const plain = (await cold("all", { limit: 0 })).stats.bytes;
  const { facets, stats } = await cold("all", {
    limit: 0,
    facets: { rising: { interval: SEGMENT_DOCS } },
  });
  expect(facets.rising.buckets.map(({ count }) => count)).toEqual([
    SEGMENT_DOCS - 1,
    SEGMENT_DOCS - 1,
  ]);
  expect(stats.bytes).toBe(plain);
});

test("a timeout stops a call that waits for the store", async () => {
  let stalled = false;
  const index = await openIndex(
    wrap(directory, {
      read: (...args) => (stalled ? new Promise(() => {}) : directory.read(...args)),
    }),
  );
  stalled = true;
  const stopped = { code: "unavailable", message: expect.stringContaining("timeout of 5 ms") };
  await expect(index.search("all", { timeout: 5 })).rejects.toMatchObject(stopped);
  await expect(index.count("all", { timeout: "5ms" })).rejects.toMatchObject(stopped);
});

test.each([undefined, ["_score", "noise"]])(
  "an abort stops a query that is computing (sort %j)",
  async (sort) => {
    const snapshot = await (await openIndex(directory)).snapshot();
    let scored = 0;
    const similarity = () => () => ++scored && 1;
    await snapshot.search("all", { similarity, sort, limit: 10_000 });
    const whole = scored;

    // Everything is cached now, so the timer gets its turn only if the search gives it one.
    const controller = new AbortController();
    const stall = () => {
      setImmediate(() => controller.abort(new Error("enough")));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    };
    scored = 0;
    const slow = () => () => {
      if (++scored === 1000) stall();
      return 1;
    };
    const search = snapshot.search("all", {
      similarity: slow,
      sort,
      limit: 10_000,
      signal: controller.signal,
    });
    await expect(search).rejects.toThrow("enough");
    if (sort) expect(scored).toBeLessThan(whole / 2);
  },
);

test("an abort ends a scan", async () => {
  const controller = new AbortController();
  const hits = (await openIndex(directory)).scan("all", { signal: controller.signal });
  await hits.next();
  controller.abort(new Error("enough"));
  await expect(all(hits)).rejects.toThrow("enough");
});
