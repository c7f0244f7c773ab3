// The settings that a field of each type takes.

import type { AnalysisSettings } from "../analysis/settings.js";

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
   * With `keyword`, what the filter `{ title: "Jaws" }` asks for: the whole `"value"` (the default),
   * or a `"phrase"` within it, as in any other text field.
   */
  readonly filterBy?: "value" | "phrase";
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
      /**
       * In a number, date or boolean field, also indexes each value as the text that it was written
       * as. A search for `june` then finds "June 12, 1998".
       */
      readonly words?: boolean;
      /** @internal The revisions of the analysis that made those words. */
      readonly revisions?: readonly number[];
    };
