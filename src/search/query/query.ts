import type { GeoPoint, TypeOf, ValueTypes } from "../../schema/document-types.js";
import type { SchemaName } from "../../schema/name-types.js";
import type { Schema } from "../../schema/schema.js";

/** A query as text in Lucene's syntax, or as a tree of plain JSON. */
export type Query = string | QueryNode;

/**
 * A value of a keyword, number, date or boolean field. A date without a time stands for its whole
 * day in UTC.
 */
export type Value = string | number | boolean | Date;

/** A count, or a share that is rounded down. A negative one says how many may be missing. */
export type MinimumShouldMatch = number | `${number}%`;

/** An end that is left out is open. */
export interface Range<T> {
  gt?: T;
  gte?: T;
  lt?: T;
  lte?: T;
}

/** How plain words are matched. */
export interface WordOptions {
  /** Whether a document needs any of the words (the default) or all of them. */
  operator?: "or" | "and";
  /** How many of the optional words and clauses a document needs. */
  minimumShouldMatch?: MinimumShouldMatch;
  /**
   * Tolerates this many typos in each word. `true` allows one from four characters on, and two from
   * eight.
   */
  fuzzy?: boolean | 0 | 1 | 2;
  /** Takes the last word as a prefix too, for searching while someone types. */
  prefix?: boolean;
}

interface Boosted {
  /** Multiplies the score. */
  boost?: number;
}

interface InField extends Boosted {
  field: string;
}

interface InAnyField extends Boosted {
  /** Without it, the search's `fields` are searched, which by default are all text fields. */
  field?: string;
}

/**
 * Clauses that are combined. Without `must` or `filter`, one of `should` has to match, if there are
 * any.
 */
export interface BoolQuery extends Boosted {
  must?: readonly Query[];
  should?: readonly Query[];
  mustNot?: readonly Query[];
  /** Must match, and adds nothing to the score. */
  filter?: Filter;
  minimumShouldMatch?: MinimumShouldMatch;
}

/** What each kind of node holds. */
export interface QueryKinds {
  /** Words, analyzed as the field's text is. No character has a special meaning. */
  match: InAnyField & WordOptions & { text: string };
  /** Words in this order, or up to `slop` moves away from it. */
  phrase: InAnyField & { text: string; slop?: number };
  /** One value, or one term exactly as it is indexed. */
  term: InField & { value: Value };
  /** Any of these values. */
  terms: InField & { values: readonly Value[] };
  range: InAnyField & Range<Value>;
  prefix: InAnyField & { text: string };
  /**
   * `*` stands for any characters, `?` for one, and a backslash takes the next character as it is.
   */
  wildcard: InAnyField & { pattern: string };
  /** A regular expression that a whole term must match. */
  regexp: InAnyField & { pattern: string };
  /**
   * Terms within `edits` (2 by default) of the word, which share its first `prefixLength`
   * characters.
   */
  fuzzy: InAnyField & { text: string; edits?: 0 | 1 | 2; prefixLength?: number };
  exists: InField;
  bool: BoolQuery;
  all: Boosted;
}

/** An object with one member, which names its kind. */
export type QueryNode = { [K in keyof QueryKinds]: Pick<QueryKinds, K> }[keyof QueryKinds];

/** In degrees. A box whose `west` is greater than its `east` crosses the 180th meridian. */
export interface GeoBox {
  south: number;
  west: number;
  north: number;
  east: number;
}

export interface GeoCircle extends GeoPoint {
  meters: number;
}

interface Presence {
  exists?: boolean;
}

type Comparison<T, More = unknown> =
  | T
  | readonly T[]
  | (Range<T> &
      Presence & {
        in?: readonly T[];
        /** The whole value, or any of a list, as a facet counts it. Text is never matched as a phrase. */
        equals?: T | readonly T[];
      } & More);

/** What a filter may ask of each type of field. */
interface Conditions {
  keyword: Comparison<string, { prefix?: string }>;
  number: Comparison<number | bigint>;
  date: Comparison<ValueTypes["date"]>;
  boolean:
    | boolean
    | readonly boolean[]
    | (Presence & { in?: readonly boolean[]; equals?: boolean | readonly boolean[] });
  geo: Presence & { box?: GeoBox; radius?: GeoCircle };
  /** A string must occur as a phrase. */
  text: string | readonly string[] | (Presence & { in?: readonly string[] });
  binary: Presence;
  vector: Presence;
  json: Comparison<Value | bigint, { prefix?: string }>;
}

type ConditionOf<F> = Conditions[F extends { keyword: true } ? "keyword" : TypeOf<F>];

interface Connectives<S extends Schema> {
  $and?: readonly Filter<S>[];
  $or?: readonly Filter<S>[];
  $not?: Filter<S>;
  /** Any query, used as a filter. */
  $query?: Query;
}

type FieldConditions<S extends Schema> = string extends keyof S
  ? { [field: string]: unknown }
  : {
      -readonly [K in SchemaName<S>]?: string extends K
        ? unknown
        : K extends keyof S
          ? ConditionOf<S[K]>
          : Conditions["json"];
    } & { id?: Conditions["keyword"] };

/**
 * Conditions by field, all of which must hold, such as `{ tags: ["sea", "ice"], year: { gte: 1850 }
 * }`; or the text of a query. A filter never changes a score.
 */
export type Filter<S extends Schema = Schema> = string | (FieldConditions<S> & Connectives<S>);
