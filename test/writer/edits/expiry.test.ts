import { expect, test } from "vitest";
import { filled, idsIn, range, segmentSizes, watched } from "../support.js";

const day = (n) => new Date(Date.UTC(2026, 0, n));
const doc = (n) => ({ id: `d${n}`, when: day(n), n });
const before = (n) => ({ range: { field: "when", lt: day(n) } });

/** Three segments of ten days each, and another process that notes the segments which it reads. */
async function archive(make = doc) {
  const reads = [];
  const directory = watched((operation, name) => operation === "read" && reads.push(name));
  const batches = range(3, (batch) => range(10, (i) => make(10 * batch + i + 1)));
  const index = await (await filled(batches, { directory })).again();
  const names = (await index.info()).segments.map(({ name }) => name);
  reads.length = 0;
  return { index, segmentsRead: () => names.flatMap((name, i) => (reads.includes(name) ? i : [])) };
}

test.each([
  ["a range", before(15)],
  ["a range in the query language", "when:<2026-01-15"],
  ["two bounds as clauses", "when:>=2026-01-01 AND when:<2026-01-15"],
  ["a filter", { bool: { filter: { when: { lt: day(15) } } } }],
])("%s drops the segments inside it unread, and reads only the one it cuts", async (_, query) => {
  const { index, segmentsRead } = await archive();
  expect(await index.deleteByQuery(query)).toMatchObject({ deleted: 14 });
  expect(segmentsRead()).toEqual([1]);
  expect(await segmentSizes(index)).toEqual([10, 10]);
  expect(await idsIn(index)).toEqual(range(16, (i) => `d${15 + i}`));
});

test("a document without the field keeps its segment", async () => {
  const { index } = await archive((n) => (n === 3 ? { id: "undated" } : doc(n)));
  await index.update("d12", { when: null });
  expect(await index.deleteByQuery(before(21))).toMatchObject({ deleted: 18 });
  expect((await idsIn(index)).slice(0, 3)).toEqual(["undated", "d12", "d21"]);
  expect((await index.check()).ok).toBe(true);
});

test("a range sees the writer's earlier updates, and its later undeletes hold", async () => {
  const { index } = await archive();
  await index.write(async (writer) => {
    await writer.update("d1", { when: day(30) });
    await writer.update("d30", { when: day(1) });
    await writer.deleteByQuery(before(29));
    await writer.flush();
    await writer.undelete("d12");
  });
  expect(await idsIn(index)).toEqual(["d1", "d12", "d29"]);
});

test.each([
  ["an exclusion", "when:<2026-01-11 -n:3", 9],
  ["another condition", "when:<2026-01-11 AND n:>8", 2],
  ["a minimum of clauses", { bool: { should: [before(11), "n:4"], minimumShouldMatch: 2 } }, 1],
])("a range with %s deletes only what matches", async (_, query, deleted) => {
  const { index } = await archive();
  expect(await index.deleteByQuery(query)).toMatchObject({ deleted });
  expect(await index.count()).toBe(30 - deleted);
});
