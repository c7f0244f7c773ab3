import type { ParsedDocument } from "../schema/prepare.js";
import { MAX_DOCUMENT_BYTES } from "../schema/record.js";
import { InvalidInputError, messageOf, VarveError } from "../util/errors.js";

export type Bytes = AsyncIterable<Uint8Array>;

/** The members of a JSON object. */
export type Members = Record<string, unknown>;

/** Sets a member under any name. Plain assignment to `__proto__` would set the prototype. */
export function setMember(doc: Members, name: string, value: unknown): void {
  if (name !== "__proto__") doc[name] = value;
  else
    Object.defineProperty(doc, name, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });
}

/** A record that cannot be read. Those after it still can. */
export interface BadRecord {
  readonly line: number;
  readonly problem: string;
}

/** A document and the line on which it begins, counted from 1. */
export interface GoodRecord {
  readonly line: number;
  readonly doc: ParsedDocument;
  /** For a page or a log's entry: the fields that hold running text, whatever it looks like. */
  readonly prose?: readonly string[];
}

export type SourceRecord = GoodRecord | BadRecord;

/** A bulk file's order to delete the document with this id. */
export interface DeleteRecord {
  readonly line: number;
  readonly delete: string;
}

/** A bulk file's order to merge `fields` into a document, or to put `upsert` if there is none. */
export interface UpdateRecord {
  readonly line: number;
  readonly update: string;
  readonly fields: Members;
  readonly upsert: Members | undefined;
}

export type InputRecord = SourceRecord | DeleteRecord | UpdateRecord;

/** Tells the user of something that is no error, such as a reading that was chosen. */
export type Notify = (message: string, line?: number) => void;

/** Like `Notify`, for a message that is not about one file, or names its file itself. */
export type Warn = (message: string) => void;

/** A fault after which the rest of a file cannot be read with any trust. */
export class UnreadableError extends InvalidInputError {
  constructor(
    problem: string,
    readonly line?: number,
  ) {
    super(problem);
  }
}

/** A problem in a file, as it is reported: with the file's name and the line. */
export class LocatedError extends InvalidInputError {
  constructor(
    readonly problem: string,
    readonly file: string,
    readonly line: number | undefined,
  ) {
    super(located(problem, file, line));
  }
}

/**
 * Explains a parser's error. Errors of the store or the file system, and aborts, pass unchanged.
 */
export function damaged(what: string, error: unknown): unknown {
  const isAbort = error instanceof Error && error.name === "AbortError";
  if (error instanceof VarveError || isAbort || Object.hasOwn(Object(error), "syscall"))
    return error;
  return new UnreadableError(`the ${what} is damaged or cut short: ${messageOf(error)}`);
}

export const TOO_LARGE = `the record takes more than ${MAX_DOCUMENT_BYTES} bytes, which is the limit`;
export const NOT_UTF8 = "the record holds bytes that are not UTF-8, the encoding of the rest";

/** Appends the file and line that a message is about. Files that are not text have rows. */
export function located(message: string, file: string, line?: number): string {
  const unit = /\.(parquet|xls[xm])$/i.test(file) ? "row" : "line";
  return `${message} (${file}${line === undefined ? "" : `, ${unit} ${line}`})`;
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
