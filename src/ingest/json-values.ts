// Finds the records in a JSON array of any size, in values that follow one another over any number
// of lines, or inside a wrapper. It only finds where each begins and ends, and leaves the rest to
// JSON.parse.

import { quote } from "../util/errors.js";
import { decodeStrictly, parseRecord } from "./exact-json.js";
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  NEWLINE,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  SPACE,
} from "./json/characters.js";
import { Wrapper } from "./json/wrapper.js";
import { Pending } from "./pending.js";
import { type Bytes, type SourceRecord, TOO_LARGE, UnreadableError } from "./records.js";

const IF_WRAPPER = ". If it is a wrapper around the real records, give --records with their path";

class Splitter {
  records: SourceRecord[] = [];
  line = 1;
  /** The line on which the open array began, or 0 outside one. */
  private arrayLine = 0;
  private needsComma = false;
  /** The line on which the open record began, or 0 between records. */
  private recordLine = 0;
  private depth = 0;
  private inString = false;
  private escaped = false;
  private readonly pending = new Pending();
  private readonly wrapper: Wrapper | undefined;

  constructor(path: string) {
    if (path) this.wrapper = new Wrapper(path, this);
  }

  refuse(problem: string, line: number): void {
    this.records.push({ line, problem });
  }

  add(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length; ) {
      if (this.recordLine === 0) at = this.findStart(chunk, at);
      if (at === chunk.length) return;
      const end = this.findEnd(chunk, at);
      if (this.pending.add(chunk.subarray(at, end ?? chunk.length))) {
        this.refuseRecord(TOO_LARGE);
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
    this.wrapper?.end();
  }

  private refuseRecord(problem: string): void {
    const mayWrap = this.arrayLine === 0 && !this.wrapper && problem.endsWith("the limit");
    this.refuse(mayWrap ? problem + IF_WRAPPER : problem, this.recordLine);
  }

  private findStart(chunk: Uint8Array, from: number): number {
    for (let at = from; at < chunk.length; at++) {
      if (this.wrapper && this.arrayLine === 0) {
        at = this.wrapper.seek(chunk, at);
        if (at === chunk.length) break;
      }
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

  /**
   * Where the open record ends, if it does in this chunk. A value without brackets ends at a comma
   * or with its line.
   */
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
    const record = bytes && parseRecord(decodeStrictly(bytes), this.recordLine, stored);
    if (record && "problem" in record) this.refuseRecord(record.problem);
    else if (record) this.records.push(record);
    this.recordLine = 0;
    this.needsComma = true;
  }
}

/** Reads UTF-8, a batch for each chunk. With a dotted `path`, it reads the records there. */
export async function* readJsonValues(chunks: Bytes, path = ""): AsyncGenerator<SourceRecord[]> {
  const splitter = new Splitter(path);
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
