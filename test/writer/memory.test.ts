import { expect, test } from "vitest";
import { idsOf } from "../support/helpers.js";
import { seeded } from "../support/random.js";
import { filled, fresh, idsIn, NO_MERGES, range, segmentSizes } from "./support.js";

const flushesOf = (index) =>
  index.events("flush").map(({ reason, documents, edits }) => [reason, documents, edits]);

test("buffered documents, deletes and updates are counted, and a flush gives their memory back", async () => {
  const writer = await (await fresh()).writer();
  const empty = writer.ramBytesUsed;
  const growth = async (change) => {
    const before = writer.ramBytesUsed;
    for (let i = 0; i < 1000; i++) await change(`${i}`.padEnd(100, "x"));
    return writer.ramBytesUsed - before;
  };
  expect(await growth((text) => writer.put({ stored: text }))).toBeGreaterThan(100_000);
  expect(await growth((text) => writer.delete(text))).toBeGreaterThan(100_000);
  expect(await growth((text) => writer.update("a", { tag: text }))).toBeGreaterThan(100_000);
  expect(writer).toMatchObject({ bufferedDocs: 1000, bufferedDeletes: 2000 });
  await writer.flush();
  expect(writer).toMatchObject({ bufferedDocs: 0, bufferedDeletes: 0, ramBytesUsed: empty });
});

test.each([
  [
    "puts",
    2000,
    (writer, random) => writer.put({ body: random.times(30, () => random.word(9999)).join(" ") }),
  ],
  ["deletes", 20_000, (writer, random) => writer.delete(`${random.next()}`)],
  ["updates", 10_000, (writer, random) => writer.update("a", { n: random.next() })],
])("%s are flushed before they outgrow the budget", async (_, count, change) => {
  const index = await fresh();
  const writer = await index.writer({ ramBudgetMb: 0.75, mergePolicy: NO_MERGES });
  const random = seeded(1);
  let peak = 0;
  for (let i = 0; i < count; i++) {
    await change(writer, random);
    peak = Math.max(peak, writer.ramBytesUsed);
  }
  expect(peak).toBeLessThan(0.75 * 2 ** 20);
  expect(new Set(flushesOf(index).map(([reason]) => reason))).toEqual(new Set(["budget"]));
});

test("a writer flushes by documents, by deletes and on demand, and shows nothing before it commits", async () => {
  const index = await fresh();
  const writer = await index.writer({ maxBufferedDocs: 3, maxBufferedDeletes: 2 });
  for (const id of "abcd") await writer.put({ id });
  for (const id of "abx") await writer.delete(id);
  await writer.flush();
  await writer.flush();
  expect(flushesOf(index)).toEqual([
    ["documents", 3, 0],
    ["deletes", 1, 2],
    ["flush", 0, 1],
  ]);
  expect(await index.count()).toBe(0);
  await writer.commit();
  expect(await idsIn(index)).toEqual(["c", "d"]);
});

test("calls that are not awaited take effect in their order, across flushes", async () => {
  const index = await fresh();
  const writer = await index.writer({ maxBufferedDocs: 2 });
  const calls = range(9, (n) => [
    writer.put({ id: `${n % 3}`, n }),
    n === 7 && writer.delete(["0", "2"]),
  ]);
  await Promise.all([...calls.flat(), writer.close()]);
  expect((await index.search({ all: {} }, { sort: "n" })).hits.map(({ doc }) => doc.n)).toEqual([
    7, 8,
  ]);
});

test("a limit on tokens cuts what is indexed, keeps what is stored, and reports each cut", async () => {
  const long = { id: "long", body: ["one two", "three four"] };
  const index = await filled([[long, { id: "fits", body: "two three four" }]], {
    writer: { maxTokensPerField: 3 },
  });
  expect(index.events("truncated")).toEqual([
    { type: "truncated", id: "long", field: "body", limit: 3 },
  ]);
  expect(await index.count("three")).toBe(2);
  expect(idsOf(await index.search("four"))).toEqual(["fits"]);
  expect(await index.get("long")).toEqual(long);
});

test("a snapshot reports what it holds and what it has cached", async () => {
  const index = await filled([range(3000, (i) => ({ body: `w${i}` }))]);
  const snapshot = await (await index.again()).snapshot();
  const before = snapshot.memory;
  await snapshot.search("w1");
  expect(before.heldBytes).toBeGreaterThan(0);
  expect(snapshot.memory.cacheBytes).toBeGreaterThan(before.cacheBytes);
});

test("an update of every document is buffered as one entry, and written a block at a time", async () => {
  const index = await filled([range(10_000, (i) => ({ id: `${i}`, n: i }))]);
  const writer = await index.writer({ ramBudgetMb: 0.1 });
  const empty = writer.ramBytesUsed;
  await writer.updateByQuery({ all: {} }, { n: 1, tag: "all" });
  await using reader = await writer.reader();
  expect(await reader.count("+n:1 +tag:all")).toBe(10_000);
  expect(writer.ramBytesUsed - empty).toBeLessThan(10_000);
  expect(await writer.commit()).toMatchObject({ updated: 10_000 });
  expect(await segmentSizes(index)).toEqual([10_000]);
});

test.each([
  { ramBudgetMb: 0 },
  { maxBufferedDocs: 1.5 },
  { termBlockSize: 0 },
  { mergePolicy: {} },
  { ramBudget: 1 },
])("the setting %j is refused by name", async (settings) => {
  const refusal = {
    code: "invalid_input",
    message: expect.stringContaining(Object.keys(settings)[0]),
  };
  await expect((await fresh()).writer(settings)).rejects.toMatchObject(refusal);
  await expect(fresh({ writer: settings })).rejects.toMatchObject(refusal);
});
