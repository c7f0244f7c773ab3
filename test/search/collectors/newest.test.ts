import { afterAll, beforeAll, expect, test } from "vitest";
import { MemoryDirectory } from "../../../adapters/memory/index.js";
import { openIndex } from "../../../src/index.js";
import { setThresholds } from "../../segment/layouts.js";
import { idsOf, wrap } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";
import { NO_MERGES } from "../world.js";

const SIZES = [17_000, 17_000, 17_000, 300];
const directory = new MemoryDirectory();
const distant = wrap(directory, {
  read: (...args) => new Promise(setImmediate).then(() => directory.read(...args)),
});
const cold = async (query, options) => (await openIndex(distant)).search(query, options);
const docs = [];

beforeAll(async () => {
  setThresholds({ largeSegmentDocs: 1000, runBlocks: 4, requestBytes: 512 });
  const random = seeded(1);
  const schema = { body: "text", time: "number", host: "keyword" };
  const index = await openIndex(directory, { schema, writer: { mergePolicy: NO_MERGES } });
  for (const size of SIZES) {
    const batch = random.times(size, (i) => {
      const n = docs.length + i;
      const words = `${"common ".repeat(random.int(0, 9))}${n < 40 ? "old" : random.word(9)}`;
      const time = n % 5000 === 17 ? undefined : n + random.int(0, 30);
      return { id: `d${n}`, body: words, time, host: `h${n % 3}` };
    });
    await index.put(batch);
    docs.push(...batch);
  }
  await index.close();
});
afterAll(() => setThresholds());

test.each([
  ["common", {}],
  ["+common +w2", {}],
  ['"common w3" w8', {}],
  ["common -w1", { filter: { host: "h1" } }],
  ["old", {}],
  ["*", { filter: { host: "h2" } }],
  ["ol*", {}],
])("pages of %s in time order are those of a sort of all matches", async (query, rest) => {
  for (const sort of ["-time", ["time", "-host"]]) {
    // Facets need every match, so this search leaves out no block.
    const whole = await cold(query, { ...rest, sort, limit: 2520, facets: ["host"] });
    for (const exactTotal of [true, false]) {
      const options = { ...rest, sort, exactTotal };
      const first = await cold(query, { ...options, cursor: true });
      const second = await cold(query, { ...options, offset: 2490, cursor: first.cursor });
      expect(first.hits).toEqual(whole.hits.slice(0, 10));
      expect(second.hits).toEqual(whole.hits.slice(2500, 2510));
      for (const { total, totalExact } of [first, second]) {
        expect(totalExact || !exactTotal).toBe(true);
        expect(totalExact ? total : Math.max(total, whole.total)).toBe(whole.total);
      }
    }
  }
});

test("the newest ten with a word read a small part of its postings, in no more rounds", async () => {
  const absent = (await cold("absent", { sort: "-time" })).stats;
  const whole = (await cold("common", { sort: { field: "time", missing: "first" } })).stats;
  const { stats, total } = await cold("common", { sort: "-time" });
  expect(total).toBe(docs.filter(({ body }) => body.includes("common")).length);
  expect(stats.bytes - absent.bytes).toBeLessThan((whole.bytes - absent.bytes) / 2);
  expect(stats.rounds).toBeLessThanOrEqual(whole.rounds);
});

test("without scores or an exact total, segments that cannot reach the page stay unopened", async () => {
  const options = { sort: "-time", filter: { host: "h1" }, trace: true };
  const files = ({ stats }) => new Set(stats.trace.map(({ name }) => name)).size;
  const [exact, cheap] = [
    await cold("*", options),
    await cold("*", { ...options, exactTotal: false }),
  ];
  expect(idsOf(cheap)).toEqual(idsOf(exact));
  expect(files(exact) - files(cheap)).toBe(2);
});
