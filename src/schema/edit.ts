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

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/**
 * Finds any number that JSON.stringify might write differently, and some text that only looks so.
 */
const UNUSUAL_NUMBER = /\d[\d.]{15}|\.\d*0[\s,\]}]|\d[eE][-+]?\d+[\s,\]}]|-0[\s,\]}]|\.0{6}/;

const asText = (record: string | Uint8Array) =>
  typeof record === "string" ? record : decoder.decode(record);

/** Parses a record, with each number that would be written otherwise as a string after `mark`. */
function parseMarked(text: string, mark: string): unknown {
  const quoted = (token: string) =>
    token[0] === '"' || String(Number(token)) === token ? token : `"${mark}${token}"`;
  return JSON.parse(text.replace(STRING_OR_NUMBER, quoted));
}

/** Puts the marked spellings of `earlier` into `later`, wherever the number is still the same. */
function respell(later: unknown, earlier: unknown, mark: string): unknown {
  if (typeof earlier === "string")
    return earlier.startsWith(mark) && Number(earlier.slice(mark.length)) === later
      ? earlier
      : later;
  if (typeof later !== "object" || typeof earlier !== "object" || !later || !earlier) return later;
  for (const [key, value] of Object.entries(later)) {
    if (Object.hasOwn(earlier, key))
      define([later as Record<string, unknown>, key], respell(
        value,
        (earlier as Record<string, unknown>)[key],
        mark,
      ));
  }
  return later;
}

/**
 * `record`, with its unchanged numbers spelled as in `earlier`. Parsing and writing JSON would turn
 * 1.10 into 1.1, and cut the digits that a double cannot hold.
 */
export function keepSpellings(
  record: string | Uint8Array,
  earlier: Uint8Array,
): string | Uint8Array {
  const before = decoder.decode(earlier);
  if (!UNUSUAL_NUMBER.test(before)) return record;
  const mark = `${crypto.randomUUID()}:`;
  const parsed: unknown = JSON.parse(asText(record));
  // A record with stand-ins is an array that begins with the document.
  const documentOf = (value: unknown) => (Array.isArray(value) ? value[0] : value);
  respell(documentOf(parsed), documentOf(parseMarked(before, mark)), mark);
  return JSON.stringify(parsed).replace(new RegExp(`"${mark}([^"]*)"`, "g"), "$1");
}

/** Changes a stored record. Numbers keep their spelling, unless they are changed. */
export function editRecord(
  record: Uint8Array,
  edit: (doc: Record<string, unknown>) => void,
): Uint8Array {
  const doc = decodeRecord(record);
  edit(doc);
  const edited = keepSpellings(encodeRecord(doc, doc.id), record);
  return typeof edited === "string" ? encoder.encode(edited) : edited;
}
