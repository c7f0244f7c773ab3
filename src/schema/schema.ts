// The schema says which parts of a document are indexed, and how. `normalizeSchema` checks what a
// user wrote and fills in the defaults, and every manifest stores the result. `prepare.ts` applies
// it to each document that is put, and `segment/sections.ts` names the structures of each field.

import {
  joinRevisions,
  keepRevisions,
  revisionsOf,
  withoutRevisions,
} from "../analysis/revisions.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { isRecord } from "../util/options.js";
import type { Field, PlainType, TextField } from "./field-types.js";
import { normalizeField } from "./normalize-field.js";

export type { Field, JsonField, PlainType, TextField, VectorField } from "./field-types.js";

/**
 * The indexed fields by name. A dotted name reaches into objects. Other fields are stored, but not
 * indexed.
 */
export type Schema = Readonly<Record<string, Field | PlainType | "text" | "json">>;

/** A schema as an index keeps it: every field is an object, with its defaults filled in. */
export type Fields = Readonly<Record<string, Field>>;

/**
 * The field that every document has. It is searched like a keyword field, but is not listed in
 * `Fields`.
 */
export const ID_FIELD = "id";
/** A json field of this name indexes whatever no other field takes. */
export const CATCH_ALL = "*";
export const MAX_FIELDS = 1000;

export const isUnstored = (field: Field): boolean =>
  field.type === "text" && field.stored === false;

/** Leaving a field out of the stored document must not take another field's values with it. */
function checkUnstored(fields: Fields): Fields {
  const names = Object.keys(fields);
  for (const name of names.filter((name) => isUnstored(fields[name]))) {
    const other = names.find(
      (other) => other.startsWith(`${name}.`) || name.startsWith(`${other}.`),
    );
    if (other === undefined) continue;
    throw new InvalidInputError(
      `field ${quote(name)} has "stored": false, but shares its values with field ${quote(other)}. ` +
        "Store it, or move it elsewhere in the document",
    );
  }
  return fields;
}

export function normalizeSchema(schema: unknown): Fields {
  if (!isRecord(schema))
    throw new InvalidInputError(`a schema is an object of fields, not ${quote(schema)}`);
  const entries = Object.entries(schema).map(
    ([name, spec]) => [name, normalizeField(name, spec)] as const,
  );
  if (entries.length > MAX_FIELDS) {
    throw new InvalidInputError(
      `the schema has ${entries.length} fields, and the limit is ${MAX_FIELDS}`,
    );
  }
  for (const [name, field] of entries) {
    if (name === "") throw new InvalidInputError("a field of the schema has no name");
    // U+0000 separates a field's name from the suffix in section names such as `F\0lat`.
    if (name.includes("\0"))
      throw new InvalidInputError(`the name of field ${quote(name)} holds U+0000`);
    if (name === ID_FIELD && field.type !== "keyword") {
      throw new InvalidInputError(
        `"${ID_FIELD}" is always a keyword, not ${field.type}: leave it out of the schema`,
      );
    }
  }
  return checkUnstored(Object.fromEntries(entries.filter(([name]) => name !== ID_FIELD)));
}

/** Looks up a declared field. It is safe for any name that a user gives, `__proto__` included. */
export function fieldOf(fields: Fields, name: string): Field | undefined {
  if (name === ID_FIELD) return { type: "keyword" };
  return Object.hasOwn(fields, name) ? fields[name] : undefined;
}

/**
 * The type as which a field is sorted, faceted and filtered. For a text field with `keyword` it is
 * "keyword".
 */
export function valueTypeOf(field: Field): Field["type"] {
  return field.type === "text" && field.keyword ? "keyword" : field.type;
}

/** For a number, date or boolean field with `words`: the text field that indexes those. */
export function spelledTextOf(field: Field): TextField | undefined {
  if (!("words" in field && field.words)) return undefined;
  return { type: "text", analyzer: "standard", revisions: field.revisions };
}

export const coerceOf = (field: Field) => ("coerce" in field && field.coerce) || false;

/**
 * Whether two fields have the same index structures. `coerce` only decides which values they take.
 */
