// JSON in which whole numbers keep every digit: beyond 2^53 they are read as bigints, and written
// as bare digits.

import { ParsedDocument } from "../schema/prepare.js";
import { MAX_DOCUMENT_DEPTH, MAX_DOCUMENT_VALUES } from "../schema/record.js";
import { messageOf } from "../util/errors.js";
import { NOT_UTF8, type SourceRecord } from "./records.js";

const TOO_DEEP = `the record is nested more than ${MAX_DOCUMENT_DEPTH} deep, which is the limit`;
const LARGE_INTEGER = /^-?\d{16,}$/;

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** `undefined` for bytes that are not UTF-8. */
export function decodeStrictly(bytes: Uint8Array): string | undefined {
  try {
    return strict.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Calls `visit` with each bracket, comma and number outside strings, until it returns false. */
function scan(text: string, visit: (token: string, at: number) => boolean): void {
  const tokens = /["[\]{},]|-?\d[\d.eE+-]*/g;
  for (let found = tokens.exec(text); found; found = tokens.exec(text)) {
    if (found[0] === '"') {
      let at = found.index + 1;
      while (at < text.length && text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
      tokens.lastIndex = at + 1;
    } else if (!visit(found[0], found.index)) return;
  }
}

/**
 * The limit that a text exceeds, if any. Parsing a text that is all brackets and commas takes many
 * times its size in memory, so a long text is checked first.
 */
function excessOf(text: string): string | undefined {
  let [depth, values] = [0, 0];
  scan(text, (token) => {
    if (token === ",") values++;
    else if (token === "[" || token === "{") depth++;
    else if (token === "]" || token === "}") depth--;
    return depth <= MAX_DOCUMENT_DEPTH && values <= MAX_DOCUMENT_VALUES;
  });
  if (depth > MAX_DOCUMENT_DEPTH) return TOO_DEEP;
  return values > MAX_DOCUMENT_VALUES
    ? `the record has more than ${MAX_DOCUMENT_VALUES} values, which is the limit`
    : undefined;
}

const [ROUNDED, DEEP] = [1, 2];

/** The flags `ROUNDED` and `DEEP`, for what a parsed value holds at any depth. */
function faultsOf(value: unknown, depth: number): number {
  if (typeof value === "number") return Math.abs(value) > Number.MAX_SAFE_INTEGER ? ROUNDED : 0;
  if (typeof value !== "object" || value === null) return 0;
  if (depth >= MAX_DOCUMENT_DEPTH) return DEEP;
  let faults = 0;
  if (Array.isArray(value)) for (const item of value) faults |= faultsOf(item, depth + 1);
  else
    for (const key in value) faults |= faultsOf((value as Record<string, unknown>)[key], depth + 1);
  return faults;
}

/** `undefined` if the large numbers are all written with a fraction or an exponent. */
function parseWithBigints(text: string): unknown {
  const mark = crypto.randomUUID();
  let [marked, from] = ["", 0];
  scan(text, (token, at) => {
    if (
      LARGE_INTEGER.test(token) &&
      !Number.isSafeInteger(Number(token)) &&
      Number.isFinite(Number(token))
    ) {
      marked += `${text.slice(from, at)}"${mark}${token}"`;
      from = at + token.length;
    }
    return true;
  });
  if (from === 0) return undefined;
  return JSON.parse(marked + text.slice(from), (_, value) =>
    typeof value === "string" && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}

/** Parses one record. `stored` is its text or bytes, if they are fit to be stored as they are. */
export function parseRecord(
  text: string | undefined,
  line: number,
  stored?: string | Uint8Array,
): SourceRecord {
  if (text === undefined) return { line, problem: NOT_UTF8 };
  const excess = text.length > MAX_DOCUMENT_VALUES ? excessOf(text) : undefined;
  if (excess) return { line, problem: excess };
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    return { line, problem: `this is not JSON: ${messageOf(error).replace(/\s+/g, " ")}` };
  }
  const faults = faultsOf(value, 0);
  if (faults & DEEP) return { line, problem: TOO_DEEP };
  const exact = faults ? parseWithBigints(text) : undefined;
  return { line, doc: exact ? new ParsedDocument(exact) : new ParsedDocument(value, stored) };
}

/** JSON.stringify, with bigints as numbers and typed arrays as arrays. */
export function toJson(value: unknown): string {
  let mark: string | undefined;
  const plain = (_: string, item: unknown) => {
    if (typeof item !== "bigint")
      return ArrayBuffer.isView(item) ? Array.from(item as Uint8Array) : item;
    mark ??= crypto.randomUUID();
    return `${mark}${item}`;
  };
  const text = JSON.stringify(value, plain);
  return mark ? text.replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1") : text;
}
