// Packed integers: value i takes the bits from i × width up to (i + 1) × width, lowest bit first,
// and the whole is padded to a byte. A width is 0 to 25, or 32, so any value is one unaligned
// 32-bit load, a shift and a mask. That gives random access: a search reads just the frequencies
// and positions of the documents that it looks at.

import { type ByteReader, type ByteWriter, viewOf } from "./bytes.js";

/** More zeros than this get width 1, so that a few bytes never make a reader allocate much. */
export const MAX_ZERO_WIDTH_VALUES = 2 ** 16;

/** The width that holds `max`, or any values whose bitwise OR is `max`. */
export function widthFor(max: number): number {
  const bits = 32 - Math.clz32(max);
  return bits > 25 ? 32 : bits;
}

export function maskFor(width: number): number {
  return width === 32 ? -1 : (1 << width) - 1;
}

export function packedBytes(count: number, width: number): number {
  return Math.ceil((count * width) / 8);
}

export function pack(
  out: ByteWriter,
  values: Int32Array,
  count: number,
  width: number,
  from = 0,
): void {
  const size = packedBytes(count, width);
  out.reserve(size);
  const { view } = out;
  let at = out.length;
  out.length += size;
  // Each step stores a whole word, and keeps the bits that do not fill a byte for the next.
  for (let i = from, end = from + count, word = 0, filled = 0; i < end; i++) {
    word |= values[i] << filled;
    view.setInt32(at, word, true);
    filled += width;
    at += filled >> 3;
    // In two halves, since a shift by 32 does nothing.
    const half = (filled & ~7) >> 1;
    word = ((word >>> half) >>> half) | 0;
    filled &= 7;
  }
}

export function unpack(
  view: DataView,
  start: number,
  width: number,
  count: number,
  into: Int32Array,
  to = 0,
): void {
  const mask = maskFor(width);
  for (let i = to, end = to + count, bit = 0; i < end; i++, bit += width) {
    into[i] = (view.getInt32(start + (bit >>> 3), true) >>> (bit & 7)) & mask;
  }
}

/**
 * The bitwise OR of the values. This loop has a function to itself on purpose. V8 compiles a long
 * loop while it runs, and if calls that it has not seen yet follow the loop, it can fall back to
 * the interpreter there on every later call.
 */
function orOf(values: Int32Array, from: number, to: number): number {
  let any = 0;
  for (let i = from; i < to; i++) any |= values[i];
  return any;
}

/** Writes a byte of width, then `count` of the values. */
export function writePacked(out: ByteWriter, values: Int32Array, count: number, from = 0): void {
  const least = count > MAX_ZERO_WIDTH_VALUES ? 1 : 0;
  const width = widthFor(least | orOf(values, from, from + count));
  out.u8(width);
  pack(out, values, count, width, from);
}

export function readPacked(input: ByteReader, count: number): Int32Array {
  const width = input.u8();
  if (width === 0 && count > MAX_ZERO_WIDTH_VALUES)
    throw new RangeError(`${count} values cannot take no room`);
  const start = input.skip(packedBytes(count, width));
  const values = new Int32Array(count);
  unpack(viewOf(input.bytes), start, width, count, values);
  return values;
}

/** Up to this width, values are summed several at a time, through a table. */
const MAX_TABLE_WIDTH = 6;
/** By width: for any 12 bits, the sum of the whole values that they hold. */
const sumTables: Uint8Array[] = [];

function sumTable(width: number): Uint8Array {
  const table = new Uint8Array(1 << (12 - (12 % width)));
  for (let bits = 1; bits < table.length; bits++)
    table[bits] = table[bits >> width] + (bits & maskFor(width));
  sumTables[width] = table;
  return table;
}

/** The sum of the packed values from number `from` up to `to`. */
export function sumPacked(
  view: DataView,
  start: number,
  width: number,
  from: number,
  to: number,
): number {
  const end = to * width;
  let bit = from * width;
  let sum = 0;
  if (width > MAX_TABLE_WIDTH) {
    for (const mask = maskFor(width); bit < end; bit += width)
      sum += (view.getInt32(start + (bit >>> 3), true) >>> (bit & 7)) & mask;
  } else if (bit < end) {
    const table = sumTables[width] ?? sumTable(width);
    const half = width === 5 ? 10 : 12;
    for (const mask = table.length - 1; bit < end; bit += 2 * half) {
      const wanted = (1 << Math.min(2 * half, end - bit)) - 1;
      const word = (view.getInt32(start + (bit >>> 3), true) >> (bit & 7)) & wanted;
      sum += table[word & mask] + table[word >> half];
    }
  }
  return sum;
}
