import { type Field, type Fields, fieldOf } from "../schema/schema.js";
import { InvalidInputError, quote } from "../util/errors.js";

export type FieldType = Field["type"];

/**
 * A field's value in a result. A date is an ISO 8601 string, so that results are the same after a
 * trip through JSON.
 */
export type ResultValue = string | number | boolean;

/** The furthest that a Date reaches from 1970. */
export const MAX_TIME = 8.64e15;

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
  const type = fieldOf(fields, name)?.type;
  if (type && allowed.includes(type)) return type;
  const fitting = Object.keys(fields).filter((other) => allowed.includes(fields[other].type));
  const problem = type ? `it is a ${type} field` : "the index has no such field";
  const advice =
    fitting.length > 0
      ? `Fields that would do: ${fitting.slice(0, 20).map(quote).join(", ")}`
      : `It takes a field of type ${allowed.join(" or ")}`;
  throw new InvalidInputError(`cannot ${use} ${quote(name)}: ${problem}. ${advice}`);
}

/** Turns what a column holds into what a result shows. */
export function showValue(type: FieldType | undefined, value: string | number): ResultValue {
  if (type === "date")
    return new Date(Math.max(-MAX_TIME, Math.min(MAX_TIME, value as number))).toISOString();
  return type === "boolean" ? value === 1 : value;
}
