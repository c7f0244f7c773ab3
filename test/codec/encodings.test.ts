import fc from "fast-check";
import { expect, test } from "vitest";
import { ByteReader, ByteWriter, compareKeys } from "../../src/codec/bytes.js";
import { ColumnBlock, ColumnWriter, decodeColumnMap } from "../../src/codec/columns.js";
import { DocumentBlock, DocumentsWriter } from "../../src/codec/documents/blocks.js";
import { DocumentMap } from "../../src/codec/documents/map.js";
import { SymbolTable } from "../../src/codec/documents/symbols.js";
import { lengthToNorm, NORM_LENGTHS } from "../../src/codec/norms.js";
import { readPacked, writePacked } from "../../src/codec/packed.js";
import { compareText, decodeText, encodeText } from "../../src/codec/text.js";
import { concat } from "../../src/store/file-output.js";
import { seeded } from "../support/random.js";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 300 });
const units = fc.constantFrom(
  "a",
  "b",
  "\0",
  "é",
  "\ufeff",
  "\uffff",
  "\ud83d",
  "\ude00",
  "\ue000",
  "😀",
);
const anyText = fc.string({ unit: units, maxLength: 40 });
const withSlack = (chunks) => concat([...chunks, new Uint8Array(8)]).subarray(0, -8);

test("a varint keeps any safe whole number", () => {
  check(fc.maxSafeNat(), (value) => {
    const out = new ByteWriter();
    out.varint(value);
    expect(new ByteReader(out.written()).varint()).toBe(value);
    expect(() => new ByteReader(out.written().subarray(0, -1)).varint()).toThrow(RangeError);
  });
});

test.each(Array.from({ length: 32 }, (_, bits) => bits))(
  "packed values of %i bits come back",
  (bits) => {
    const random = seeded(bits);
    for (const count of [1, 7, 8, 127, 128, 1000]) {
      const values = Int32Array.from(random.times(count, () => random.int(0, 2 ** bits - 1)));
      const out = new ByteWriter();
      writePacked(out, values, count);
      expect(readPacked(new ByteReader(out.written()), count)).toEqual(values);
    }
  },
);

test("any string keeps its characters, lone surrogates too, and sorts as its bytes do", () => {
  check(anyText, anyText, (a, b) => {
    expect(decodeText(encodeText(a))).toBe(a);
    expect(Math.sign(compareText(a, b))).toBe(Math.sign(compareKeys(encodeText(a), encodeText(b))));
  });
});

test("a norm keeps a length as Lucene does", () => {
  const kept = [0, 1, 31, 32, 39, 41, 100, 1000, 2 ** 31 - 1].map(
    (length) => NORM_LENGTHS[lengthToNorm(length)],
  );
  expect(kept).toEqual([0, 1, 31, 32, 39, 40, 96, 984, 2013265944]);
});

function throughColumn(kind, docs) {
  const writer = new ColumnWriter(kind);
  for (const values of docs) writer.add(values);
  const { lastBlock, entry } = writer.finish(0);
  const bytes = withSlack([...writer.chunks, lastBlock]);
  const read = decodeColumnMap(entry, docs.length).blocks.flatMap(
    ({ offset, length, docs: count }) => {
      const block = new ColumnBlock(bytes.subarray(offset, offset + length), kind, count);
      return Array.from({ length: count }, (_, doc) => block.valuesOf(doc));
    },
  );
  return { read, size: bytes.length };
}

test.each([
  ["whole numbers", "numbers", fc.maxSafeInteger()],
  ["prices", "numbers", fc.integer({ min: -1e6, max: 1e6 }).map((cents) => cents / 100)],
  [
    "floats",
    "numbers",
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0),
  ],
  ["keywords", "text", anyText],
  ["bytes", "bytes", fc.uint8Array().map((bytes) => String.fromCharCode(...bytes))],
])("a column gives back its %s exactly", (_, kind, value) => {
  check(fc.array(fc.array(value, { maxLength: 3 }), { minLength: 1 }), (docs) => {
    expect(throughColumn(kind, docs).read).toEqual(docs);
  });
});

test("a column of days takes a few bits a value, and a stretch without values takes none", () => {
  const docs = Array.from({ length: 3 * 2048 }, (_, i) =>
    i >= 2048 && i < 4096 ? [] : [1.7e12 + (i % 16) * 86_400_000],
  );
  const { read, size } = throughColumn("numbers", docs);
  expect(read).toEqual(docs);
  expect(size).toBeLessThan(2100);
});

function throughBlocks(records) {
  const writer = new DocumentsWriter();
  for (const record of records) writer.add(record, 0, record.length);
  const map = new DocumentMap(writer.finish(0), records.length);
  const bytes = withSlack(writer.chunks);
  const table =
    map.tableLength > 0 ? SymbolTable.decode(bytes.subarray(0, map.tableLength)) : undefined;
  for (const [doc, record] of records.entries()) {
    const b = map.blockOf(doc);
    const block = new DocumentBlock(
      bytes.subarray(map.offsets[b], map.offsets[b + 1]),
      map.firstDocs[b + 1] - map.firstDocs[b],
    );
    const out = new ByteWriter();
    block.copyTo(out, doc - map.firstDocs[b], table);
    expect(Buffer.compare(out.written(), record), `document ${doc}`).toBe(0);
  }
  return bytes.length / records.reduce((sum, record) => sum + record.length, 0);
}

test("stored text shrinks, and what is unlike the sample never grows", () => {
  const random = seeded(5);
  const text = () =>
    encodeText(`{"body":"${random.times(random.int(0, 80), () => random.word()).join(" ")}"}`);
  const noise = () => Uint8Array.from(random.times(random.int(1, 600), () => random.int(0, 255)));
  expect(throughBlocks(random.times(9000, text))).toBeLessThan(0.6);
  expect(throughBlocks(random.times(4000, noise))).toBeLessThan(1.02);
  expect(
    throughBlocks([new Uint8Array(3_000_000), ...random.times(50, noise), text()]),
  ).toBeLessThan(0.1);
  for (const count of [1, 2, 10, 100])
    expect(throughBlocks(random.times(count, text))).toBeLessThan(1.2);
});
