// Queries, sort values and documents hold more than JSON can: dates, big integers, typed arrays,
// infinities and `undefined`. On the wire, each of those is an object `{ "$": [kind, content] }`.

import { InvalidInputError, quote } from "../util/errors.js";

const TAG = "$";
/** Deeper than any query or document may be. */
const MAX_DEPTH = 512;

const ARRAYS = { Uint8Array, Int8Array, Float32Array, Float64Array };

/** A value, such as a function, that cannot be sent to a worker. */
export class UnsendableError extends Error {}

const tagged = (kind: string, content: unknown) => ({ [TAG]: [kind, content] });

/** Returns plain JSON, from which `fromWire` makes an equal value. */
export function toWire(value: unknown, depth = 0): unknown {
  if (typeof value === "string" || typeof value === "boolean" || value === null) return value;
  if (typeof value === "number") {
    if (Object.is(value, -0)) return tagged("number", "-0");
    // The server would read a longer whole number as a big integer.
    return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : tagged("number", String(value));
  }
  if (value === undefined) return tagged("undefined", null);
  if (typeof value === "bigint") return tagged("bigint", String(value));
  if (typeof value !== "object" || depth > MAX_DEPTH) throw new UnsendableError();
  const inner = (item: unknown) => toWire(item, depth + 1);
  if (Array.isArray(value)) return Array.from(value, inner);
  if (value instanceof Date) return tagged("date", inner(value.getTime()));
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) {
    const entries = Object.entries(value).map(([key, item]) => [key, inner(item)]);
    return Object.hasOwn(value, TAG) ? tagged("object", entries) : Object.fromEntries(entries);
  }
  for (const [kind, type] of Object.entries(ARRAYS))
    if (value instanceof type) return tagged(kind, Array.from(value, inner));
  throw new UnsendableError();
}

export function fromWire(value: unknown, depth = 0): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (depth > 2 * MAX_DEPTH) throw new InvalidInputError("the message is nested too deeply");
  const inner = (item: unknown) => fromWire(item, depth + 1);
  if (Array.isArray(value)) return value.map(inner);
  if (!Object.hasOwn(value, TAG))
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inner(item)]));

  const tag = (value as Record<string, unknown>)[TAG];
  const [kind, content] = Array.isArray(tag) ? tag : [];
  if (kind === "undefined") return undefined;
  if (kind === "number" && typeof content === "string") return Number(content);
  if (kind === "date") return new Date(inner(content) as number);
  if (kind === "bigint" && typeof content === "string" && /^-?\d+$/.test(content))
    return BigInt(content);
  if (Array.isArray(content)) {
    const items = content.map(inner);
    if (kind === "object" && items.every(Array.isArray)) return Object.fromEntries(items);
    const isNumber = (item: unknown) => typeof item === "number";
    if (typeof kind === "string" && Object.hasOwn(ARRAYS, kind) && items.every(isNumber))
      return new ARRAYS[kind as keyof typeof ARRAYS](items);
  }
  throw new InvalidInputError(`the message holds ${quote(value)}, which stands for no value`);
}
