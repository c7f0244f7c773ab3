import { Parser } from "csv-parse";
import { MAX_DOCUMENT_BYTES, MAX_DOCUMENT_VALUES } from "../../schema/record.js";
import { hasCode, messageOf } from "../../util/errors.js";
import { type BadRecord, type Bytes, occurrences, TOO_LARGE, UnreadableError } from "../records.js";

/** A row's cells, without the spaces around them, and the line on which it begins. */
export interface Row {
  readonly line: number;
  readonly cells: string[];
}

export interface Dialect {
  readonly delimiter: string;
  readonly quotes: boolean;
}

const QUOTE_HINT = "If quotation marks are plain text in this file, give --no-quotes";

/**
 * The parser is lenient with quotation marks, so that `5" disk` and `"Hello" she said` are read. Where it has met one
 * that closes in mid-cell, it leaves the opening mark in the cell, which otherwise takes three marks in the file.
 */
const closedEarly = (cell: string, raw: string) => cell[0] === '"' && !raw.includes('"""');

function rowOf(cells: string[], raw: string, line: number, { quotes }: Dialect): Row | BadRecord {
  for (let i = 0; i < cells.length; i++) {
    const cell = cells[i];
    const trimmed = cell.trim();
    if (quotes && closedEarly(cell, raw)) {
      const spaceAfterQuote = trimmed !== cell && trimmed.length > 1 && trimmed.endsWith('"');
      if (!spaceAfterQuote && cell.includes("\n")) {
        return {
          line,
          problem: `a quotation mark opens cell ${i + 1}, and runs on into other rows. ${QUOTE_HINT}`,
        };
      }
      cells[i] = spaceAfterQuote ? trimmed.slice(1, -1) : trimmed;
    } else if (
      trimmed !== cell &&
      (trimmed === "" || !quotes || !raw.includes(`"${cell.replaceAll('"', '""')}"`))
    ) {
      cells[i] = trimmed;
    }
  }
  return { line, cells };
}

/** Reads UTF-8 with LF line ends, from the line `from` on, a batch for each chunk. Blank rows are kept. */
export async function* readRows(
  chunks: Bytes | Iterable<Uint8Array>,
  dialect: Dialect,
  from = 1,
): AsyncGenerator<(Row | BadRecord)[]> {
  const rows: (Row | BadRecord)[] = [];
  let line = from;
  /** Since the last whole row. The parser's own limit counts no delimiters, so a row of bare ones would pass it. */
  let bytes = 0;
  let delimiters = 0;
  const parser = new Parser({
    delimiter: dialect.delimiter,
    record_delimiter: "\n",
    quote: dialect.quotes,
    ltrim: true,
    raw: true,
    relax_quotes: true,
    relax_column_count: true,
    on_record(parsed: unknown) {
      const { record, raw } = parsed as { record: string[]; raw: string };
      rows.push(rowOf(record, raw, line, dialect));
      line += occurrences(raw, "\n");
      bytes = delimiters = 0;
      return null;
    },
  }).on("error", () => {});
  const feed = async (chunk: Uint8Array | undefined) => {
    const error = await new Promise((done) =>
      chunk ? parser.write(chunk, done) : parser.end(done),
    );
    if (!error) return undefined;
    const open = hasCode(error, "CSV_QUOTE_NOT_CLOSED");
    return new UnreadableError(
      open ? `a quotation mark is never closed. ${QUOTE_HINT}` : messageOf(error),
      line,
    );
  };
  let failure: UnreadableError | undefined;
  let skipped = 1;
  for await (let chunk of chunks) {
    for (; skipped < from && chunk.length > 0; ) {
      const end = chunk.indexOf(10);
      chunk = chunk.subarray(end < 0 ? chunk.length : end + 1);
      if (end >= 0) skipped++;
    }
    if (bytes > 0) delimiters += occurrences(chunk, dialect.delimiter.charCodeAt(0));
    bytes += chunk.length;
    failure = await feed(chunk);
    if (bytes > MAX_DOCUMENT_BYTES)
      failure = new UnreadableError(`${TOO_LARGE}. Is a quotation mark left open?`, line);
    if (delimiters > MAX_DOCUMENT_VALUES) {
      failure = new UnreadableError(
        `the row has more than ${MAX_DOCUMENT_VALUES} delimiters. Is a quotation mark left open?`,
        line,
      );
    }
    if (failure) break;
    yield rows.splice(0);
  }
  failure ??= await feed(undefined);
  yield rows;
  if (failure) throw failure;
}
