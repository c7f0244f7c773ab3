import { ID_FIELD } from "../../schema/schema.js";
import { quote } from "../../util/errors.js";
import { peek } from "../bytes.js";
import { formerIdField } from "../ids.js";
import type { ReadOptions } from "../options.js";
import { type BadRecord, type Bytes, NOT_UTF8, type Notify, UnreadableError } from "../records.js";
import { nameColumns } from "./header.js";
import { findLayout } from "./layout.js";
import { type Row, readRows } from "./rows.js";

/**
 * Rows whose cells line up with `names`. A cell with no value is empty, or beyond the row's end.
 */
export interface TableBatch {
  readonly names: readonly string[];
  /** `undefined` for a workbook's sheet. */
  readonly delimiter: string | undefined;
  readonly rows: readonly (Row | BadRecord)[];
}

export interface TableContext {
  readonly options: ReadOptions;
  /** The fields that a heading may mean. */
  readonly known: readonly string[];
  readonly notify: Notify;
  isDamaged(): boolean;
}

const SAMPLE_BYTES = 64 * 1024;
/** As many as a spreadsheet has. */
export const MAX_COLUMNS = 16_384;
const TOTAL = /^((grand |sub)?totals?|sum|summe|gesamt|totaal|totale):?$/i;

/** Reads CSV or TSV from UTF-8 with LF line ends. */
export async function* readTable(chunks: Bytes, context: TableContext): AsyncGenerator<TableBatch> {
  const { options, notify } = context;
  const { head, all } = await peek(chunks, SAMPLE_BYTES);
  const layout = await findLayout(
    head.subarray(0, SAMPLE_BYTES),
    head.length < SAMPLE_BYTES,
    options,
    notify,
  );
  yield* nameRows(readRows(all, layout, layout.line), layout.delimiter, context);
}

/** In a sheet, a cell beyond the header is in a column without a heading. */
function widened(names: readonly string[], width: number): readonly string[] {
  const headings = Array.from({ length: width }, (_, i) => names[i] ?? "");
  return nameColumns(headings, names, () => {});
}

/** With `--no-id`, a column that is called "id" becomes an ordinary field of another name. */
function renameId(names: readonly string[], { id }: ReadOptions): readonly string[] {
  if (id !== false) return names;
  return names.map((name) =>
    name === ID_FIELD ? formerIdField((other) => names.includes(other)) : name,
  );
}

/**
 * Takes the first row as the header, unless `--columns` is given, and checks the others against it.
 */
export async function* nameRows(
  batches: AsyncIterable<(Row | BadRecord)[]>,
  delimiter: string | undefined,
  context: TableContext,
): AsyncGenerator<TableBatch> {
  const { options, notify } = context;
  const missing = new Set(options.missing);
  let names = options.columns && renameId(options.columns, options);
  let needed = names?.length ?? 0;
  let skipHeader = options.headerLine !== undefined && names !== undefined;
  let last: Row | undefined;

  const problemOf = (cells: readonly string[], { length }: readonly string[]) => {
    if (cells.length === length || delimiter === undefined) return undefined;
    const count = `the row has ${cells.length} ${cells.length === 1 ? "cell" : "cells"}`;
    if (cells.length > length && cells.slice(length).some(Boolean)) {
      return `${count}, and the header ${length}. Put quotes around a cell that holds ${quote(delimiter)}, or give --delimiter or --header-line`;
    }
    if (cells.length < needed && !options.shortRows) {
      return `${count}, beginning with ${quote(cells[0])}, and the header ${needed}. If the last cells are just empty, give --short-rows`;
    }
    return undefined;
  };

  for await (const batch of batches) {
    const rows: (Row | BadRecord)[] = [];
    for (const row of batch) {
      const { line } = row;
      if ("cells" in row && !row.cells.some(Boolean)) continue;
      const damaged =
        "cells" in row && context.isDamaged() && row.cells.some((cell) => cell.includes("\ufffd"));
      if ("problem" in row || damaged) {
        const problem = "problem" in row ? row.problem : NOT_UTF8;
        if (!names) throw new UnreadableError(problem, line);
        rows.push({ line, problem });
      } else if (skipHeader) {
        skipHeader = false;
      } else if (names) {
        if (delimiter === undefined && row.cells.length > names.length)
          names = widened(names, row.cells.length);
        const problem = problemOf(row.cells, names);
        if (missing.size > 0)
          for (const [i, cell] of row.cells.entries()) if (missing.has(cell)) row.cells[i] = "";
        rows.push(problem ? { line, problem } : row);
        last = row;
      } else {
        if (row.cells.length > MAX_COLUMNS) {
          throw new UnreadableError(
            `the header has ${row.cells.length} columns, and the limit is ${MAX_COLUMNS}`,
            line,
          );
        }
        names = renameId(
          nameColumns(row.cells, context.known, (text) => notify(text, line)),
          options,
        );
        needed = row.cells.findLastIndex(Boolean) + 1;
      }
    }
    if (names) yield { names, delimiter, rows };
  }
  const label = last?.cells.find(Boolean) ?? "";
  if (TOTAL.test(label)) {
    notify(
      `the last row, ${quote(label)}, looks like a row of totals, and is read as a document like the others`,
      last?.line,
    );
  }
}
