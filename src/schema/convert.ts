// Reads the values of a field, with those that `coerce` lets it take besides.

import { coerceOf, type Field, type PlainType, spelledTextOf } from "./schema.js";
import { type DateOrder, readBoolean, readDate, readNumber } from "./spellings.js";
import { type Converter, collectValues, VALUE_TYPES } from "./values.js";

const SPELLABLE = ["number", "bigint", "boolean"];

/** What a value stands for in a field with `coerce`. Any other value is returned as it is. */
export function coerced(field: Field, value: unknown): unknown {
  const coerce = coerceOf(field);
  if (!coerce) return value;
  if (field.type === "text" || field.type === "keyword")
    return SPELLABLE.includes(typeof value) ? String(value) : value;
  if (typeof value !== "string") return value;
  const text = value.trim();
  if (field.type === "number") return readNumber(text, "point") ?? value;
  if (field.type === "boolean") return readBoolean(text, true) ?? value;
  return readDate(text, coerce === true ? "mdy" : (coerce as DateOrder)) ?? value;
}

/** For any field but a vector or json field. */
export function converterOf(field: Field): Converter {
  const plain = VALUE_TYPES[field.type as PlainType | "text"];
  if (!coerceOf(field)) return plain;
  return { expected: plain.expected, convert: (value) => plain.convert(coerced(field, value)) };
}

/**
 * With `coerce`, a blank string in a number, date or boolean field counts as no value, as an empty
 * cell does.
 */
export function isBlank(field: Field, value: unknown): boolean {
  if (typeof value !== "string" || field.type === "text" || field.type === "keyword") return false;
  return coerceOf(field) !== false && value.trim() === "";
}

/** The strings that a text field, or a field with `words`, has indexed of a stored document. */
export function textsOf(document: unknown, name: string, field: Field): string[] {
  if (spelledTextOf(field)) {
    const { convert } = converterOf(field);
    return collectValues(document, name, [])
      .filter((value) => typeof value !== "object" && convert(value) !== undefined)
      .map(String);
  }
  return collectValues(document, name, [])
    .map((value) => coerced(field, value))
    .filter((value) => typeof value === "string");
}
