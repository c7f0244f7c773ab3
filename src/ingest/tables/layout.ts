// Finds a table's delimiter and header in its first lines.

import { readDate, readNumber } from "../../schema/spellings.js";
import { quote } from "../../util/errors.js";
import type { ReadOptions } from "../options.js";
import { type Notify, UnreadableError } from "../records.js";
import { type Dialect, type Row, readRows } from "./rows.js";

export interface Layout extends Dialect {
  /** The line of the header, or with `columns` of the first row. */
  readonly line: number;
}

const DELIMITERS = ["\t", ",", ";", "|"];
/** The layout is found in so many rows. */
export const SAMPLE_ROWS = 200;

const filled = (row: Row) => row.cells.filter((cell) => cell !== "").length;

/** The first rows that are not blank. A sample that is not `whole` ends in mid-row. */
async function sampleRows(
  head: Buffer,
  whole: boolean,
  dialect: Dialect,
  from: number,
): Promise<Row[]> {
  const rows: Row[] = [];
  try {
    for await (const batch of readRows([head], dialect, from))
      for (const row of batch) if ("cells" in row) rows.push(row);
    if (!whole && rows.length > 1) rows.pop();
  } catch (error) {
    // The sample may end within quotes, and a real fault is reported when the rows are read.
    if (!(error instanceof UnreadableError)) throw error;
  }
  return rows.filter(filled).slice(0, SAMPLE_ROWS);
}

/** The commonest number of cells in a row, and how many rows have it. */
function usualWidth(rows: readonly Row[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 1, count = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  return { width, count };
}

function kindOf(cell = ""): "number" | "date" | undefined {
  if ((readNumber(cell, "point") ?? readNumber(cell, "comma")) !== undefined) return "number";
  return (readDate(cell, "dmy") ?? readDate(cell, "mdy")) ? "date" : undefined;
}

/** Whether a row precedes the header, as a title, a comment or names for groups of columns do. */
function isPreamble(rows: readonly Row[], i: number, width: number, usual: number): boolean {
  const [row, next] = rows.slice(i, i + 2);
  // A data frame's first column, its index, has no name.
  const named = filled(row) + Number(row.cells[0] === "" && row.cells[1] !== "");
  if (!next || (named >= width && (row.cells.length === usual || !row.cells[0].startsWith("#"))))
    return false;
  if (named * 2 <= width || row.cells[0].startsWith("#") || next.line > row.line + 1) return true;
  const isLabel = row.cells[0].endsWith(":") || row.cells.some(kindOf);
  // The row just above the first one with values is the header, if it names every column.
  const below = rows.slice(i + 1, i + 5);
  const above = below[below.findIndex(({ cells }) => cells.some(kindOf)) - 1];
  return isLabel || (above !== undefined && filled(above) >= width);
}

/** The line of the header, among the first rows that are not blank. */
export function findHeader(rows: readonly Row[], notify: Notify): number {
  const usual = usualWidth(rows).width;
  const width = Math.max(...rows.filter((row) => row.cells.length <= usual).map(filled));
  const found = rows.findIndex((_, i) => !isPreamble(rows, i, width, usual));
  // With no rows below it, it is more likely a row with too many cells.
  const at = found === rows.length - 1 ? 0 : found;
  const [header, next] = rows.slice(at, at + 2);
  const years = header.cells.filter((cell) => /^(19|20)\d\d$/.test(cell));
  const value = header.cells.find(
    (cell, i) =>
      kindOf(cell) &&
      kindOf(cell) === kindOf(next?.cells[i]) &&
      !(years.length > 1 && years.includes(cell)),
  );
  if (value !== undefined) {
    throw new UnreadableError(
      `the header should be here, but ${quote(value)} looks like a value. ` +
        "Name the columns with --columns, or the header's line with --header-line",
      header.line,
    );
  }
  if (at > 0) {
    const above = quote(rows[0].cells.find(Boolean));
    notify(
      `took this line as the header, and left out ${above} above it. If that is wrong, give --header-line`,
      header.line,
    );
  }
  return header.line;
}

/** `head` is the start of the text, or with `whole` all of it. */
export async function findLayout(
  head: Buffer,
  whole: boolean,
  options: ReadOptions,
  notify: Notify,
): Promise<Layout> {
  const stated = /^"?sep=([^\n])"?[,;\t ]*\n/i.exec(head.toString("utf8", 0, 4096))?.[1];
  const from = options.headerLine ?? (stated ? 2 : 1);
  const quotes = options.quotes ?? true;
  const given = options.delimiter ?? stated;
  const tried = await Promise.all(
    (given ? [given] : DELIMITERS).map(async (delimiter) => {
      const rows = await sampleRows(head, whole, { delimiter, quotes }, from);
      const { width, count } = usualWidth(rows);
      // A delimiter that leaves most rows with one cell gets no count. `leads` then decides.
      return {
        delimiter,
        rows,
        width,
        count: width > 1 ? count : 0,
        leads: rows[0]?.cells.length > 1,
      };
    }),
  );
  const [best, second] = tried.toSorted(
    (a, b) => b.count - a.count || Number(b.leads) - Number(a.leads),
  );
  const tied = best.count > 0 && second?.count === best.count && second.leads === best.leads;
  if (tied && best.delimiter !== "\t") {
    const either = `${quote(best.delimiter)} or by ${quote(second.delimiter)}`;
    throw new UnreadableError(
      `the cells could be separated by ${either}: say which with --delimiter`,
      from,
    );
  }
  const delimiter =
    given ??
    (best.count > 0 || best.leads ? best.delimiter : options.format === "tsv" ? "\t" : ",");
  const { rows } = tried.find((each) => each.delimiter === delimiter) ?? best;
  const settled =
    options.headerLine !== undefined || options.columns !== undefined || rows.length === 0;
  return { delimiter, quotes, line: settled ? from : findHeader(rows, notify) };
}
