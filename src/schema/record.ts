// A stored document is JSON in UTF-8. Most are the document itself, an object. One that holds
// values which JSON has no form for is an array instead: the document with stand-ins, then a [type,
// ...path] for each stand-in.
//
//   Date          its ISO 8601 string
//   bigint        its digits, as a string
//   Uint8Array    base64
//   other typed arrays, under their class's name: an array of numbers

import { byteString } from "../codec/columns.js";
import { InvalidInputError, quote } from "../util/errors.js";

export const MAX_DOCUMENT_BYTES = 64 * 1024 * 1024;
export const MAX_DOCUMENT_DEPTH = 64;
/** The most object members and array elements in one document, counted over all depths. */
export const MAX_DOCUMENT_VALUES = 1_000_000;

/** A document of any schema. */
export type StoredDocument = { id: string; [field: string]: unknown };

type Path = (string | number)[];
type StandIn = [type: string, ...path: Path];

const TYPED_ARRAYS = {
  Int8Array,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
};

/**
 * Walks a document before it is serialized. It refuses values that would not survive the round
 * trip, and lists those that need a stand-in.
 */
class RecordValidator {
  readonly standIns: StandIn[] = [];
  private readonly path: Path = [];
  private values = 0;
  /**
   * A lower bound on the size of the record, which lets a huge document be refused before it is
   * serialized.
   */
  private bytes = 0;

  constructor(private readonly id: string) {}

  visit(value: unknown): void {
    if (++this.values > MAX_DOCUMENT_VALUES)
      this.refuse(`takes the document past ${MAX_DOCUMENT_VALUES} values, the limit`);
    if (typeof value === "boolean" || value === null || value === undefined) return;
    if (typeof value === "string") {
      this.count(value.length);
    } else if (typeof value === "number") {
      if (!Number.isFinite(value)) this.refuse(`is ${value}, which JSON cannot hold`);
    } else if (typeof value === "bigint") {
      this.standIns.push(["bigint", ...this.path]);
    } else if (typeof value !== "object") {
      this.refuse(`is a ${typeof value}, which cannot be stored`);
    } else {
      this.visitObject(value);
    }
  }

  private visitObject(value: object): void {
    const { path } = this;
    const prototype = Object.getPrototypeOf(value);
    const type =
      prototype === Object.prototype
        ? "Object"
        : Object.prototype.toString.call(value).slice(8, -1);
    if (type === "Object" || type === "Array") {
      if (path.length >= MAX_DOCUMENT_DEPTH)
        this.refuse(`is nested more than ${MAX_DOCUMENT_DEPTH} deep, or holds itself`);
      for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
        if (typeof key === "string") this.bytes += key.length;
        path.push(key);
        this.visit((value as Record<string, unknown>)[key]);
        path.pop();
      }
    } else if (type === "Date" || type === "Uint8Array" || Object.hasOwn(TYPED_ARRAYS, type)) {
      if (type !== "Date") this.count((value as Uint8Array).length);
      if (type === "Date" && Number.isNaN(Number(value))) this.refuse("is an invalid Date");
      if (type.startsWith("Float") && !(value as Float32Array).every(Number.isFinite))
        this.refuse("holds NaN or Infinity");
      this.standIns.push([type, ...path]);
    } else if (!("toJSON" in value)) {
      this.refuse(`is a ${type}, which cannot be stored: use plain objects and arrays`);
    }
  }

  private count(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes > MAX_DOCUMENT_BYTES)
      this.refuse(`takes the document past ${MAX_DOCUMENT_BYTES} bytes, the limit`);
  }

  private refuse(problem: string): never {
    throw new InvalidInputError(
      `field ${quote(this.path.join("."))} of document ${quote(this.id)} ${problem}`,
    );
  }
}

/** Throws if a document breaks a limit, or holds a value that cannot be stored. */
export function validateDocument(doc: object, id: string): void {
  new RecordValidator(id).visit(doc);
}

function standInFor(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (typeof original === "bigint") return String(original);
  if (!ArrayBuffer.isView(original)) return value;
  const array = original as Uint8Array;
  return array[Symbol.toStringTag] === "Uint8Array" ? btoa(byteString(array)) : Array.from(array);
}

/**
 * The stored form of a document. `json` is the text that it was parsed from, if that is at hand.
 */
export function encodeRecord(
  doc: object,
  id: string,
  json?: string | Uint8Array,
): string | Uint8Array {
  const validator = new RecordValidator(id);
  validator.visit(doc);
  const { standIns } = validator;
  const record =
    json ??
    (standIns.length === 0 ? JSON.stringify(doc) : JSON.stringify([doc, ...standIns], standInFor));
  const mayBeTooLong = typeof record === "string" && record.length * 3 > MAX_DOCUMENT_BYTES;
  const stored = mayBeTooLong ? new TextEncoder().encode(record) : record;
  if (stored.length > MAX_DOCUMENT_BYTES) {
    throw new InvalidInputError(
      `document ${quote(id)} takes ${stored.length} bytes, and the limit is ${MAX_DOCUMENT_BYTES}`,
    );
  }
  return stored;
}

function revive(type: string, standIn: unknown): unknown {
  if (type === "Date") return new Date(standIn as string);
  if (type === "bigint") return BigInt(standIn as string);
  if (type === "Uint8Array")
    return Uint8Array.from(atob(standIn as string), (byte) => byte.charCodeAt(0));
  if (!Object.hasOwn(TYPED_ARRAYS, type) || !Array.isArray(standIn))
    throw new RangeError(`a stand-in is no ${type}`);
  return new TYPED_ARRAYS[type as keyof typeof TYPED_ARRAYS](standIn);
}

const decoder = new TextDecoder();

export function decodeRecord(bytes: Uint8Array): StoredDocument {
  const parsed = JSON.parse(decoder.decode(bytes));
  if (!Array.isArray(parsed)) return parsed;
  const [doc, ...standIns] = parsed as [StoredDocument, ...StandIn[]];
  for (const [type, ...path] of standIns) {
    let holder: Record<string, unknown> = doc;
    for (const [depth, key] of path.entries()) {
      if (!Object.hasOwn(holder, key)) throw new RangeError("a stand-in's path leads nowhere");
      if (depth === path.length - 1) holder[key] = revive(type, holder[key]);
      else holder = holder[key] as Record<string, unknown>;
    }
  }
  return doc;
}
