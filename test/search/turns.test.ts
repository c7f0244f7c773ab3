import { expect, onTestFinished, test, vi } from "vitest";
import { DocumentBlock } from "../../src/codec/documents/blocks.js";
import { openIndex } from "../../src/index.js";
import { ColumnPasses } from "../../src/search/column-blocks.js";
import { SegmentTerms } from "../../src/segment/terms.js";

const CLAUSES = 3000;

test.each([
  ["words", (i) => `w${i}`, SegmentTerms.prototype, "lookup"],
  ["ranges", (i) => `n:>${i}`, ColumnPasses.prototype, "join"],
])("thousands of %s are not all begun in one turn", async (_, clause, prototype, method) => {
  const index = await openIndex("memory://", { schema: { body: "text", n: "number" } });
  await index.put([0, CLAUSES].map((n) => ({ id: `${n}`, body: "w1", n })));
  const query = Array.from({ length: CLAUSES }, (_, i) => clause(i)).join(" ");
  expect((await index.search(query, { timeout: "1h" })).total).toBeGreaterThan(0);

  const stop = new AbortController();
  const original = prototype[method];
  let begun = 0;
  const spy = vi.spyOn(prototype, method).mockImplementation(function (...args) {
    if (begun++ === 0) setImmediate(() => stop.abort(new Error("enough")));
    return original.apply(this, args);
  });
  onTestFinished(() => spy.mockRestore());
  await expect(index.search(query, { signal: stop.signal })).rejects.toThrow("enough");
  expect(begun).toBeLessThan(CLAUSES / 2);
});

test("a search can be stopped while it decodes large documents", async () => {
  const index = await openIndex("memory://", { schema: { tag: "keyword" } });
  const unindexed = "a long text ".repeat(50_000);
  await index.put(Array.from({ length: 8 }, (_, i) => ({ id: `${i}`, tag: "t", unindexed })));
  const { hits } = await index.search("tag:t", { timeout: "1h" });
  expect(hits.map(({ doc }) => doc.unindexed === unindexed)).toEqual(Array(8).fill(true));

  const stop = new AbortController();
  const { copyTo } = DocumentBlock.prototype;
  let decoded = 0;
  const spy = vi.spyOn(DocumentBlock.prototype, "copyTo").mockImplementation(function (...args) {
    if (decoded++ === 0) setImmediate(() => stop.abort(new Error("enough")));
    return copyTo.apply(this, args);
  });
  onTestFinished(() => spy.mockRestore());
  await expect(index.search("tag:t", { signal: stop.signal })).rejects.toThrow("enough");
  expect(decoded).toBe(2);
});
