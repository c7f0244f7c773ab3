// Levels, dictionary indexes and booleans are stored as runs, each of which states its length. The
// library loops for as long as a run says, so a damaged length could keep it busy for ever.

import type { SchemaElement } from "hyparquet";
import { readVarInt } from "hyparquet/src/thrift.js";

/** By their numbers in the format. */
const [PLAIN_DICTIONARY, RLE, RLE_DICTIONARY] = [2, 3, 8];
/** Writers pad the last packed run, DuckDB to a block of 256 values. */
const MAX_PADDING = 1024;

export const readerOf = (bytes: Uint8Array) => ({
  view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
  offset: 0,
});

const widthOf = (level: number) => 32 - Math.clz32(level);

/** The bit widths of a column's repetition and definition levels, from the elements on its path. */
export function levelWidths(path: readonly SchemaElement[]): [number, number] {
  const repeated = path.filter((element) => element.repetition_type === "REPEATED");
  const required = path.filter((element) => element.repetition_type === "REQUIRED");
  return [widthOf(repeated.length), widthOf(path.length - required.length)];
}

/**
 * Checks the runs in `bytes`, which hold up to `count` values. With `exact`, they must hold all.
 */
export function checkRuns(bytes: Uint8Array, width: number, count: number, exact: boolean): void {
  const reader = readerOf(bytes);
  let seen = 0;
  while (seen < count && reader.offset < bytes.length) {
    const header = readVarInt(reader);
    const isPacked = (header & 1) === 1;
    const length = isPacked ? 8 * (header >> 1) : header >> 1;
    seen += length;
    if (length < 0 || width > 32 || seen > count + MAX_PADDING)
      throw new Error("a run of values is too long");
    reader.offset += isPacked ? (length / 8) * width : Math.ceil(width / 8);
  }
  if (exact && seen < count) throw new Error("a page has too few values");
}

/** Checks runs that follow their length in bytes, and returns what comes after them. */
export function checkSizedRuns(bytes: Uint8Array, width: number, count: number, exact: boolean) {
  const end = 4 + readerOf(bytes).view.getUint32(0, true);
  if (end > bytes.length) throw new Error("a page is shorter than its runs");
  checkRuns(bytes.subarray(4, end), width, count, exact);
  return bytes.subarray(end);
}

/** Checks the values of a page, if their encoding has runs. */
export function checkValues(bytes: Uint8Array, encoding: number, type: string, count: number) {
  if (bytes.length === 0) return;
  if (encoding === RLE && type !== "BOOLEAN") throw new Error("a page has a wrong encoding");
  if (encoding === RLE) checkSizedRuns(bytes, 1, count, false);
  else if (encoding === PLAIN_DICTIONARY || encoding === RLE_DICTIONARY)
    checkRuns(bytes.subarray(1), bytes[0], count, false);
}
