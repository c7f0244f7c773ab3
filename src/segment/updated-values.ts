// How an update file remembers a value as it was given, so that a document comes back as if it had
// been put with it. Each updated document has one string in the column FIELD\0given:
//
//   n, b, s   the document's one value in the field's column, as a number, a boolean or a string
//   d, i      that value as a Date, or as the string that Date.prototype.toISOString gives
//   x         none: the field was removed
//   {… or […  anything else: the stored record (schema/record.ts) of { value }

import type { ColumnValue } from "../codec/columns.js";
import { decodeRecord, encodeRecord } from "../schema/record.js";
import { parseDate } from "../schema/values.js";

const encoder = new TextEncoder();
const decoder = new TextDecoder();

export const givenColumn = (field: string) => `${field}\0given`;

/** `values` are those that the column gets for `given`. */
export function encodeGiven(given: unknown, values: readonly ColumnValue[]): string {
  if (given === null) return "x";
  // In a keyword field with `coerce`, the column holds a string for a number or boolean.
  const inNumbers = typeof values[0] === "number";
  if (typeof given === "number" && inNumbers) return "n";
  if (typeof given === "boolean" && inNumbers) return "b";
  if (given === values[0]) return "s";
  if (given instanceof Date) return "d";
  const isDate = typeof given === "string" && parseDate(given) === values[0];
  if (isDate && given === new Date(values[0]).toISOString()) return "i";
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
