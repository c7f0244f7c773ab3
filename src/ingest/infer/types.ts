// The type and settings that one field gets from its profile.

import type { Field } from "../../schema/schema.js";
import type { DateOrder } from "../options.js";
import type { Column, ScalarType } from "./column.js";
import { isCodeName, isVersionName } from "./number-signs.js";
import type { FieldProfile } from "./profile.js";

/** Strings within both bounds are names, titles or categories, which people sort and facet by. */
const MAX_KEYWORD_LENGTH = 1024;
const MAX_MEAN_KEYWORD_LENGTH = 128;

export type InferredType = ScalarType | "text" | "geo" | "json";

/** The type that every text of a column has. */
export function columnType(column: Column, field: FieldProfile): ScalarType | "text" {
  const { number, date, boolean } = column.evidence;
  if (number.allFit && !column.signs.objection(field.name)) return "number";
  if (date.allFit && (column.isIso || !isVersionName(field.name))) return "date";
  const isPlain = () => [...field.columns.values()].some((each) => each.hasPlainBoolean);
  return boolean.allFit && (isPlain() || field.kinds.has("boolean")) ? "boolean" : "text";
}

/** The order in which a field's strings are read as dates, unless they leave that open. */
export function dateOrderOf(strings: Column): DateOrder | undefined {
  const { date } = strings.evidence;
  if (date.dispute()) return undefined;
  return (date.possible.includes("mdy") ? "mdy" : date.possible[0]) as DateOrder | undefined;
}

/**
 * The type of the strings in documents. They are stored as they are, so the schema's `coerce` has
 * to be able to read them. That knows no decimal comma, and one order of dates.
 */
export function stringsType(strings: Column, field: FieldProfile): ScalarType | "text" {
  const type = columnType(strings, field);
  if (type === "date") return dateOrderOf(strings) ? type : "text";
  if (type !== "number") return "text";
  const { number } = strings.evidence;
  const hasPoints =
    number.possible.includes("point") && !(strings.signs.first.has("comma") && number.dispute());
  // Whoever put an id or a postcode in quotes meant it as text.
  return hasPoints && (field.kinds.has("number") || !isCodeName(field.name)) ? type : "text";
}

/** The types of all that a field holds. Objects count as "json". */
export function typesOf(field: FieldProfile): Set<InferredType | "bytes"> {
  const types = new Set<InferredType | "bytes">();
  for (const kind of field.kinds.keys()) {
    if (kind === "string") types.add(stringsType(field.strings as Column, field));
    else types.add(kind === "object" || kind === "shape" ? "json" : kind);
  }
  for (const column of field.columns.values()) types.add(columnType(column, field));
  if (types.size === 0 && field.hasBlanks) types.add("text");
  return types;
}

/** `undefined` for what gets no field of its own: objects, embeddings and bytes. */
export function inferType(field: FieldProfile): InferredType | undefined {
  const types = typesOf(field);
  if (types.has("bytes") || field.dimensions) return undefined;
  const scalars = [...types].filter((type) => type !== "json" && type !== "geo");
  if (scalars.length === 0) {
    const arePoints = types.size === 1 && types.has("geo") && !field.hasBlanks;
    return arePoints ? "geo" : undefined;
  }
  if (scalars.length < types.size) return "json";
  return scalars.length > 1 || field.isProse ? "text" : (scalars[0] as InferredType);
}

/** Whether a table's numbers in this field include some that are stored as they were typed. */
export function keepsSpelling(column: Column, name: string): boolean {
  const { signs } = column;
  return !signs.first.has("comma") && Boolean(signs.code(name) ?? signs.doubt(name));
}

/** The `coerce` that a field of this type needs in order to take the input's values unchanged. */
export function coerceFor(field: FieldProfile, type: Field["type"]): boolean | DateOrder {
  const { kinds, strings, hasBlanks, columns, name } = field;
  if (type === "text" || type === "keyword") return kinds.has("number") || kinds.has("boolean");
  if (type === "date")
    return strings && !strings.isIso ? (dateOrderOf(strings) ?? false) : hasBlanks;
  if (type === "boolean") return hasBlanks;
  if (type !== "number") return false;
  return hasBlanks || !!strings || [...columns.values()].some((each) => keepsSpelling(each, name));
}

function isShort({ strings, columns, isProse, name }: FieldProfile): boolean {
  if (isProse) return name === "title";
  const all = strings ? [strings, ...columns.values()] : [...columns.values()];
  const total = (of: (column: Column) => number) => all.reduce((sum, each) => sum + of(each), 0);
  return (
    all.every(({ longest }) => longest <= MAX_KEYWORD_LENGTH) &&
    total(({ totalLength }) => totalLength) <= MAX_MEAN_KEYWORD_LENGTH * total(({ count }) => count)
  );
}

/**
 * The field as a schema would give it. Whatever type strings get, they are still searched and
 * filtered as text is: that is what `filterBy` and `words` are for.
 */
export function specOf(field: FieldProfile, type: InferredType): object {
  const coerce = coerceFor(field, type);
  return {
    type,
    ...(type === "text" && field.isProse && { splitWords: true }),
    ...(type === "text" && isShort(field) && { keyword: true, filterBy: "phrase" }),
    ...(coerce && { coerce }),
    ...(coerce && type !== "text" && (field.strings || field.hasBlanks) && { words: true }),
  };
}

/** Whether the input fits a field of the index that it replaces, so that the field can stay. */
export function suits(field: FieldProfile, earlier: Field): boolean {
  const type = inferType(field);
  if (earlier.type === "json") return true;
  if (earlier.type === "vector")
    return field.length === earlier.dimensions || field.columns.size > 0;
  if (earlier.type !== "text" && earlier.type !== "keyword") return type === earlier.type;
  const onlyStrings = [...field.kinds.keys()].every((kind) => kind === "string");
  return type === "text" || (type !== undefined && onlyStrings);
}
