// Splits CSV into rows and cells. It takes what RFC 4180 allows, and what people type besides:
// spaces around cells, and quotation marks within a cell, as in `5" disk` or `"Hello" she said`.

import { StringDecoder } from "node:string_decoder";
import { MAX_DOCUMENT_BYTES, MAX_DOCUMENT_VALUES } from "../../schema/record.js";
import { type BadRecord, type Bytes, TOO_LARGE, UnreadableError } from "../records.js";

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
const [TAB, SPACE, QUOTE] = [9, 32, 34];

/** Finds the next occurrence of one string in a text, without searching any stretch twice. */
class Finder {
  private found = -1;

  constructor(
    private readonly text: string,
    private readonly part: string,
  ) {}

  /** Returns the text's length if there is none. `from` must never decrease. */
  next(from: number): number {
    if (this.found < from) {
      const at = this.text.indexOf(this.part, from);
      this.found = at < 0 ? this.text.length : at;
    }
    return this.found;
  }
}

/** Splits a text that ends with a line break. */
class RowSplitter {
  /** Where the next row begins. */
  at = 0;
  private readonly delimiters: Finder;
  private readonly lineEnds: Finder;

  constructor(
    private readonly text: string,
    private readonly dialect: Dialect,
    public line: number,
  ) {
    this.delimiters = new Finder(text, dialect.delimiter);
    this.lineEnds = new Finder(text, "\n");
  }

  /** The next row, or `undefined` if the text ends before it does. */
  next(): Row | BadRecord | undefined {
    const { text, line } = this;
    const { delimiter, quotes } = this.dialect;
    const cells: string[] = [];
    let problem: string | undefined;
    let breaks = 0;
    for (let at = this.at; at < text.length; ) {
      while (this.isPadding(at)) at++;
      const opening = at;
      const isQuoted = quotes && text.charCodeAt(at) === QUOTE;
      let quoted = "";
      const breaksBefore = breaks;
      if (isQuoted) {
        let closing = text.indexOf('"', ++at);
        // Two marks in a row stand for one.
        while (closing >= 0 && text.charCodeAt(closing + 1) === QUOTE) {
          quoted += text.slice(at, closing + 1);
          at = closing + 2;
          closing = text.indexOf('"', at);
        }
        if (closing < 0) return undefined;
        quoted += text.slice(at, closing);
        at = closing + 1;
        for (let end = this.lineEnds.next(opening); end < at; end = this.lineEnds.next(end + 1))
          breaks++;
      }
      const lineEnd = this.lineEnds.next(at);
      const end = Math.min(this.delimiters.next(at), lineEnd);
      const bare = end > at ? text.slice(at, end).trim() : "";
      if (isQuoted && bare !== "" && breaks > breaksBefore)
        problem ??= `a quotation mark opens cell ${cells.length + 1}, and runs on into other rows. ${QUOTE_HINT}`;
      // Where text follows the closing mark, the marks were part of the cell.
      if (isQuoted && bare !== "") cells.push(`"${quoted}"${text.slice(at, end).trimEnd()}`);
      else cells.push(isQuoted ? (quoted.trim() === "" ? "" : quoted) : bare);
      if (cells.length > MAX_DOCUMENT_VALUES) {
        throw new UnreadableError(
          `the row has more than ${MAX_DOCUMENT_VALUES} delimiters. Is a quotation mark left open?`,
          line,
        );
      }
      if (end === lineEnd) {
        this.at = end + 1;
        this.line += breaks + 1;
        return problem ? { line, problem } : { line, cells };
      }
      at = end + delimiter.length;
    }
    return undefined;
  }

  private isPadding(at: number): boolean {
    const code = this.text.charCodeAt(at);
    return (code === SPACE || code === TAB) && this.text[at] !== this.dialect.delimiter;
  }
}

/** Passes over the lines before the line `from`. */
async function* fromLine(chunks: Bytes | Iterable<Uint8Array>, from: number): Bytes {
  let line = 1;
  for await (let chunk of chunks) {
    while (line < from && chunk.length > 0) {
      const end = chunk.indexOf(10);
      chunk = chunk.subarray(end < 0 ? chunk.length : end + 1);
      if (end >= 0) line++;
    }
    yield chunk;
  }
}

/** Reads UTF-8 with LF line ends from the line `from` on, in batches. Blank rows are kept. */
export async function* readRows(
  chunks: Bytes | Iterable<Uint8Array>,
  dialect: Dialect,
  from = 1,
): AsyncGenerator<(Row | BadRecord)[]> {
  const decoder = new StringDecoder();
  let line = from;
  /** The text of the rows that have not been returned yet. */
  let text = "";
  /** A row that spans many chunks is tried again only when its text has doubled. */
  let retryAt = 0;
  const split = () => {
    const splitter = new RowSplitter(text.slice(0, text.lastIndexOf("\n") + 1), dialect, line);
    const rows: (Row | BadRecord)[] = [];
    for (let row = splitter.next(); row; row = splitter.next()) rows.push(row);
    [text, line] = [text.slice(splitter.at), splitter.line];
    retryAt = Math.min(2 * text.length, MAX_DOCUMENT_BYTES);
    return rows;
  };
  for await (const chunk of fromLine(chunks, from)) {
    text += decoder.write(chunk);
    if (text.length >= retryAt) yield split();
    if (text.length > MAX_DOCUMENT_BYTES)
      throw new UnreadableError(`${TOO_LARGE}. Is a quotation mark left open?`, line);
  }
  text += decoder.end();
  if (text !== "" && !text.endsWith("\n")) text += "\n";
  yield split();
  if (text !== "")
    throw new UnreadableError(`a quotation mark is never closed. ${QUOTE_HINT}`, line);
}
