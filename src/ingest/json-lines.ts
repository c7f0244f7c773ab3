// Imports nothing from Node: the server reads request bodies with it.

import { MAX_DOCUMENT_BYTES } from "../schema/record.js";
import { decodeStrictly, parseRecord } from "./exact-json.js";
import { Pending } from "./pending.js";
import { type Bytes, type SourceRecord, TOO_LARGE } from "./records.js";

const NEWLINE = 10;

/** Takes whole lines, and counts them. */
class LineParser {
  line = 0;
  records: SourceRecord[] = [];

  /** `bytes` end with a line break. Where they are ASCII, one decoding serves all their lines. */
  addLines(bytes: Uint8Array): void {
    const plain = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    const text = decodeStrictly(plain);
    const ascii = text?.length === bytes.length ? text : undefined;
    for (let start = 0, end = 0; start < bytes.length; start = end + 1) {
      end = ascii ? ascii.indexOf("\n", start) : bytes.indexOf(NEWLINE, start);
      this.addLine(plain.subarray(start, end), ascii?.slice(start, end));
    }
  }

  addLine(bytes: Uint8Array, text = decodeStrictly(bytes)): void {
    const line = ++this.line;
    // trim() also removes a byte-order mark, so files that were concatenated can be read.
    const trimmed = text?.trim();
    if (bytes.length > MAX_DOCUMENT_BYTES) this.records.push({ line, problem: TOO_LARGE });
    else if (trimmed !== "")
      this.records.push(
        parseRecord(trimmed, line, trimmed?.length === text?.length ? bytes : trimmed),
      );
  }

  take(): SourceRecord[] {
    const { records } = this;
    this.records = [];
    return records;
  }
}

/**
 * Reads one JSON value a line from UTF-8, a batch for each chunk. A line that is too long is
 * reported as soon as it passes the limit, and is not kept. Records refer to the chunks' memory, so
 * the caller must not reuse that.
 */
export async function* readJsonLines(chunks: Bytes): AsyncGenerator<SourceRecord[]> {
  const parser = new LineParser();
  const pending = new Pending();
  const hold = (bytes: Uint8Array) => {
    if (pending.add(bytes)) parser.records.push({ line: ++parser.line, problem: TOO_LARGE });
  };
  const endLine = () => {
    const bytes = pending.take();
    if (bytes) parser.addLine(bytes);
  };
  for await (const chunk of chunks) {
    const [first, last] = [chunk.indexOf(NEWLINE), chunk.lastIndexOf(NEWLINE)];
    if (first >= 0) {
      hold(chunk.subarray(0, first));
      endLine();
      parser.addLines(chunk.subarray(first + 1, last + 1));
    }
    hold(chunk.subarray(last + 1));
    if (parser.records.length > 0) yield parser.take();
  }
  endLine();
  if (parser.records.length > 0) yield parser.take();
}
