import { beforeAll, expect, test, vi } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { defaultSearchMb, MemoryAccount, searchMemoryInUse } from "../../src/search/memory.js";
import { SegmentColumn } from "../../src/segment/column.js";
import { takeTurn } from "../../src/util/take-turn.js";

const DOCS = 12_000;
const directory = new MemoryDirectory();
const many = (length, make) => Array.from({ length }, (_, i) => make(i));

beforeAll(async () => {
  const schema = { t: "text", n: "number", k: "keyword", v: { type: "vector", dimensions: 2 } };
  const index = await openIndex(directory, { schema });
  const doc = (i) => ({ id: `d${i}`, t: `a word${i}`, n: (i * 37) % 5000, k: `k${i}`, v: [i, 1] });
  await index.put([...many(DOCS, doc), { id: "long", t: "x y ".repeat(20_000) }]);
  await index.close();
});

test.each([
  ["query", many(500, (i) => `n:>${i}`).join(" "), {}],
  ["query", "word*~2 word1~2 *1", { lenient: true }],
  ["facets", "a", { facets: ["k"] }],
  ["sort", "a", { sort: ["n", "id"] }],
  ["documents", "a", { limit: 10_000 }],
  ["explanations", "a", { limit: 1000, explain: true }],
  ["highlights", "x", { highlight: true }],
  ["vectors", { knn: { field: "v", vector: [1, 1], k: 5000 } }, {}],
])("a search is refused when its %s would exceed its memory", async (use, query, options) => {
  const index = await openIndex(directory);
  const before = searchMemoryInUse();
  await index.search(query, options);
  await expect(index.search(query, { ...options, maxMemoryMb: 0.7 })).rejects.toMatchObject({
    code: "invalid_input",
    message: expect.stringMatching(`its 0.7 MiB of memory, mostly for its ${use}.*maxMemoryMb`),
  });
  expect(searchMemoryInUse()).toBeCloseTo(before);
});

test("counts and suggestions have a budget too", async () => {
  const index = await openIndex(directory);
  await expect(index.count("*1*", { maxMemoryMb: 0.1 })).rejects.toThrow(/0.1 MiB/);
  await expect(index.suggest("wor", { maxMemoryMb: 0.1 })).rejects.toThrow(/0.1 MiB/);
});

test("a search that runs out of memory does not fail another that shares its reads", async () => {
  const index = await openIndex(directory);
  const searches = [0.01, 100].map((maxMemoryMb) => index.search("a", { sort: "k", maxMemoryMb }));
  const [small, large] = await Promise.allSettled(searches);
  expect([small.status, large.status]).toEqual(["rejected", "fulfilled"]);
});

test("when large searches have taken the shared budget, only small ones still run", async () => {
  const index = await openIndex(directory);
  const others = many(2, () => new MemoryAccount());
  const large = () => index.search("a", { limit: 10_000, explain: true });
  try {
    for (const other of others) other.charge((0.75 * defaultSearchMb() - 1) * 2 ** 20, "facets");
    await expect(large()).rejects.toMatchObject({ code: "unavailable" });
    expect((await index.search("a", { sort: "n" })).total).toBe(DOCS);
  } finally {
    for (const other of others) other.close();
  }
  expect((await large()).total).toBe(DOCS);
});

test("thousands of clauses on one column ask for each of its blocks once", async () => {
  const index = await openIndex(directory);
  const block = vi.spyOn(SegmentColumn.prototype, "block");
  try {
    expect(await index.count(many(1000, (i) => `n:>${i + 2499}`).join(" "))).toBe(
      many(DOCS, (i) => (i * 37) % 5000).filter((n) => n > 2499).length,
    );
    expect(block).toHaveBeenCalledTimes(Math.ceil(DOCS / 2048));
  } finally {
    block.mockRestore();
  }
});

test("a long list of equal synonyms costs memory in proportion to its length", async () => {
  const index = await openIndex(directory);
  const synonyms = [many(30_000, (i) => `other${i}`), ["b", "a"]];
  expect(await index.count("b", { synonyms })).toBe(DOCS);
});

test("a phrase that would hold the thread in one document is refused", async () => {
  const index = await openIndex(directory);
  const phrase = (pairs) => `"${"x y ".repeat(pairs)}"~9`;
  expect(await index.count(phrase(15), { timeout: "1h" })).toBe(1);
  await expect(index.count(phrase(1000), { timeout: "1h" })).rejects.toThrow(/one long document/);
});

test("paused searches go on in the order in which they paused, one in each turn", async () => {
  let [turn, running] = [0, true];
  const tick = () => running && setImmediate(() => tick(turn++));
  tick();
  const turns = await Promise.all(many(20, () => takeTurn(undefined).then(() => turn)));
  running = false;
  expect(turns).toEqual([...new Set(turns)].sort((a, b) => a - b));
});
