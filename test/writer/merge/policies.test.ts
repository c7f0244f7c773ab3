import { expect, test } from "vitest";
import { DocCountMergePolicy, TieredMergePolicy } from "../../../src/expert/index.js";
import { openIndex } from "../../../src/index.js";
import { all } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";
import { range } from "../support.js";

const MB = 2 ** 20;
/** Each document takes a kilobyte. */
const segment = (maxDoc, more = {}) => ({
  bytes: 1024 * maxDoc,
  maxDoc,
  numDocs: maxDoc,
  merging: false,
  ...more,
});
const sized = (...sizes) => sizes.map((maxDoc) => segment(maxDoc));
const POLICIES = [TieredMergePolicy, DocCountMergePolicy].map((Policy) => [Policy.name, Policy]);

/** Flushes segments of these sizes, and merges whatever the policy asks for. */
function simulate(policy, flushes) {
  let segments = [];
  let [written, most] = [0, 0];
  for (const size of flushes) {
    segments.push(segment(size));
    written += size;
    for (let [group] = policy.select(segments); group; [group] = policy.select(segments)) {
      const docs = group.reduce((sum, place) => sum + segments[place].maxDoc, 0);
      written += docs;
      segments = segments.flatMap((one, i) =>
        i === Math.min(...group) ? segment(docs) : group.includes(i) ? [] : one,
      );
    }
    most = Math.max(most, segments.length);
  }
  return { segments, most, rewrites: written / flushes.reduce((sum, size) => sum + size) };
}

test.each(POLICIES)(
  "%s does not over-merge flushes that are small or uneven (LUCENE-845)",
  (_, Policy) => {
    const random = seeded(1);
    for (const size of [
      () => 1,
      () => 37,
      () => random.int(20, 2000),
      () => (random.chance(0.05) ? 5000 : 3),
    ]) {
      const { most, rewrites } = simulate(new Policy(), range(2000, size));
      expect(rewrites).toBeLessThan(6);
      expect(most).toBeLessThan(45);
    }
  },
);

test.each(POLICIES)("%s merges when there are as many segments as its factor", (_, Policy) => {
  const policy = new Policy({ mergeFactor: 3 });
  expect(policy.select(sized(100, 100))).toEqual([]);
  expect(policy.select(sized(9000, 100, 100, 100))).toEqual([[1, 2, 3]]);
  expect(policy.select([...sized(100, 100), segment(100, { merging: true })])).toEqual([]);
});

test.each(POLICIES)("%s keeps to the largest size and number of documents", (_, Policy) => {
  for (const limit of [{ maxSegmentMb: 1 }, { maxSegmentDocs: MB / 1024 }]) {
    const { segments } = simulate(
      new Policy(limit),
      range(500, () => 30),
    );
    const largest = Math.max(...segments.map(({ bytes }) => bytes));
    expect(largest).toBeLessThanOrEqual(MB);
    expect(largest).toBeGreaterThan(MB / 2);
  }
});

test.each(POLICIES)("%s rewrites a segment that has too many deletions", (_, Policy) => {
  const segments = [segment(9000, { numDocs: 7000 }), segment(100, { numDocs: 50 })];
  expect(new Policy().select(segments)).toEqual([[1]]);
  expect(new Policy({ maxDeletedShare: 0.1 }).select(segments)).toEqual([[0], [1]]);
  expect(new Policy({ maxDeletedShare: 1 }).select(segments)).toEqual([]);
});

test("segments below the minimum count as being of like size", () => {
  const segments = sized(900, 100, 11);
  expect(new TieredMergePolicy({ mergeFactor: 3 }).select(segments)).toEqual([]);
  expect(new TieredMergePolicy({ mergeFactor: 3, minSegmentMb: 1 }).select(segments)).toEqual([
    [2, 1, 0],
  ]);
  expect(new DocCountMergePolicy({ mergeFactor: 3 }).select(segments)).toEqual([]);
  expect(
    new DocCountMergePolicy({ mergeFactor: 3, minSegmentDocs: 1000 }).select(segments),
  ).toEqual([[0, 1, 2]]);
});

test("only the tiered policy joins segments that are not neighbours", () => {
  const segments = sized(100, 9000, 100);
  expect(new TieredMergePolicy({ mergeFactor: 2 }).select(segments)).toEqual([[0, 2]]);
  expect(new DocCountMergePolicy({ mergeFactor: 2 }).select(segments)).toEqual([[0, 1]]);
});

test("the tiered policy joins only neighbours among segments in the order of a time", () => {
  const policy = new TieredMergePolicy({ mergeFactor: 2 });
  const timed = (...ranges) =>
    sized(100, 9000, 100).map((one, i) => ({ ...one, bounds: { n: [0, 9], time: ranges[i] } }));
  expect(policy.select(timed([0, 12], [10, 21], [19, 30]))).toEqual([[0, 1]]);
  expect(policy.select(timed([20, 30], [10, 20], [0, 10]))).toEqual([[0, 1]]);
  expect(policy.select(timed([0, 30], [1, 29], [2, 31]))).toEqual([[0, 2]]);
  expect(policy.select(timed([5, 5], [5, 5], [5, 5]))).toEqual([[0, 2]]);
});

test("merges keep the times of a log in order, and the segments few, however uneven the commits", async () => {
  const random = seeded(3);
  const index = await openIndex("memory://", { schema: { time: "date", line: "text" } });
  let time = 0;
  for (let commit = 0; commit < 60; commit++) {
    const line = () => ({ time: new Date(time++), line: random.word(9000) });
    await index.put(random.times(random.chance(0.3) ? 900 : 5, line));
  }
  const times = (await all(index.export())).map((doc) => doc.time.getTime());
  expect(times).toEqual(range(time, (i) => i));
  expect((await index.info()).segments.length).toBeLessThan(20);
  await index.close();
});

test("impossible settings are refused by name", () => {
  expect(() => new TieredMergePolicy({ mergeFactor: 1 })).toThrow("mergeFactor");
  expect(() => new TieredMergePolicy({ minSegmentMb: 2, maxSegmentMb: 1 })).toThrow("minSegmentMb");
  expect(() => new DocCountMergePolicy({ minSegmentMb: 1 })).toThrow("minSegmentMb");
});
