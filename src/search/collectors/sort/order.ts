import { compareText } from "../../../codec/text.js";
import type { IndexSort } from "../../../commit/segment-info.js";
import type { DocAddress } from "../../../reader/documents.js";
import type { GeoPoint } from "../../../schema/document-types.js";
import { type Fields, fieldOf } from "../../../schema/schema.js";
import { VALUE_TYPES } from "../../../schema/values.js";
import { InvalidInputError, quote } from "../../../util/errors.js";
import { checkOptions, is, isRecord, type Rules, rule } from "../../../util/options.js";
import { type FieldType, typeFor } from "../../fields.js";

const MAX_SORT_KEYS = 16;
const SCORE = "_score";

/**
 * One key of a sort. A document with several values goes by its lowest when ascending, and its
 * highest otherwise.
 */
export interface SortField {
  /** A keyword, number, date, boolean or geo field, `id`, or `_score`. */
  field: string;
  /** The default is `asc`, and `desc` for `_score`. */
  order?: "asc" | "desc";
  /** Where documents without a value go, in either order. The default is `last`. */
  missing?: "first" | "last";
  /** For a geo field: the point from which distance is measured. */
  near?: GeoPoint;
  /**
   * For keywords: sorts them as a language does, such as `en`, `sv` or `de-u-co-phonebk`, rather
   * than by code point. With `-u-kn`, numbers in the text go by their value.
   */
  locale?: string;
}

/**
 * One key or several. A string is a field's name, which may be written `-year`, `year:desc` or
 * `year:asc`.
 */
export type Sort = string | SortField | readonly (string | SortField)[];

const FIELD_RULES: Rules<SortField> = {
  field: is.string,
  order: is.oneOf("asc", "desc"),
  missing: is.oneOf("first", "last"),
  locale: is.string,
  near: rule(VALUE_TYPES.geo.expected, (value) => VALUE_TYPES.geo.convert(value) !== undefined),
};

export interface SortKey {
  readonly field: string;
  /** It is `undefined` for the score. */
  readonly type: FieldType | undefined;
  readonly descending: boolean;
  readonly missingFirst: boolean;
  readonly near?: GeoPoint;
  /** Compares two strings, if not by code point. */
  readonly collate?: (a: string, b: string) => number;
}

/** `null` stands for a document without a value. */
export type SortValue = number | string | null;

/** Where a document stands in the order of a search. Ties are broken by leaf, then by document. */
export interface Position extends DocAddress {
  readonly values: readonly SortValue[];
}

export const BY_SCORE: readonly SortKey[] = [
  { field: SCORE, type: undefined, descending: true, missingFirst: false },
];

/**
 * Parses `year`, `-year` or `year:desc`. A field whose own name looks like that wins, so every
 * field can be sorted by.
 */
export function parseSortField(text: string, fields: Fields): SortField {
  if (fieldOf(fields, text)) return { field: text };
  const [, field, order] = /^(.+):(asc|desc)$/s.exec(text) ?? [];
  if (field) return { field, order: order as SortField["order"] };
  return text.startsWith("-") ? { field: text.slice(1), order: "desc" } : { field: text };
}

function collatorOf(locale: string, type: FieldType | undefined): SortKey["collate"] {
  let known: string[] = [];
  try {
    // No runtime lists "und", the order that all languages start from, but English has just that.
    known = Intl.Collator.supportedLocalesOf(locale.replace(/^und\b/, "en"));
  } catch {
    // A malformed tag is reported below, like an unknown one.
  }
  if (known.length === 0) {
    throw new InvalidInputError(
      `sort: ${quote(locale)} is not a locale that this runtime knows, such as "en" or "sv"`,
    );
  }
  const { compare } = new Intl.Collator(known);
  // The keys of a json name begin with a letter for their type, which is "s" for strings.
  if (type !== "json") return compare;
  return (a, b) =>
    a[0] === "s" && b[0] === "s" ? compare(a.slice(1), b.slice(1)) : compareText(a, b);
}

function sortKey(given: unknown, fields: Fields): SortKey {
  const spec = typeof given === "string" ? parseSortField(given, fields) : given;
  if (!isRecord(spec) || spec.field === undefined) {
    throw new InvalidInputError(
      `sort: ${quote(given)} is neither a field's name nor an object with a "field"`,
    );
  }
  checkOptions("sort", spec, FIELD_RULES);
  const { field, order, missing, near, locale } = spec as unknown as SortField;
  const isScore = field === SCORE && !fieldOf(fields, field);
  if (fieldOf(fields, field)?.type === "geo" && !near) {
    throw new InvalidInputError(
      `cannot sort by ${quote(field)} without "near", the point to measure distance from`,
    );
  }
  const type = near
    ? typeFor("sort by the distance of", fields, field, ["geo"])
    : isScore
      ? undefined
      : typeFor("sort by", fields, field, ["keyword", "number", "date", "boolean"]);
  if (locale !== undefined) typeFor("apply a locale to", fields, field, ["keyword"]);
  return {
    field,
    type,
    collate: locale === undefined ? undefined : collatorOf(locale, type),
    descending: order ? order === "desc" : isScore,
    missingFirst: missing === "first",
    near,
  };
}

/** Returns `BY_SCORE` itself for every way of asking for the default order. */
export function sortKeys(sort: Sort | undefined, fields: Fields): readonly SortKey[] {
  if (sort === undefined) return BY_SCORE;
  const given: readonly unknown[] = Array.isArray(sort) ? sort : [sort];
  if (given.length > MAX_SORT_KEYS) {
    throw new InvalidInputError(
      `sort: ${given.length} keys are given, and the limit is ${MAX_SORT_KEYS}`,
    );
  }
  const keys = given.map((key) => sortKey(key, fields));
  return keys.length <= 1 && keys.every((key) => !key.type && key.descending) ? BY_SCORE : keys;
}

export function compareValues(key: SortKey, a: SortValue, b: SortValue): number {
  if (a === b) return 0;
  if (a === null || b === null) return (a === null) === key.missingFirst ? -1 : 1;
  const order =
    typeof a === "number"
      ? a < (b as number)
        ? -1
        : 1
      : (key.collate ?? compareText)(a, b as string);
  return key.descending ? -order : order;
}

export function comparePositions(keys: readonly SortKey[], a: Position, b: Position): number {
  for (let i = 0; i < keys.length; i++) {
    const order = compareValues(keys[i], a.values[i], b.values[i]);
    if (order !== 0) return order;
  }
  return a.leaf - b.leaf || a.doc - b.doc;
}

/** Whether the documents of a leaf with this sort already lie in the order of `keys`. */
export function isInOrder(stored: IndexSort | undefined, keys: readonly SortKey[]): boolean {
  return keys.every(
    ({ field, type, descending, missingFirst, near, collate }, i) =>
      type &&
      !collate &&
      !near &&
      !missingFirst &&
      stored?.[i]?.field === field &&
      (stored[i].order === "desc") === descending,
  );
}
