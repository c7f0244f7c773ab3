// Changes fields of a document, or of its stored record, by their dotted names.

import { isRecord } from "../util/options.js";
import { decodeRecord, encodeRecord } from "./record.js";

const encoder = new TextEncoder();
const decoder = new TextDecoder();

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

/**
 * A copy of `holder` without what a dotted name reaches. Whatever is not on the way there is
 * shared.
 */
export function withoutField(holder: unknown, path: string): unknown {
  if (slotsOf(holder, path).length === 0) return holder;
  if (Array.isArray(holder)) return holder.map((item) => withoutField(item, path));
  return Object.fromEntries(
    Object.entries(holder as object).flatMap(([key, value]) => {
      if (key === path) return [];
      const isAbove = path.startsWith(`${key}.`);
      return [[key, isAbove ? withoutField(value, path.slice(key.length + 1)) : value]];
    }),
  );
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
