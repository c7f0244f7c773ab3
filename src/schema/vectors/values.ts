import { InvalidInputError, quote } from "../../util/errors.js";
import { isRecord } from "../../util/options.js";
import type { VectorField } from "../schema.js";

/** Beyond these lengths, a sum of squares leaves the range of 32-bit floats. */
const MAX_LENGTH = 1e18;
const MIN_COSINE_LENGTH = 1e-18;

/** The keys that lead from a document to a value. */
export type Path = readonly (string | number)[];

const TYPED_KINDS = ["Float32Array", "Float64Array", "Int8Array"];

/** The name of an array's class, if it is one that a vector may come in. */
export function kindOf(value: unknown): string | undefined {
  if (Array.isArray(value)) return "Array";
  const tag = ArrayBuffer.isView(value) ? (value as Int8Array)[Symbol.toStringTag] : "";
  return TYPED_KINDS.includes(tag) ? tag : undefined;
}

/**
 * What is wrong with a vector, as the rest of a sentence that begins with its name, or `undefined`
 * if it is valid.
 */
export function vectorProblem(
  value: unknown,
  field: Omit<VectorField, "type">,
): string | undefined {
  const { dimensions, metric, element } = field;
  if (!kindOf(value)) {
    const given = ArrayBuffer.isView(value)
      ? `a ${(value as Int8Array)[Symbol.toStringTag]}`
      : quote(value);
    return `is ${given}, not a vector: ${dimensions} numbers in an array, ${TYPED_KINDS.join(", ")}`;
  }
  const numbers = value as ArrayLike<unknown>;
  if (numbers.length !== dimensions) {
    return `has ${numbers.length} ${numbers.length === 1 ? "dimension" : "dimensions"}, not ${dimensions}`;
  }
  const bytes = element === "byte";
  let square = 0;
  for (let i = 0; i < dimensions; i++) {
    const x = numbers[i];
    if (typeof x !== "number" || !Number.isFinite(x))
      return `has ${quote(x)} at position ${i}, not a finite number`;
    if (bytes && x !== (x << 24) >> 24)
      return `has ${x} at position ${i}, not a whole number from -128 to 127`;
    square += Math.fround(x) * Math.fround(x);
  }
  if (square > MAX_LENGTH ** 2)
    return `is longer than ${MAX_LENGTH.toExponential()}, too long for 32-bit arithmetic`;
  if (metric === "cosine" && square < MIN_COSINE_LENGTH ** 2) {
    const what =
      square === 0
        ? "a zero vector"
        : `shorter than ${MIN_COSINE_LENGTH}, as good as a zero vector`;
    return `is ${what}, which has no direction to compare by cosine`;
  }
  return undefined;
}

/** A value in a document, and where it is. */
export interface VectorSlot {
  readonly holder: Record<string, unknown>;
  readonly key: string;
  readonly path: Path;
}

/**
 * The members that a dotted name reaches. Unlike `collectValues`, it does not flatten an array that
 * it ends at.
 */
export function placesOf(
  holder: unknown,
  name: string,
  path: Path = [],
  into: VectorSlot[] = [],
): VectorSlot[] {
  if (Array.isArray(holder)) {
    for (const [i, item] of holder.entries()) placesOf(item, name, [...path, i], into);
  } else if (isRecord(holder)) {
    if (Object.hasOwn(holder, name) && (holder[name] ?? null) !== null) {
      into.push({ holder, key: name, path: [...path, name] });
    }
    for (let dot = name.indexOf("."); dot >= 0; dot = name.indexOf(".", dot + 1)) {
      const head = name.slice(0, dot);
      if (Object.hasOwn(holder, head))
        placesOf(holder[head], name.slice(dot + 1), [...path, head], into);
    }
  }
  return into;
}

/** A document's vector for one field, checked, or `undefined` if it has none. */
export function findVector(
  doc: object,
  id: string,
  name: string,
  field: VectorField,
): { given: ArrayLike<number>; path: Path } | undefined {
  const slots = placesOf(doc, name);
  if (slots.length === 0) return undefined;
  const { holder, key, path } = slots[0];
  const given = holder[key];
  const problem =
    slots.length > 1
      ? `has ${slots.length} vectors, and may have one`
      : vectorProblem(given, field);
  if (problem)
    throw new InvalidInputError(`field ${quote(name)} of document ${quote(id)} ${problem}`);
  return { given: given as ArrayLike<number>, path };
}
