import type { ParsedDocument } from "../schema/prepare.js";
import { MAX_DOCUMENT_BYTES } from "../schema/record.js";
import { InvalidInputError } from "../util/errors.js";

export type Bytes = AsyncIterable<Uint8Array>;

/** A record that cannot be read. Those after it still can. */
export interface BadRecord {
  readonly line: number;
  readonly problem: string;
}

/** A document and the line on which it begins, counted from 1. */
export interface GoodRecord {
  readonly line: number;
  readonly doc: ParsedDocument;
}

export type SourceRecord = GoodRecord | BadRecord;

/** Tells the user of something that is no error, such as a reading that was chosen. */
export type Notify = (message: string, line?: number) => void;

/** A fault after which the rest of a file cannot be read with any trust. */
export class UnreadableError extends InvalidInputError {
  constructor(
    problem: string,
    readonly line?: number,
  ) {
    super(problem);
  }
}

export const TOO_LARGE = `the record takes more than ${MAX_DOCUMENT_BYTES} bytes, which is the limit`;
export const NOT_UTF8 = "the record holds bytes that are not UTF-8, the encoding of the rest";

/** A message with the place that it speaks of. */
export function located(message: string, file: string, line?: number): string {
  return `${message} (${file}${line === undefined ? "" : `, line ${line}`})`;
}

/** How often `part` occurs in a text or in bytes. */
export function occurrences<T>(
  whole: { indexOf(part: T, from?: number): number },
  part: T,
): number {
  let count = 0;
  for (let at = whole.indexOf(part); at >= 0; at = whole.indexOf(part, at + 1)) count++;
  return count;
}