export function isSameField(a: Field, b: Field): boolean {
  const spell = (field: Field) =>
    JSON.stringify({ ...field, coerce: undefined, revisions: undefined });
  return spell(a) === spell(b) && (!coerceOf(a) || !coerceOf(b) || coerceOf(a) === coerceOf(b));
}

const PLAIN_TEXT: Field = { type: "text", analyzer: "standard" };

/**
 * The words of a field, if it answers every query and filter that a plain text field does. That
 * holds for each type that `varve add` infers for strings. Release 0.1 inferred plain text for them
 * all, so programs declare them as "text", and combine them with indexes in which they are.
 */
function plainWordsOf(field: Field): TextField | undefined {
  if (field.type !== "text") return spelledTextOf(field);
  const { keyword, filterBy, splitWords, ...rest } = field;
  if ((keyword && !filterBy) || !isSameField(rest, PLAIN_TEXT)) return undefined;
  return { ...rest, ...(splitWords && { splitWords }) };
}

/**
 * The field as which the segments of two fields can be searched together, or `undefined` if there
 * is none. It is `a` where that will do. Of two fields that differ, it has only the words.
 */
export function commonField(a: Field, b: Field): Field | undefined {
  if (isSameField(a, b)) return joinRevisions(a, b);
  const [first, second] = [plainWordsOf(a), plainWordsOf(b)];
  if (!first || !second) return undefined;
  const joined = joinRevisions(isSameField(a, first) ? a : first, second);
  if (first.splitWords === second.splitWords) return joined;
  // Revision 1 splits no words, so a field that has both revisions looks for them in both ways.
  if (revisionsOf(first.splitWords ? second : first).at(-1) !== 1) return undefined;
  const { coerce, revisions } = joined as TextField;
  const split = { ...PLAIN_TEXT, splitWords: true, revisions, ...(coerce && { coerce }) };
  return first.splitWords ? joined : split;
}

function conflict(location: string, name: string, existing: Field, wanted: Field): Error {
  const [from, to] = [existing, wanted].map((field) => JSON.stringify(withoutRevisions(field)));
  return new InvalidInputError(
    `${location}: field ${quote(name)} is ${from} in the index, and cannot become ${to}. ` +
      "Give the field a new name, or change it with reindex",
  );
}

/**
 * Adds the fields of `wanted` to `current`, and throws if one would change. Only `coerce` may be
 * switched on later, and plain text may be asked of a field that offers more. Returns the same
 * `current` object when nothing is added, so callers can compare by identity.
 */
export function extendFields(current: Fields, wanted: Fields, location: string): Fields {
  if (wanted === current) return current;
  const added = Object.entries(wanted).filter(([name, field]) => {
    const existing = fieldOf(current, name);
    if (!existing) return true;
    if (isSameField(existing, field)) return Boolean(coerceOf(field)) && !coerceOf(existing);
    if (isSameField(field, PLAIN_TEXT) && !coerceOf(field) && plainWordsOf(existing)) return false;
    throw conflict(location, name, existing, field);
  });
  if (added.length === 0) return current;
  const kept = added.map(([name, field]) => [
    name,
    keepRevisions(field, fieldOf(current, name) ?? field),
  ]);
  return checkUnstored(Object.fromEntries([...Object.entries(current), ...kept]));
}

/**
 * Like `extendFields`, for when segments that were written with `other` join those of `current`. A
 * field then has the analysis revisions of both.
 */
export function joinFields(current: Fields, other: Fields, location: string): Fields {
  if (other === current) return current;
  const changed: [string, Field][] = [];
  const alike = Object.entries(other).filter(([name, field]) => {
    const existing = fieldOf(current, name);
    if (!existing || isSameField(existing, field)) return true;
    // The index keeps all that it has, so only a field that is nothing but words takes another.
    const words = plainWordsOf(existing);
    const common = words && isSameField(existing, words) && commonField(existing, field);
    if (!common) throw conflict(location, name, existing, field);
    if (common !== existing) changed.push([name, common]);
    return false;
  });
  const fields = extendFields(current, Object.fromEntries(alike), location);
  for (const [name, field] of alike) {
    const joined = joinRevisions(fields[name], field);
    if (joined !== fields[name]) changed.push([name, joined]);
  }
  return changed.length === 0
    ? fields
    : Object.fromEntries([...Object.entries(fields), ...changed]);
}
