import { describe, expect, test } from "vitest";
import { DocCountMergePolicy, leavesOf, TieredMergePolicy } from "../../../src/expert/index.js";
import { UnavailableError } from "../../../src/index.js";
import { Io } from "../../../src/store/io.js";
import { all } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";
import { docsIn, filled, fresh, idsIn, range, segmentSizes, watched } from "../support.js";

const batches = (count, size) =>
  range(count, (b) => range(size, (i) => ({ id: `${b}-${i}`, body: `w${b} w${i}`, n: i })));
const PAIRS = new DocCountMergePolicy({ mergeFactor: 2 });

test("flushes, merges and commits are events, and a listener that throws harms nothing", async () => {
  const index = await fresh({ writer: { mergePolicy: new TieredMergePolicy({ mergeFactor: 2 }) } });
  for (const batch of batches(2, 3)) await index.put(batch);
  const [bytes, ms] = [expect.any(Number), expect.any(Number)];
  expect(index.events().slice(2)).toEqual([
    { type: "flush", reason: "commit", documents: 3, edits: 0, bytes, ms },
    { type: "mergeStart", segments: 2, documents: 6, bytes },
    { type: "merge", segments: 2, documents: 6, bytes: (await index.info()).bytes, ms },
    { type: "commit", generation: 3, added: 3, deleted: 0, updated: 0, undeleted: 0 },
  ]);
  for (const onEvent of [() => JSON.parse("{"), async () => JSON.parse("{")]) {
    await using writer = await index.writer({ onEvent });
    await writer.put({});
  }
  expect(await index.count()).toBe(8);
});

test("the policy by document count keeps documents in the order in which they were put", async () => {
  const random = seeded(1);
  const index = await fresh({
    writer: { mergePolicy: new DocCountMergePolicy({ mergeFactor: 3 }) },
  });
  const ids = [];
  for (let i = 0; i < 20; i++)
    ids.push(...(await index.put(range(random.pick([1, 5, 60]), () => ({})))).ids);
  expect(await idsIn(index)).toEqual(ids);
  expect((await segmentSizes(index)).length).toBeLessThan(10);
});

test("a policy of one's own is followed, and an impossible answer is refused", async () => {
  const index = await filled(batches(2, 2));
  const putWith = async (select) =>
    (await index.again({ writer: { mergePolicy: { select } } })).put({ id: "new" });
  await expect(putWith(() => [[0, 7]])).rejects.toThrow("the merge policy gave [[0,7]]");
  await putWith((segments) => (segments.length === 3 ? [[0, 2]] : []));
  expect(await idsIn(index)).toEqual(["0-0", "0-1", "new", "1-0", "1-1"]);
});

test("merge goes down to a number of segments, keeps the order, and then has nothing to do", async () => {
  const index = await filled(batches(40, 2));
  const ids = await idsIn(index);
  await index.merge({ maxSegments: 3 });
  expect(await segmentSizes(index)).toHaveLength(3);
  await index.merge();
  expect(await segmentSizes(index)).toEqual([80]);
  expect(await idsIn(index)).toEqual(ids);
  expect(await index.merge()).toMatchObject({ applied: false });
});

test("deleted documents are reclaimed on demand, and by the policy once they are many", async () => {
  const index = await filled(batches(2, 1000));
  await index.delete("1-0");
  await index.merge({ deletesOnly: true });
  expect(await segmentSizes(index)).toEqual([1000, 999]);
  await expect(index.merge({ deletesOnly: true, maxSegments: 1 })).rejects.toThrow("either");
  await (await index.again({ writer: {} })).deleteByQuery("n:[500 TO *]");
  expect(await segmentSizes(index)).toEqual([500, 499]);
});

test("a merge gives the postings, offsets and scores of the same documents put at once", async () => {
  const random = seeded(2);
  const schema = { body: { type: "text", offsets: true }, plain: "text", tag: "keyword" };
  const text = () => random.times(random.int(0, 12), () => random.word(30)).join(" ");
  const docs = range(1500, (i) => ({
    id: `${i}`,
    body: text(),
    plain: text(),
    tag: random.word(3),
  }));
  const merged = await filled(
    range(3, (i) => docs.slice(500 * i, 500 * i + 500)),
    { schema },
  );
  await merged.delete(range(100, (i) => `${7 * i}`));
  await merged.merge();
  const contents = async (index) => {
    const [leaf] = leavesOf(await index.snapshot());
    const fieldOf = async (name) => {
      const terms = await all(leaf.terms(name));
      const postings = terms.map(async ({ term }) => [
        ...(await leaf.postings(name, term, { occurrences: name !== "tag" })),
      ]);
      return [await leaf.fieldStats(name), terms, await Promise.all(postings)];
    };
    return JSON.stringify([
      await Promise.all(Object.keys(schema).map(fieldOf)),
      (await index.search("w1 w9")).hits,
    ]);
  };
  expect(await contents(merged)).toBe(
    await contents(await filled([await docsIn(merged)], { schema })),
  );
});

