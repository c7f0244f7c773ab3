// A merged range shows one value across many cells, but stores it in the first alone.

import { readDate, readNumber } from "../../schema/spellings.js";
import { type Notify, UnreadableError } from "../records.js";
import type { Row } from "../tables/rows.js";
import { MAX_COLUMNS } from "../tables/table.js";
import type { Archive } from "./archive.js";

const MAX_RANGES = 1_000_000;
const MERGE = /<(?:\w{1,20}:)?mergeCell\s+ref=["']([A-Z]{1,3}\d{1,7}):([A-Z]{1,3}\d{1,7})["']/g;
/** More than a match of `MERGE` takes. */
const MAX_TAG_LENGTH = 100;

/** The columns of a range are counted from 0, and its rows as the spreadsheet does. */
interface MergedRange {
  readonly left: number;
  readonly right: number;
  readonly bottom: number;
}

/** The merged ranges of a sheet, by their top row. */
export type MergedRanges = ReadonlyMap<number, readonly MergedRange[]>;

/** The column of a reference such as `AB12`, counted from 0. */
export function columnOf(reference: string): number {
  let column = 0;
  for (let i = 0; reference.charCodeAt(i) >= 65; i++)
    column = column * 26 + (reference.charCodeAt(i) & 31);
  return column - 1;
}

const rowOf = (reference: string) => Number(reference.replace(/\D+/, ""));

/** A sheet lists them after its rows. Searching its text costs far less than parsing it twice. */
export async function readMergedRanges(archive: Archive, part: string): Promise<MergedRanges> {
  const ranges = new Map<number, MergedRange[]>();
  let [rest, count] = ["", 0];
  for await (const chunk of archive.textOf(part)) {
    const text = rest + chunk;
    let end = text.length - MAX_TAG_LENGTH;
    for (const { 0: tag, 1: first, 2: last, index } of text.matchAll(MERGE)) {
      if (++count > MAX_RANGES) {
        throw new UnreadableError(
          `the sheet has more than ${MAX_RANGES} merged ranges, which is the limit. Save it as CSV`,
        );
      }
      const right = Math.min(columnOf(last), MAX_COLUMNS - 1);
      const range = { left: columnOf(first), right, bottom: rowOf(last) };
      if (!ranges.get(rowOf(first))?.push(range)) ranges.set(rowOf(first), [range]);
      end = Math.max(end, index + tag.length);
    }
    rest = text.slice(Math.max(0, end));
  }
  return ranges;
}

/** Gives the value of a cell that is merged downwards to each row that it spans. */
export async function* filledDown(
  batches: AsyncIterable<Row[]>,
  ranges: MergedRanges,
): AsyncGenerator<Row[]> {
  const open = new Map<number, { text: string; bottom: number }>();
  for await (const rows of batches) {
    for (const { line, cells } of rows) {
      for (const [column, { text, bottom }] of open) {
        if (line > bottom) {
          open.delete(column);
          continue;
        }
        while (cells.length <= column) cells.push("");
        cells[column] = text;
      }
      for (const { left, bottom } of ranges.get(line) ?? [])
        if (bottom > line && cells[left]) open.set(left, { text: cells[left], bottom });
    }
    yield rows;
  }
}

const isValue = (cell: string) =>
  !/^(19|20)\d\d$/.test(cell) && (readNumber(cell, "point") ?? readDate(cell, "mdy")) !== undefined;

/**
 * Finds a header of two rows, in which "Sales" is merged above "Q1" and "Q2". Its lower row gets
 * the whole names, such as "Sales Q1", and its line is returned. `rows` are the sheet's first.
 */
export function joinHeaderRows(
  rows: readonly Row[],
  ranges: MergedRanges,
  notify: Notify,
): number | undefined {
  const at = rows.findIndex(({ cells }) => cells.filter(Boolean).length > 1);
  if (at < 0 || at + 2 >= rows.length) return undefined;
  const [upper, lower] = rows.slice(at, at + 2);
  const groupOf = new Map<number, string>();
  for (const { left, right, bottom } of ranges.get(upper.line) ?? []) {
    const isGroup = right > left && bottom === upper.line && upper.cells[left];
    for (let i = left; isGroup && i <= right && !groupOf.has(i); i++)
      groupOf.set(i, upper.cells[left]);
  }
  if (groupOf.size === 0 || lower.line !== upper.line + 1) return undefined;
  const width = Math.max(upper.cells.length, lower.cells.length);
  const names: string[] = [];
  for (let i = 0; i < width; i++) {
    const [above = "", below = ""] = [upper.cells[i], lower.cells[i]];
    const group = groupOf.get(i);
    // A row of data has values, or something of its own beneath a single heading.
    if (isValue(below) || (!group && above && below && above !== below)) return undefined;
    names.push(group ? `${group} ${below}` : below || above);
  }
  // Where every heading is merged for the layout's sake, so are the cells beneath.
  if ([...groupOf.keys()].some((column) => !lower.cells[column])) return undefined;
  lower.cells.splice(0, width, ...names);
  notify(
    "took this row and the merged headings above it as the header. If that is wrong, give --header-line",
    lower.line,
  );
  return lower.line;
}
