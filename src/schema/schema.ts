// The schema says which parts of a document are indexed, and how. `normalizeSchema` checks what a
// user wrote and fills in the defaults, and every manifest stores the result. `prepare.ts` applies
// it to each document that is put, and `segment/sections.ts` names the structures of each field.

import { joinRevisions, keepRevisions, withoutRevisions } from "../analysis/revisions.js";
import { ANALYSIS_RULES, type AnalysisSettings, normalizeAnalysis } from "../analysis/settings.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { checkOptions, is, isRecord, type Rule, rule } from "../util/options.js";

/** Words to search, ranked by relevance. */
export interface TextField extends AnalysisSettings {
  readonly type: "text";
  /**
   * Keeps each token's start and end in the postings, for `varve/expert`. Highlighting does not
   * need them.
   */
  readonly offsets?: boolean;
  /** Keeps the payloads that a custom analyzer gives its tokens, for `varve/expert`. */
  readonly payloads?: boolean;
  /**
   * Also keeps each value whole, like a keyword. Sorts, facets and filters use it, and queries
   * still find the words.
   */
  readonly keyword?: boolean;
  /**
   * `false` indexes the text, but leaves it out of the stored document. It cannot be highlighted or
   * exported then.
   */
  readonly stored?: boolean;
  /** `false` keeps no positions, which makes the index smaller. Phrases cannot be searched then. */
  readonly positions?: boolean;
  /** `false` keeps no lengths, so a short text scores no higher than a long one. */
  readonly norms?: boolean;
  /** Also takes numbers and booleans, and indexes them as text. */
  readonly coerce?: boolean;
}

/**
 * Any JSON value. Every name beneath it can be searched, filtered, sorted and faceted, as
 * `detail.name`.
 */
export interface JsonField extends AnalysisSettings {
  readonly type: "json";
}

/** One embedding for each document, for nearest-neighbour search. */
export interface VectorField {
  readonly type: "vector";
  readonly dimensions: number;
  /** The default is `cosine`. */
  readonly metric?: "cosine" | "dot" | "euclidean";
  /** `float` (32 bits, the default) or `byte` (-128 to 127). */
  readonly element?: "float" | "byte";
}

/** The types that need no settings. */
export type PlainType = "keyword" | "number" | "date" | "boolean" | "geo" | "binary";

/** A field of a schema, with its settings. */
export type Field =
  | TextField
  | VectorField
  | { readonly type: PlainType }
  | JsonField
  | {
      readonly type: "keyword" | "number" | "date" | "boolean";
      /**
       * Also takes values that are spelled as strings, such as "95" or "Jun 12 1998", and in a
       * keyword field numbers and booleans. The stored document is not changed. A date field may
       * name the order of a date such as 03/04/2024, which is "mdy" by default.
       */
      readonly coerce: boolean | "dmy" | "mdy" | "ymd";
    };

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
const MAX_DIMENSIONS = 16384;

const TYPE = is.oneOf(
  "text",
  "keyword",
  "number",
  "date",
  "boolean",
  "geo",
  "binary",
  "vector",
  "json",
);
const COERCE = { coerce: is.boolean };
const SETTINGS: Record<string, Record<string, Rule>> = {
  text: {
    ...ANALYSIS_RULES,
    offsets: is.boolean,
    payloads: is.boolean,
    keyword: is.boolean,
    stored: is.boolean,
    positions: is.boolean,
    norms: is.boolean,
    ...COERCE,
  },
  json: ANALYSIS_RULES,
  keyword: COERCE,
  number: COERCE,
  boolean: COERCE,
  date: {
    coerce: rule(
      'true, false, "dmy", "mdy" or "ymd"',
      (value) => is.boolean.accepts(value) || is.oneOf("dmy", "mdy", "ymd").accepts(value),
    ),
  },
  vector: {
    dimensions: is.integer(1, MAX_DIMENSIONS),
    metric: is.oneOf("cosine", "dot", "euclidean"),
    element: is.oneOf("float", "byte"),
  },
};

function normalizeField(name: string, given: unknown): Field {
  const where = `field ${quote(name)} of the schema`;
  const spec = isRecord(given) ? given : { type: given };
  if (!TYPE.accepts(spec.type))
    throw new InvalidInputError(`${where} has type ${quote(spec.type)}, not ${TYPE.expected}`);
  checkOptions(where, spec, { type: TYPE, ...SETTINGS[spec.type as string] });
  const field = spec as unknown as Field;
  if (field.type === "text") {
    const { keyword, stored, positions, norms, coerce, offsets, payloads } = field;
    if (positions === false && (offsets || payloads)) {
      throw new InvalidInputError(
        `${where} has "positions": false, but "offsets" and "payloads" are kept with positions`,
      );
    }
    return {
      type: "text",
      ...normalizeAnalysis(field),
      ...(offsets && { offsets }),
      ...(payloads && { payloads }),
      ...(keyword && { keyword }),
      ...(stored === false && { stored }),
      ...(positions === false && { positions }),
      ...(norms === false && { norms }),
      ...(coerce && { coerce }),
    };
  }
  if (field.type === "vector") {
    const { dimensions, metric = "cosine", element = "float" } = field;
    if (dimensions === undefined)
      throw new InvalidInputError(`${where} is a vector, and needs "dimensions"`);
    return { type: "vector", dimensions, metric, element };
  }
  if (field.type === "json") return { type: "json", ...normalizeAnalysis(field) };
  if (!("coerce" in field && field.coerce)) return { type: field.type };
  return { type: field.type, coerce: field.coerce === "mdy" ? true : field.coerce };
}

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

export const coerceOf = (field: Field) => ("coerce" in field && field.coerce) || false;

/**
 * Whether two fields have the same index structures. `coerce` only decides which values they take.
 */
export function isSameField(a: Field, b: Field): boolean {
  const spell = (field: Field) =>
    JSON.stringify({ ...field, coerce: undefined, revisions: undefined });
  return spell(a) === spell(b) && (!coerceOf(a) || !coerceOf(b) || coerceOf(a) === coerceOf(b));
}

/**
 * Adds the fields of `wanted` to `current`, and throws if one would change. Only `coerce` may be
 * switched on later. Returns the same `current` object when nothing is added, so callers can
 * compare by identity.
 */
export function extendFields(current: Fields, wanted: Fields, location: string): Fields {
  if (wanted === current) return current;
  const added = Object.entries(wanted).filter(([name, field]) => {
    const existing = fieldOf(current, name);
    if (!existing) return true;
    if (isSameField(existing, field)) return Boolean(coerceOf(field)) && !coerceOf(existing);
    throw new InvalidInputError(
      `${location}: field ${quote(name)} is ${JSON.stringify(withoutRevisions(existing))} in the index, and cannot become ` +
        `${JSON.stringify(withoutRevisions(field))}. Give the field a new name, or change it with reindex`,
    );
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
  const fields = extendFields(current, other, location);
  const changed = Object.entries(other)
    .map(([name, field]) => [name, joinRevisions(fields[name], field)] as const)
    .filter(([name, field]) => field !== fields[name]);
  return changed.length === 0
    ? fields
    : Object.fromEntries([...Object.entries(fields), ...changed]);
}
