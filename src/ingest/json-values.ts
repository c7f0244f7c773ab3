// Finds the records in a JSON array of any size, or in values that follow one another over any number of lines.
// It only finds where each begins and ends. JSON.parse judges what is between.

import { quote } from "../util/errors.js";
import { decodeStrictly, parseRecord } from "./exact-json.js";
import { Pending } from "./pending.js";
import { type Bytes, type SourceRecord, TOO_LARGE, UnreadableError } from "./records.js";

const [
  NEWLINE,
  SPACE,
  QUOTE,
  COMMA,
  OPEN_ARRAY,
  BACKSLASH,
  CLOSE_ARRAY,
  OPEN_OBJECT,
  CLOSE_OBJECT,
] = [...'\n ",[\\]{}'].map((character) => character.charCodeAt(0));

class Splitter {
  records: SourceRecord[] = [];
  private line = 1;
  /** The line on which the open array began, or 0 outside one. */
  private arrayLine = 0;
  private needsComma = false;
  /** The line on which the open record began, or 0 between records. */
  private recordLine = 0;
  private depth = 0;
  private inString = false;
  private escaped = false;
  private readonly pending = new Pending();

  add(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length; ) {
      if (this.recordLine === 0) at = this.findStart(chunk, at);
      if (at === chunk.length) return;
      const end = this.findEnd(chunk, at);
      if (this.pending.add(chunk.subarray(at, end ?? chunk.length))) {
        this.records.push({ line: this.recordLine, problem: TOO_LARGE });
      }
      if (end === undefined) return;
      this.endRecord();
      at = end;
    }
  }

  end(): void {
    if (this.depth > 0 || this.inString) {
      throw new UnreadableError(
        "the file ends within the record that begins here",
        this.recordLine,
      );
    }
    if (this.arrayLine > 0)
      throw new UnreadableError('the file is cut short: its array has no "]"', this.line);
    if (this.recordLine > 0) this.endRecord();
  }

  private findStart(chunk: Uint8Array, from: number): number {
    for (let at = from; at < chunk.length; at++) {
      const byte = chunk[at];
      if (byte === NEWLINE) this.line++;
      else if (byte <= SPACE) continue;
      else if (byte === COMMA && this.needsComma) this.needsComma = false;
      else if (byte === OPEN_ARRAY && this.arrayLine === 0)
        [this.arrayLine, this.needsComma] = [this.line, false];
      else if (byte === CLOSE_ARRAY && this.arrayLine > 0)
        [this.arrayLine, this.needsComma] = [0, false];
      else if (byte === COMMA || byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) {
        throw new UnreadableError(
          `this is not JSON: a stray ${quote(String.fromCharCode(byte))}`,
          this.line,
        );
      } else if (this.needsComma && this.arrayLine > 0) {
        throw new UnreadableError(
          "this is not JSON: a comma is missing between two records",
          this.line,
        );
      } else {
        this.recordLine = this.line;
        return at;
      }
    }
    return chunk.length;
  }

  /** Where the open record ends, if it does in this chunk. What is no object ends with its line, or at a comma. */
  private findEnd(chunk: Uint8Array, from: number): number | undefined {
    let { depth, inString, escaped } = this;
    let end: number | undefined;
    for (let at = from; at < chunk.length && end === undefined; at++) {
      const byte = chunk[at];
      if (inString) {
        if (byte === NEWLINE)
          throw new UnreadableError(
            "this is not JSON: a string is not closed on its line",
            this.line,
          );
        if (escaped) escaped = false;
        else if (byte === BACKSLASH) escaped = true;
        else if (byte === QUOTE) inString = false;
      } else if (byte === QUOTE) inString = true;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
      else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
        if (depth === 0) end = at;
        else if (--depth === 0) end = at + 1;
      } else if (depth === 0 && (byte === NEWLINE || byte === COMMA)) end = at;
      else if (byte === NEWLINE) this.line++;
    }
    this.depth = depth;
    this.inString = inString;
    this.escaped = escaped;
    return end;
  }

  private endRecord(): void {
    const bytes = this.pending.take();
    // A record laid out over several lines is stored without that white space.
    const stored = this.line === this.recordLine ? bytes : undefined;
    if (bytes) this.records.push(parseRecord(decodeStrictly(bytes), this.recordLine, stored));
    this.recordLine = 0;
    this.needsComma = true;
  }
}

/** Reads UTF-8, a batch for each chunk. */
export async function* readJsonValues(chunks: Bytes): AsyncGenerator<SourceRecord[]> {
  const splitter = new Splitter();
  try {
    for await (const chunk of chunks) {
      splitter.add(chunk);
      yield splitter.records.splice(0);
    }
    splitter.end();
  } catch (error) {
    // A bad record before the fault is likely its cause, so it is reported first.
    yield splitter.records;
    throw error;
  }
  yield splitter.records;
}
