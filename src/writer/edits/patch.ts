import type { ColumnValue } from "../../codec/columns.js";
import { converterOf, isBlank } from "../../schema/convert.js";
import type { TypeOf, ValueTypes } from "../../schema/document-types.js";
import {
  type Field,
  type Fields,
  fieldOf,
  ID_FIELD,
  type Schema,
  spelledTextOf,
} from "../../schema/schema.js";
import { collectValues } from "../../schema/values.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { isRecord } from "../../util/options.js";

type Updatable = "number" | "date" | "boolean" | "keyword" | "binary";
type NewValue<T extends keyof ValueTypes> = ValueTypes[T] | readonly ValueTypes[T][] | null;

/**
 * New values for number, date, boolean, keyword and binary fields, by their names in the schema.
 * `null` removes a field.
 */
export type FieldValues<S extends Schema = Schema> = string extends keyof S
  ? Readonly<Record<string, NewValue<Updatable> | undefined>>
  : {
      readonly [K in keyof S as TypeOf<S[K]> extends Updatable ? K : never]?: NewValue<
        TypeOf<S[K]>
      >;
    };

/** New values by field name, as they were given. `null` removes a field. */
export type Patch = Readonly<Record<string, unknown>>;

const UPDATABLE = ["number", "date", "boolean", "keyword", "binary"];

/** What the column of a field that can be updated holds for a given value. */
export function columnValuesOf(name: string, field: Field, given: unknown): ColumnValue[] {
  const { expected, convert } = converterOf(field);
  return collectValues({ given }, "given", [])
    .filter((value) => !isBlank(field, value))
    .map((value) => {
      const converted = convert(value);
      if (converted !== undefined) return converted as ColumnValue;
      throw new InvalidInputError(
        `update: field ${quote(name)} cannot be ${quote(value)}, which is not ${expected}`,
      );
    });
}

/** The field of this name, if its values can be changed without indexing the document again. */
export function updatableField(fields: Fields, name: string): Field {
  const field = fieldOf(fields, name);
  const refuse = (reason: string) =>
    new InvalidInputError(`update: field ${quote(name)} ${reason}`);
  if (!field) throw refuse("is not in the schema. Add it first");
  if (name === ID_FIELD)
    throw refuse("cannot change. Put the document under its new id, and delete the old one");
  if (!UPDATABLE.includes(field.type)) {
    throw refuse(
      `is of type ${field.type}, and only ${UPDATABLE.join(", ")} can be updated. Use patch, or put the document again`,
    );
  }
  if (spelledTextOf(field))
    throw refuse(
      'has "words", which an update cannot change. Use patch, or put the document again',
    );
  const overlapping = Object.keys(fields).find(
    (other) => other.startsWith(`${name}.`) || name.startsWith(`${other}.`),
  );
  if (overlapping)
    throw refuse(
      `shares its place in a document with ${quote(overlapping)}. Put the document again`,
    );
  return field;
}

/** Checks a user's values. Those that are `undefined` are left out. */
export function checkPatch(values: unknown, fields: Fields): Patch {
  const entries = isRecord(values)
    ? Object.entries(values).filter(([, given]) => given !== undefined)
    : [];
  if (entries.length === 0) {
    throw new InvalidInputError(
      `update: the values are an object with at least one field, not ${quote(values)}`,
    );
  }
  for (const [name, given] of entries) columnValuesOf(name, updatableField(fields, name), given);
  return Object.fromEntries(entries);
}
