// A column holds one field's values by document, in the order given, in blocks of 2,048 documents
// that each stand alone. A block without values takes no room.
//
//   block     u8 0 if every document has exactly one value; or u8 1, then the packed count for each
//             document
//     numbers   u8 0 to 9: decimal places p, f64 base, varint step, packed n. A value is
//               (base + n × step) / 10^p. Or u8 255: an f64 for each value
//     strings   varint distinct values, ascending, each a varint of bytes shared with the one
//               before and a sized rest; then the packed index of each value among them
//   hot area  u8 kind (0 numbers, 1 text, 2 bytes), varint offset, and for each block a varint
//             length. Unless that is 0: varint documents with a value, then the lowest and highest
//             value, as f64 or as a string cut to 16 characters

import { ByteReader, ByteWriter } from "./bytes.js";
import { internedText } from "./interned-text.js";
import { readPacked, writePacked } from "./packed.js";
import { sharedPrefix } from "./terms/key-index.js";
import { compareText, encodeText } from "./text.js";

export const COLUMN_BLOCK_DOCS = 2048;
/** A string bound is a prefix of at most this many characters. */
export const BOUND_CHARACTERS = 16;
/** The `starts` that all blocks share in which each document has one value. */
const ONE_EACH = Int32Array.from({ length: COLUMN_BLOCK_DOCS + 1 }, (_, i) => i);
const FLOATS = 255;
const MAX_BLOCK_VALUES = 2 ** 27;
/** The heap that a buffered value, and a typed array, take besides their content. */
const VALUE_OVERHEAD = 28;
const CHUNK_OVERHEAD = 200;

const KINDS = ["numbers", "text", "bytes"] as const;
/** A value of a `bytes` column is a string with one character, 0 to 255, for each byte. */
export type ColumnKind = (typeof KINDS)[number];
export type ColumnValue = number | string;

function greatestDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestDivisor(b, a % b);
}

function writeNumbers(out: ByteWriter, values: readonly number[], min: number, max: number): void {
  for (let places = 0, scale = 1; places <= 9; places++, scale *= 10) {
    const base = Math.round(min * scale);
    const range = Math.round(max * scale) - base;
    if (!(Math.abs(base) + range < 2 ** 52)) break;
    if (!values.every((value) => Math.round(value * scale) / scale === value)) continue;
    const offsets = values.map((value) => Math.round(value * scale) - base);
    const step =
      offsets.reduce(
        (divisor, offset) => (divisor === 1 ? 1 : greatestDivisor(offset, divisor)),
        0,
      ) || 1;
    if (range / step >= 2 ** 31) break;
    out.u8(places);
    out.f64(base);
    out.varint(step);
    writePacked(out, new Int32Array(offsets.map((offset) => offset / step)), values.length);
    return;
  }
  out.u8(FLOATS);
  for (const value of values) out.f64(value);
}

/** Returns the distinct values, ascending. */
function writeStrings(out: ByteWriter, values: readonly string[], kind: ColumnKind): string[] {
  const distinct = [...new Set(values)].sort(compareText);
  const places = new Map<string, number>();
  let previous: Uint8Array = new Uint8Array();
  out.varint(distinct.length);
  for (const value of distinct) {
    const bytes =
      kind === "bytes" ? Uint8Array.from(value, (byte) => byte.charCodeAt(0)) : encodeText(value);
    const shared = sharedPrefix(previous, previous.length, bytes, 0, bytes.length);
    out.varint(shared);
    out.varint(bytes.length - shared);
    out.raw(bytes, shared);
    previous = bytes;
    places.set(value, places.size);
  }
  writePacked(
    out,
    new Int32Array(values.map((value) => places.get(value) as number)),
    values.length,
  );
  return distinct;
}

/** Bytes as a `bytes` column takes them. */
export function byteString(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 4096)
    text += String.fromCharCode(...bytes.subarray(at, at + 4096));
  return text;
}

