// How an update file remembers a value as it was given, so that a document comes back as if it had
// been put with it. Each updated document has one string in the column FIELD\0given:
//
//   n, b, s   the document's one value in the field's column, as a number, a boolean or a string
//   d, i      that value as a Date, or as the string that Date.prototype.toISOString gives
//   x         none: the field was removed
//   {… or […  anything else: the stored record (schema/record.ts) of { value }

import type { ColumnValue } from "../codec/columns.js";
import { decodeRecord, encodeRecord } from "../schema/record.js";
import { isRecord } from "../util/options.js";

const encoder = new TextEncoder();
const decoder = new TextDecoder();

export const givenColumn = (field: string) => `${field}\0given`;

/** `values` are those that the column gets for `given`. */
export function encodeGiven(given: unknown, values: readonly ColumnValue[]): string {
  if (given === null) return "x";
  if (typeof given === "number") return "n";
  if (typeof given === "boolean") return "b";
  if (given === values[0]) return "s";
  if (given instanceof Date) return "d";
  if (typeof given === "string" && given === new Date(values[0]).toISOString()) return "i";
  const record = encodeRecord({ value: given }, "");
  return typeof record === "string" ? record : decoder.decode(record);
}

/** `undefined` stands for a field that was removed. */
export function decodeGiven(code: string, value: ColumnValue): unknown {
  switch (code) {
    case "x":
      return undefined;
    case "n":
    case "s":
      return value;
    case "b":
      return value === 1;
    case "d":
      return new Date(value);
    case "i":
      return new Date(value).toISOString();
    default:
      return decodeRecord(encoder.encode(code)).value;
  }
}

type ValueSlot = [holder: Record<string, unknown>, key: string];

/** Every member that a dotted name reaches, by the rules that indexing follows. */
function slotsOf(holder: unknown, path: string): ValueSlot[] {
  if (Array.isArray(holder)) return holder.flatMap((item) => slotsOf(item, path));
  if (!isRecord(holder)) return [];
  const slots: ValueSlot[] = Object.hasOwn(holder, path) ? [[holder, path]] : [];
  for (let dot = path.indexOf("."); dot >= 0; dot = path.indexOf(".", dot + 1)) {
    const head = path.slice(0, dot);
    if (Object.hasOwn(holder, head)) slots.push(...slotsOf(holder[head], path.slice(dot + 1)));
  }
  return slots;
}

/** Sets a member. Unlike `=`, it treats `__proto__` as an ordinary name. */
function define([holder, key]: ValueSlot, value: unknown): void {
  Object.defineProperty(holder, key, {
    value,
    writable: true,
    enumerable: true,
    configurable: true,
  });
}

/**
 * Makes objects along a dotted name. Where something else is in the way, the rest of the name
 * becomes one key.
 */
function makeSlot(holder: Record<string, unknown>, path: string): ValueSlot {
  const dot = path.indexOf(".");
  if (dot < 0) return [holder, path];
  const head = path.slice(0, dot);
  if (!Object.hasOwn(holder, head)) define([holder, head], {});
  const inner = holder[head];
  const isPlain = isRecord(inner) && Object.getPrototypeOf(inner) === Object.prototype;
  return isPlain ? makeSlot(inner, path.slice(dot + 1)) : [holder, path];
}

/**
 * Sets a dotted name to `value`, or removes it for `undefined`. If the name reaches several
 * members, the first is set and the others are removed.
 */
export function setField(doc: Record<string, unknown>, path: string, value: unknown): void {
  const slots = slotsOf(doc, path);
  if (value !== undefined) define(slots.shift() ?? makeSlot(doc, path), value);
  for (const [holder, key] of slots) delete holder[key];
}

const LONG_NUMBER = /\d[\d.]{15}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/**
 * Changes a stored record. A number with more digits than a double holds keeps them all, unless it
 * is changed.
 */
export function editRecord(
  record: Uint8Array,
  edit: (doc: Record<string, unknown>) => void,
): Uint8Array {
  const text = decoder.decode(record);
  let mark: string | undefined;
  let source = record;
  if (text[0] !== "[" && LONG_NUMBER.test(text)) {
    mark = `${crypto.randomUUID()}:`;
    const quoted = (token: string) =>
      token[0] !== '"' && LONG_NUMBER.test(token) ? `"${mark}${token}"` : token;
    source = encoder.encode(text.replace(STRING_OR_NUMBER, quoted));
  }
  const doc = decodeRecord(source);
  edit(doc);
  const edited = encodeRecord(doc, doc.id);
  if (!mark) return typeof edited === "string" ? encoder.encode(edited) : edited;
  const marked = typeof edited === "string" ? edited : decoder.decode(edited);
  return encoder.encode(marked.replace(new RegExp(`"${mark}([^"]*)"`, "g"), "$1"));
}
