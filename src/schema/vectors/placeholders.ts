// A vector is kept once, in its field's section. In the stored document a string takes its place,
// and says how to give it back: "Array", "Float32Array", "Float64Array" or "Int8Array", with "~"
// after it if 32-bit floats did not hold the numbers exactly. Such numbers come back as the
// shortest decimals that round to the same floats, so 0.1 stays 0.1.

import { replaceInJson } from "./json-text.js";
import { kindOf, type Path, placesOf, type VectorSlot } from "./values.js";

const PLACEHOLDER = /^(Array|Float32Array|Float64Array|Int8Array)(~?)$/;
/** Every power of ten that a double holds exactly. */
const POWERS = /* @__PURE__ */ Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** Vectors by the name of their field. */
export type NamedVectors = readonly (readonly [name: string, vector: Float32Array | Int8Array])[];

export function placeholderFor(given: ArrayLike<number>, kept: Float32Array): string {
  let exact = true;
  for (let i = 0; i < kept.length && exact; i++) exact = given[i] === kept[i];
  return `${kindOf(given)}${exact ? "" : "~"}`;
}

/** A copy of `holder` with another value at `path`. What is not on the path is shared. */
export function withValueAt(holder: unknown, [key, ...rest]: Path, value: unknown): unknown {
  if (key === undefined) return value;
  const inner = withValueAt((holder as Record<string, unknown>)[key], rest, value);
  return Array.isArray(holder)
    ? holder.with(key as number, inner)
    : { ...(holder as object), [key]: inner };
}

function shortestDecimal(float: number): number {
  if (float === 0) return float;
  const magnitude = Math.floor(Math.log10(Math.abs(float)));
  // Every decimal of up to six digits survives as a float, so rounding to six finds the shorter
  // ones too.
  for (let digits = 6; digits <= 9; digits++) {
    const power = POWERS[digits - 1 - magnitude];
    const decimal = power ? Math.round(float * power) / power : Number(float.toPrecision(digits));
    if (Math.fround(decimal) === float) return decimal;
  }
  return float;
}

/**
 * Finds the placeholder of a field, and the numbers it stands for. Returns `undefined` if a
 * FilterReader has removed it from the document.
 */
function resolve(doc: unknown, [name, vector]: NamedVectors[number]) {
  const slot: VectorSlot | undefined = placesOf(doc, name)[0];
  const value = slot?.holder[slot.key];
  const [, kind, rounded] = (typeof value === "string" && PLACEHOLDER.exec(value)) || [];
  const numbers = () => {
    const list = new Array<number>(vector.length);
    for (let i = 0; i < list.length; i++)
      list[i] = rounded ? shortestDecimal(vector[i]) : vector[i];
    return list;
  };
  return kind === undefined ? undefined : { ...slot, kind, numbers };
}

/** Replaces the placeholders in a document with copies of their vectors. */
export function restoreVectors(doc: object, vectors: NamedVectors): void {
  for (const named of vectors) {
    const found = resolve(doc, named);
    if (!found) continue;
    const { holder, key, kind, numbers } = found;
    if (kind === "Float32Array") holder[key] = new Float32Array(named[1]);
    else if (kind === "Int8Array") holder[key] = new Int8Array(named[1]);
    else holder[key] = kind === "Array" ? numbers() : new Float64Array(numbers());
  }
}

/**
 * `restoreVectors` for an encoded record. Vectors become JSON arrays, and the rest of the text is
 * unchanged.
 */
export function restoreVectorsInRecord(record: Uint8Array, vectors: NamedVectors): Uint8Array {
  if (vectors.length === 0) return record;
  let text = decoder.decode(record);
  const parsed = JSON.parse(text);
  // A record with stand-ins is an array that begins with the document.
  const [doc, prefix] = Array.isArray(parsed) ? [parsed[0], [0]] : [parsed, []];
  for (const named of vectors) {
    const found = resolve(doc, named);
    if (found)
      text = replaceInJson(text, [...prefix, ...found.path], JSON.stringify(found.numbers()));
  }
  return encoder.encode(text);
}
