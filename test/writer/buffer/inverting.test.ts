import fc from "fast-check";
import { expect, test } from "vitest";
import { standardTokens } from "../../../src/analysis/standard.js";
import { ByteWriter } from "../../../src/codec/bytes.js";
import { SymbolEncoder } from "../../../src/codec/documents/encoder.js";
import { learnSymbols } from "../../../src/codec/documents/learn.js";
import { openIndex } from "../../../src/index.js";
import { AsciiTokens } from "../../../src/writer/buffer/ascii-tokens.js";
import { TermTable } from "../../../src/writer/buffer/term-table.js";
import { idsOf } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";

test("terms that differ in any byte, or only in length, get different numbers", () => {
  const term = fc.tuple(
    fc.nat(20),
    fc.string({ unit: fc.constantFrom("\0", "a", "é"), maxLength: 3 }),
    fc.nat(5),
  );
  fc.assert(
    fc.property(fc.array(term, { minLength: 200, maxLength: 400 }), (parts) => {
      const terms = parts.map(
        ([before, middle, after]) => "a".repeat(before) + middle + "\0".repeat(after),
      );
      const distinct = [...new Set(terms)];
      const table = new TermTable();
      expect(terms.map((text) => table.internText(text))).toEqual(
        terms.map((text) => distinct.indexOf(text)),
      );
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("positions of any size are kept, among many documents", async () => {
  const tokenize = (text) =>
    text
      .split(" ")
      .map((word) => ({ term: word[0], start: 0, end: 0, position: Number(word.slice(1)) }));
  const schema = { body: { type: "text", analyzer: "placed" } };
  const index = await openIndex("memory://", { schema, analyzers: { placed: { tokenize } } });
  const docs = Array.from({ length: 108 }, (_, i) => {
    const far = 2 ** (1 + (i % 27));
    return { id: `${i}`, body: `a0 a${far - 1} b${far + (i % 2)}` };
  });
  await index.put(docs.flatMap((doc) => [doc, { id: `empty${doc.id}` }]));
  const found = idsOf(await index.search('"a0 b1"', { limit: 200 }));
  expect(found.map(Number).sort((a, b) => a - b)).toEqual(
    docs.map((_, i) => i).filter((i) => i % 2 === 0),
  );
});

test("the ASCII kernel finds the tokens that the standard tokenizer does", () => {
  const piece = fc.oneof(
    { weight: 20, arbitrary: fc.constantFrom(..."aZz09  .':,;-@[`{/\0") },
    { weight: 1, arbitrary: fc.constantFrom("_", "x".repeat(127), "\x7f") },
  );
  fc.assert(
    fc.property(
      fc.string({ unit: piece, maxLength: 200, size: "max" }),
      fc.boolean(),
      (text, plain) => {
        const given = plain ? text.replaceAll("_", "") : text;
        const ascii = AsciiTokens.for(given.length);
        const count = ascii.split(given);
        const found = Array.from({ length: count / 2 }, (_, i) => {
          const [start, end] = ascii.bounds.subarray(2 * i);
          const term = new TextDecoder().decode(
            new DataView(ascii.view.buffer, ascii.view.byteOffset + start, end - start),
          );
          return { term, start, end, position: i };
        });
        expect(found).toEqual(standardTokens(given));
      },
    ),
    { seed: 1, numRuns: 600 },
  );
});

test("the kernel compresses documents to the bytes that JavaScript does", () => {
  const random = seeded(1);
  const textOf = (words) =>
    new TextEncoder().encode(random.times(words, () => random.word(20_000)).join(" "));
  const encoder = new SymbolEncoder(learnSymbols(random.times(1000, () => textOf(200))));
  expect(encoder.kernel).toBeDefined();
  for (const text of [0, 1, 2, 50, 3000]
    .map(textOf)
    .concat(Uint8Array.from(random.times(16_384, () => random.int(0, 255))))) {
    const [fast, plain] = [new ByteWriter(), new ByteWriter()];
    encoder.compress(text, 0, text.length, fast);
    encoder.compressWithoutKernel(text, 0, text.length, plain);
    expect(fast.written().join()).toBe(plain.written().join());
  }
});