/** Takes the values of document after document, and encodes each block as it fills. */
export class ColumnWriter {
  /** Finished blocks, in order. A caller that streams them may take them out. */
  readonly chunks: Uint8Array[] = [];
  private readonly map = new ByteWriter();
  private readonly counts = new Int32Array(COLUMN_BLOCK_DOCS);
  private values: ColumnValue[] = [];
  private docs = 0;
  private valueBytes = 0;
  private chunkBytes = 0;

  constructor(private readonly kind: ColumnKind) {}

  /** Memory held, if no chunk has been taken out. */
  get byteLength(): number {
    return this.chunkBytes + this.valueBytes + this.counts.byteLength + this.map.bytes.length;
  }

  add(values: readonly ColumnValue[]): void {
    for (const value of values) {
      this.values.push(value);
      this.valueBytes += typeof value === "string" ? VALUE_OVERHEAD + value.length : VALUE_OVERHEAD;
    }
    this.counts[this.docs++] = values.length;
    if (this.docs < COLUMN_BLOCK_DOCS) return;
    const block = this.encodeBlock(this.map).slice();
    this.chunks.push(block);
    this.chunkBytes += block.length + CHUNK_OVERHEAD;
    this.values = [];
    this.docs = 0;
    this.valueBytes = 0;
  }

  /**
   * The last block, which follows `chunks`, and the entry for the hot area. More documents may
   * still be added.
   */
  finish(offset: number): { lastBlock: Uint8Array; entry: Uint8Array } {
    const entry = new ByteWriter();
    entry.u8(KINDS.indexOf(this.kind));
    entry.varint(offset);
    entry.raw(this.map.written());
    const lastBlock = this.docs > 0 ? this.encodeBlock(entry) : new Uint8Array();
    return { lastBlock, entry: entry.written() };
  }

  private encodeBlock(map: ByteWriter): Uint8Array {
    const out = new ByteWriter();
    if (this.values.length === 0) {
      map.varint(0);
      return out.written();
    }
    const docCount = this.counts
      .subarray(0, this.docs)
      .reduce((sum, count) => sum + Math.sign(count), 0);
    const single = docCount === this.docs && this.values.length === this.docs;
    out.u8(single ? 0 : 1);
    if (!single) writePacked(out, this.counts, this.docs);
    const bounds = new ByteWriter();
    if (this.kind === "numbers") {
      const values = this.values as number[];
      const min = values.reduce((a, b) => Math.min(a, b));
      const max = values.reduce((a, b) => Math.max(a, b));
      writeNumbers(out, values, min, max);
      bounds.f64(min);
      bounds.f64(max);
    } else {
      const distinct = writeStrings(out, this.values as string[], this.kind);
      for (const value of [distinct[0], distinct[distinct.length - 1]]) {
        bounds.string(
          [...value.slice(0, 2 * BOUND_CHARACTERS)].slice(0, BOUND_CHARACTERS).join(""),
        );
      }
    }
    map.varint(out.length);
    map.varint(docCount);
    map.raw(bounds.written());
    return out.written();
  }
}

/**
 * What is known of a block without reading it. `min` and `max` mean nothing when `docCount` is 0.
 */
export interface ColumnBlockInfo {
  readonly offset: number;
  readonly length: number;
  /** Documents in the block, and those of them that have a value. */
  readonly docs: number;
  readonly docCount: number;
  readonly min: ColumnValue;
  readonly max: ColumnValue;
}

export function decodeColumnMap(
  entry: Uint8Array,
  maxDoc: number,
): { kind: ColumnKind; blocks: ColumnBlockInfo[] } {
  const input = new ByteReader(entry);
  const kind = KINDS[input.u8()];
  if (!kind) throw new RangeError("a column is of no known kind");
  const bound = () => (kind === "numbers" ? input.f64() : input.string());
  const blocks: ColumnBlockInfo[] = [];
  for (let first = 0, offset = input.varint(); first < maxDoc; first += COLUMN_BLOCK_DOCS) {
    const length = input.varint();
    const docs = Math.min(COLUMN_BLOCK_DOCS, maxDoc - first);
    if (length === 0) blocks.push({ offset, length, docs, docCount: 0, min: 0, max: 0 });
    else
      blocks.push({ offset, length, docs, docCount: input.varint(), min: bound(), max: bound() });
    offset += length;
  }
  return { kind, blocks };
}

