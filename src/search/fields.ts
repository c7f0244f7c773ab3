import { typedColumnName } from "../reader/json-leaf.js";
import { valueOfKey } from "../schema/json/keys.js";
import { resolveField } from "../schema/json/names.js";
import { type Field, type Fields, spelledTextOf, valueTypeOf } from "../schema/schema.js";
import { formatDate } from "../schema/values.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { didYouMean } from "./near-name.js";

export type FieldType = Field["type"];

/**
 * A field's value in a result. A date is an ISO 8601 string, so that results are the same after a
 * trip through JSON.
 */
export type ResultValue = string | number | boolean;

/** The furthest that a Date reaches from 1970. */
export const MAX_TIME = 8.64e15;

/** A json name serves wherever a keyword does, and otherwise by its numbers or dates. */
function allowedType(field: Field, allowed: readonly FieldType[]): FieldType | undefined {
  if (field.type !== "json")
    return [field.type, valueTypeOf(field), spelledTextOf(field)?.type].find(
      (type) => type && allowed.includes(type),
    );
  if (allowed.includes("keyword")) return "json";
  return allowed.find((type) => type === "number" || type === "date");
}

/**
 * The type of the field that a search option names. Throws unless it is one of `allowed`. `use`
 * completes "cannot ..." in the error, as "sort by" does.
 */
export function typeFor(
  use: string,
  fields: Fields,
  name: string,
  allowed: readonly FieldType[],
): FieldType {
  const field = resolveField(fields, name);
  const type = field && allowedType(field, allowed);
  if (type) return type;
  const fitting = Object.keys(fields).filter((other) => allowedType(fields[other], allowed));
  const cure =
    field?.type === "text" && allowed.includes("keyword") ? ' without "keyword": true' : "";
  const problem = field
    ? `it is a ${field.type} field${cure}`
    : `the index has no such field${didYouMean(name, Object.keys(fields))}`;
  const advice =
    fitting.length > 0
      ? `Fields that would do: ${fitting.slice(0, 20).map(quote).join(", ")}`
      : `It takes a field of type ${allowed.join(" or ")}`;
  throw new InvalidInputError(`cannot ${use} ${quote(name)}: ${problem}. ${advice}`);
}

/**
 * The column to read when a field is used as `type`. Of a json name, only the values of that type
 * count.
 */
export function columnFor(fields: Fields, name: string, type: FieldType): string {
  const isTyped =
    (type === "number" || type === "date") && resolveField(fields, name)?.type === "json";
  return isTyped ? typedColumnName(name, type) : name;
}

/** Turns what a column holds into what a result shows. */
export function showValue(type: FieldType | undefined, value: string | number): ResultValue {
  if (type === "date") return formatDate(Math.max(-MAX_TIME, Math.min(MAX_TIME, value as number)));
  if (type === "json") return valueOfKey(value as string);
  return type === "boolean" ? value === 1 : value;
}
