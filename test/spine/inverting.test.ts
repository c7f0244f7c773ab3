import fc from "fast-check";
import { expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { TermTable } from "../../src/writer/buffer/term-table.js";
import { idsOf } from "../support/helpers.js";

test("terms that differ in any byte, or only in length, get different numbers", () => {
  const term = fc.tuple(fc.nat(20), fc.string({ unit: fc.constantFrom("\0", "a", "é"), maxLength: 3 }), fc.nat(5));
  fc.assert(
    fc.property(fc.array(term, { minLength: 200, maxLength: 400 }), (parts) => {
      const terms = parts.map(([before, middle, after]) => "a".repeat(before) + middle + "\0".repeat(after));
      const distinct = [...new Set(terms)];
      const table = new TermTable();
      expect(terms.map((text) => table.internText(text))).toEqual(terms.map((text) => distinct.indexOf(text)));
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("positions of any size are kept, among many documents", async () => {
  const tokenize = (text) =>
    text.split(" ").map((word) => ({ term: word[0], start: 0, end: 0, position: Number(word.slice(1)) }));
  const schema = { body: { type: "text", analyzer: "placed" } };
  const index = await openIndex("memory://", { schema, analyzers: { placed: { tokenize } } });
  const docs = Array.from({ length: 108 }, (_, i) => {
    const far = 2 ** (1 + (i % 27));
    return { id: `${i}`, body: `a0 a${far - 1} b${far + (i % 2)}` };
  });
  await index.put(docs.flatMap((doc) => [doc, { id: `empty${doc.id}` }]));
  const found = idsOf(await index.search('"a0 b1"', { limit: 200 }));
  expect(found.map(Number).sort((a, b) => a - b)).toEqual(docs.map((_, i) => i).filter((i) => i % 2 === 0));
});
