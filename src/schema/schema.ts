// The schema says which parts of a document are indexed, and how. `normalizeSchema` checks what a
// user wrote and fills in the defaults, and every manifest stores the result. `prepare.ts` applies
// it to each document that is put, and `segment/sections.ts` names the structures of each field.

import { ANALYSIS_RULES, type AnalysisSettings, normalizeAnalysis } from "../analysis/settings.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { checkOptions, is, isRecord, type Rule } from "../util/options.js";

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
export type Field = TextField | VectorField | { readonly type: PlainType };

/**
 * The indexed fields by name. A dotted name reaches into objects. Other fields are stored, but not
 * indexed.
 */
export type Schema = Readonly<Record<string, Field | PlainType | "text">>;

/** A schema as an index keeps it: every field is an object, with its defaults filled in. */
export type Fields = Readonly<Record<string, Field>>;

/**
 * The field that every document has. It is searched like a keyword field, but is not listed in
 * `Fields`.
 */
export const ID_FIELD = "id";
export const MAX_FIELDS = 1000;
const MAX_DIMENSIONS = 16384;

const TYPE = is.oneOf("text", "keyword", "number", "date", "boolean", "geo", "binary", "vector");
const SETTINGS: Record<string, Record<string, Rule>> = {
  text: { ...ANALYSIS_RULES, offsets: is.boolean, payloads: is.boolean },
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
    const { offsets, payloads } = field;
    return {
      type: "text",
      ...normalizeAnalysis(field),
      ...(offsets && { offsets }),
      ...(payloads && { payloads }),
    };
  }
  if (field.type === "vector") {
    const { dimensions, metric = "cosine", element = "float" } = field;
    if (dimensions === undefined)
      throw new InvalidInputError(`${where} is a vector, and needs "dimensions"`);
    return { type: "vector", dimensions, metric, element };
  }
  return { type: field.type };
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
  return Object.fromEntries(entries.filter(([name]) => name !== ID_FIELD));
}

/** Looks up a declared field. It is safe for any name that a user gives, `__proto__` included. */
export function fieldOf(fields: Fields, name: string): Field | undefined {
  if (name === ID_FIELD) return { type: "keyword" };
  return Object.hasOwn(fields, name) ? fields[name] : undefined;
}

/**
 * Adds the fields of `wanted` to `current`, and throws if one would change. Returns the same
 * `current` object when nothing is added, so callers can compare by identity.
 */
export function extendFields(current: Fields, wanted: Fields, location: string): Fields {
  if (wanted === current) return current;
  const added = Object.entries(wanted).filter(([name, field]) => {
    const existing = fieldOf(current, name);
    if (!existing || JSON.stringify(existing) === JSON.stringify(field)) return !existing;
    throw new InvalidInputError(
      `${location}: field ${quote(name)} is ${JSON.stringify(existing)} in the index, and cannot become ` +
        `${JSON.stringify(field)}. Give the field a new name, or replace the index`,
    );
  });
  return added.length === 0 ? current : Object.fromEntries([...Object.entries(current), ...added]);
}