test("the size of term blocks is a setting", async () => {
  const docs = range(1200, (i) => ({ body: `w${i}` }));
  const blocksWith = async (termBlockSize) => {
    const [segment] = (await (await filled([docs], { writer: { termBlockSize } })).snapshot())
      .reader.leaves;
    const io = new Io();
    return (await (await segment.open(io)).terms("body").blocks({ withPostings: true }, io)).length;
  };
  expect([await blocksWith(10), await blocksWith(100)]).toEqual([120, 12]);
});

test("flushes share a compression table while it suits them, and a merge keeps it", async () => {
  const random = seeded(3);
  const index = await filled([]);
  const writer = await index.writer({ maxBufferedDocs: 700 });
  const docs = range(2100, (i) => {
    const text = random.times(500, () => random.word(9999)).join(" ");
    return { id: `${i}`, text: i < 1400 ? text : text.toUpperCase() };
  });
  for (const doc of docs) await writer.put(doc);
  await writer.delete("5");
  await writer.commit();
  const io = new Io();
  const tablesOf = async ({ reader }) =>
    Promise.all(
      reader.leaves.map(async (segment) => (await segment.openFile(io)).documents().table(io)),
    );
  const before = await tablesOf(await index.snapshot());
  await writer.merge();
  const tables = [...before, ...(await tablesOf(await index.snapshot()))];
  expect(tables.map((table) => table.equals(tables[0]))).toEqual([true, true, false, true]);
  expect(await docsIn(index)).toEqual(docs.toSpliced(5, 1));
});

describe("between a merge and its commit", () => {
  /** Runs `meanwhile` in another process, after a merge has been made and before it is committed. */
  async function raced(before, meanwhile) {
    let race = null;
    const directory = watched((_, name) => name.startsWith("commits/") && race?.());
    const index = await filled(batches(2, 3), { directory });
    const other = await index.again();
    await before(other);
    race = () => {
      if (index.events("merge").length === 0) return;
      race = null;
      return meanwhile(other);
    };
    const writer = await index.writer({ mergePolicy: PAIRS });
    await writer.commit({ userData: {} });
    expect(race).toBeNull();
    expect(await index.check()).toMatchObject({ damage: [] });
    return index;
  }

  test("updates and deletes that arrive survive it, and it is not done again", async () => {
    const index = await raced(
      (other) => other.update(["0-0", "1-1"], { n: 10, tag: "early" }),
      async (other) => {
        await other.update(["0-0", "1-0"], { n: 20, tag: "late" });
        await other.delete("0-2");
      },
    );
    expect(await segmentSizes(index)).toEqual([6]);
    expect(index.events("merge")).toHaveLength(1);
    expect((await docsIn(index)).map(({ n }) => n)).toEqual([20, 1, 20, 10, 2]);
    expect([await index.count("+tag:late +n:20"), await index.count("tag:early")]).toEqual([2, 1]);
  });

  test("a document that is undeleted is not lost to it", async () => {
    const index = await raced(
      (other) => other.delete("0-1"),
      (other) => other.undelete("0-1"),
    );
    expect(await index.get("0-1")).toMatchObject({ n: 1 });
  });

  test("an update that a restore takes back does not return with it", async () => {
    const index = await raced(
      (other) => other.update("0-1", { n: 99 }),
      (other) => other.restore(3),
    );
    expect(await index.get("0-1")).toMatchObject({ n: 1 });
  });
});

describe("merges of a writer's own flushes", () => {
  const random = seeded(4);
  /** Makes a segment so large that it is not read whole, and only a merge reads its documents. */
  const ballast = random.times(40_000, () => random.int(0, 1e6).toString(36)).join("");

  /** `onRead` is awaited when a merge reads stored documents. */
  async function flushing(onRead) {
    const directory = watched(
      (operation, _, { offset, length } = {}) =>
        operation === "read" && offset < 30_000 && length > 70_000 && onRead(),
    );
    const index = await fresh({ directory });
    const writer = await index.writer({ mergePolicy: PAIRS });
    const flush = (id) => writer.put({ id, ballast }).then(() => writer.flush());
    return { index, writer, flush };
  }

  test("run beside it, and hold it back when they fall behind", async () => {
    let release = () => {};
    const released = new Promise((resolve) => {
      release = resolve;
    });
    const { index, writer, flush } = await flushing(() => released);
    for (const id of "abcd") await flush(id);
    const fifth = flush("e");
    await new Promise(setImmediate);
    expect([index.events("flush").length, index.events("merge").length]).toEqual([4, 0]);
    release();
    await fifth;
    expect(index.events("stall")).toHaveLength(1);
    await writer.close();
    expect(await idsIn(index)).toEqual([..."abcde"]);
    expect((await segmentSizes(index)).length).toBeLessThan(3);
  });

  test("lose nothing when they fail", async () => {
    let failing = true;
    const { index, writer, flush } = await flushing(
      () => failing && Promise.reject(new UnavailableError("down")),
    );
    for (const id of "ab") await flush(id);
    await writer.close();
    expect(index.events("mergeFailed")[0]).toMatchObject({
      segments: 2,
      error: { code: "unavailable" },
    });
    await expect(index.merge()).rejects.toThrow("down");
    expect(await index.dataFiles()).toHaveLength(2);
    failing = false;
    await index.merge();
    expect(await idsIn(index)).toEqual(["a", "b"]);
  });
});
