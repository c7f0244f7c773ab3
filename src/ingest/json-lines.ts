import { open } from "node:fs/promises";
import { ParsedDocument } from "../schema/prepare.js";
import { InvalidInputError, messageOf } from "../store/errors.js";

/** A document, and where it came from. */
export interface SourceRecord {
  readonly doc: ParsedDocument;
  readonly file: string;
  readonly line: number;
}

const NEWLINE = 10;

/** Reads one JSON object a line, a batch at a time. `-` stands for standard input. */
export async function* readJsonLines(path: string, onBytes: (count: number) => void): AsyncGenerator<SourceRecord[]> {
  const file = path === "-" ? "standard input" : path;
  const input = path === "-" ? process.stdin : (await open(path)).createReadStream({ highWaterMark: 128 * 1024 });
  let line = 0;
  const parse = (bytes: Buffer) => {
    const records: SourceRecord[] = [];
    for (let start = 0, end = 0; start < bytes.length; start = end + 1) {
      end = bytes.indexOf(NEWLINE, start);
      if (end < 0) end = bytes.length;
      line++;
      const text = bytes.toString("utf8", start, end).trim();
      if (text === "") continue;
      try {
        const json = text.length === end - start ? bytes.subarray(start, end) : text;
        records.push({ doc: new ParsedDocument(JSON.parse(text), json), file, line });
      } catch (error) {
        throw new InvalidInputError(`this is not JSON: ${messageOf(error)} (${file}, line ${line})`);
      }
    }
    return records;
  };
  let pending: Buffer[] = [];
  for await (const chunk of input as AsyncIterable<Buffer>) {
    onBytes(chunk.length);
    const end = chunk.lastIndexOf(NEWLINE) + 1;
    if (end > 0) {
      yield parse(Buffer.concat([...pending, chunk.subarray(0, end)]));
      pending = [];
    }
    pending.push(chunk.subarray(end));
  }
  yield parse(Buffer.concat(pending));
}
