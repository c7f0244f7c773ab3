import type { ColumnBlock, ColumnBlockInfo, ColumnKind } from "../codec/columns.js";
import { BOUND_CHARACTERS } from "../codec/columns.js";
import { compareText, encodeText } from "../codec/text.js";
import type { Column } from "../segment/leaf.js";
import type { Io } from "../store/io.js";
import { type Fingerprints, hashOf } from "./terms.js";

/** What other structures must agree with. */
export interface ColumnSummary {
  /** How many values each document has. */
  readonly counts: Int32Array;
  /** Of a text column. */
  readonly fingerprints: Fingerprints;
  /** Of a column of numbers. `min` is above `max` if it has none. */
  min: number;
  max: number;
}

const boundOf = (value: string) =>
  [...value.slice(0, 2 * BOUND_CHARACTERS)].slice(0, BOUND_CHARACTERS).join("");

function boundsOf({ values, strings }: ColumnBlock): (number | string)[] {
  let [min, max] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const value of values) {
    min = Math.min(min, value);
    max = Math.max(max, value);
  }
  if (!Number.isFinite(min) || !Number.isFinite(max)) throw new RangeError("a value is not finite");
  if (!strings) return [min, max];
  if (min !== 0 || max !== strings.length - 1)
    throw new RangeError("its values and its list of strings differ");
  if (strings.some((value, i) => i > 0 && compareText(strings[i - 1], value) >= 0)) {
    throw new RangeError("its strings are out of order");
  }
  return [boundOf(strings[min]), boundOf(strings[max])];
}

function checkBlock(
  block: ColumnBlock,
  info: ColumnBlockInfo,
  first: number,
  summary: ColumnSummary,
): void {
  const { starts, values, strings } = block;
  const hashes =
    summary.fingerprints.length > 0
      ? strings?.map((value) => hashOf(encodeText(value)))
      : undefined;
  let docCount = 0;
  for (let i = 0; i < info.docs; i++) {
    summary.counts[first + i] = starts[i + 1] - starts[i];
    if (starts[i + 1] > starts[i]) docCount++;
    if (!hashes) continue;
    for (const place of new Set(values.subarray(starts[i], starts[i + 1]))) {
      summary.fingerprints[first + i] += hashes[place];
    }
  }
  const where = `the column block at document ${first}`;
  if (docCount !== info.docCount)
    throw new RangeError(`${where} has ${docCount} documents, not ${info.docCount}`);
  if (docCount === 0) return;
  const [min, max] = boundsOf(block);
  if (min !== info.min || max !== info.max)
    throw new RangeError(`${where} has other bounds than it states`);
  if (strings) return;
  summary.min = Math.min(summary.min, min as number);
  summary.max = Math.max(summary.max, max as number);
}

/** Checks each block against its entry in the hot area. An absent column has no values. */
export async function checkColumn(
  column: Column | undefined,
  kind: ColumnKind,
  maxDoc: number,
  io: Io,
): Promise<ColumnSummary> {
  const summary = {
    counts: new Int32Array(maxDoc),
    fingerprints: new Int32Array(kind === "text" ? maxDoc : 0),
    min: Number.POSITIVE_INFINITY,
    max: Number.NEGATIVE_INFINITY,
  };
  if (!column) return summary;
  if (column.kind !== kind) throw new RangeError(`its column holds ${column.kind}, not ${kind}`);
  let index = 0;
  let first = 0;
  for await (const block of column.scan(io)) {
    const info = column.blocks[index++];
    checkBlock(block, info, first, summary);
    first += info.docs;
  }
  return summary;
}