/** One decoded block. Its document number i has `values` from `starts[i]` to `starts[i + 1]`. */
export class ColumnBlock {
  readonly starts: Int32Array;
  /** The numbers themselves, or for strings their places in `strings`. */
  readonly values: Float64Array | Int32Array;
  /** The block's distinct strings, ascending. */
  readonly strings: readonly string[] | undefined;
  readonly byteLength: number;

  constructor(bytes: Uint8Array, kind: ColumnKind, docs: number) {
    const input = new ByteReader(bytes);
    const counts = bytes.length > 0 && input.u8() === 1 ? readPacked(input, docs) : undefined;
    const oneEach = bytes.length > 0 && !counts;
    this.starts = oneEach ? ONE_EACH.subarray(0, docs + 1) : new Int32Array(docs + 1);
    let total = oneEach ? docs : 0;
    for (let i = 0; counts && i < docs; i++) {
      total += counts[i] >>> 0;
      this.starts[i + 1] = total;
    }
    if (total > MAX_BLOCK_VALUES)
      throw new RangeError(`a column block cannot hold ${total} values`);
    if (kind === "numbers") {
      this.values = total > 0 ? readNumbers(input, total) : new Float64Array();
    } else {
      this.strings = total > 0 ? readStrings(input, kind) : [];
      const ordinals = total > 0 ? readPacked(input, total) : new Int32Array();
      this.values = ordinals;
      checkOrdinals(ordinals, this.strings.length);
    }
    const stringBytes = this.strings ? bytesOf(this.strings) : 0;
    this.byteLength = (oneEach ? 0 : this.starts.byteLength) + this.values.byteLength + stringBytes;
  }

  valuesOf(index: number): ColumnValue[] {
    const values: ColumnValue[] = [];
    for (let i = this.starts[index]; i < this.starts[index + 1]; i++) {
      values.push(this.strings ? this.strings[this.values[i]] : this.values[i]);
    }
    return values;
  }
}

function checkOrdinals(ordinals: Int32Array, count: number): void {
  let signs = 0;
  for (let i = 0; i < ordinals.length; i++) signs |= ordinals[i] | (count - 1 - ordinals[i]);
  if (signs < 0) throw new RangeError("a value is none of its block's strings");
}

function bytesOf(strings: readonly string[]): number {
  let bytes = 24 * strings.length;
  for (let i = 0; i < strings.length; i++) bytes += strings[i].length;
  return bytes;
}

function readNumbers(input: ByteReader, count: number): Float64Array {
  const places = input.u8();
  if (places === FLOATS) {
    const floats = new ByteReader(input.raw(8 * count));
    return new Float64Array(count).map(() => floats.f64());
  }
  const scale = Number(`1e${places}`);
  const base = input.f64();
  const step = input.varint();
  const values = new Float64Array(readPacked(input, count));
  for (let i = 0; i < count; i++) values[i] = (base + values[i] * step) / scale;
  return values;
}

function readStrings(input: ByteReader, kind: ColumnKind): string[] {
  const strings = new Array<string>(input.count());
  const value = new ByteWriter();
  for (let i = 0; i < strings.length; i++) {
    const shared = input.varint();
    if (shared > value.length)
      throw new RangeError("a value shares more bytes than the one before has");
    value.length = shared;
    value.raw(input.bytes, input.skip(input.varint()), input.position);
    strings[i] =
      kind === "bytes" ? byteString(value.written()) : internedText(value.bytes, value.length);
  }
  return strings;
}
