import type { Schema } from "../../schema/schema.js";
import { is, isRecord, type Rules, rule } from "../../util/options.js";
import type { Similarity } from "../similarity.js";
import type { Filter, WordOptions } from "./query.js";

/**
 * Words or phrases that all mean the same, or a rule by which `from` finds `to` as well, but not
 * the reverse.
 */
export type Synonym = readonly string[] | { readonly from: string; readonly to: readonly string[] };

/** What decides which documents match a query, and how they score. */
export interface QueryOptions<S extends Schema = Schema> extends WordOptions {
  /** Only documents that pass it match. It changes no score. */
  filter?: Filter<S>;
  /**
   * Where words without a field are looked for: names, or weights by name. The default is every
   * text field.
   */
  fields?: readonly string[] | Readonly<Record<string, number>>;
  /**
   * For a search box: whatever is not valid syntax is searched as plain words, so no text is ever
   * refused.
   */
  lenient?: boolean;
  /**
   * Takes the query as text that someone is still typing, and finds what they most likely mean. It
   * completes the last word, tolerates typos, and reads no operators. `fields` may then also name
   * number and date fields.
   *
   * @example
   * await books.search("mobi di", { typeahead: true });
   */
  typeahead?: boolean;
  /** Words or phrases that find each other, such as `[["car", "automobile"]]`. */
  synonyms?: readonly Synonym[];
  /** How matches score. The default is BM25 with k1 = 1.2 and b = 0.75. */
  similarity?: Similarity;
  /**
   * How many terms of one segment a prefix, wildcard, range or fuzzy word may stand for. The
   * default is 100,000.
   */
  maxExpansions?: number;
}

const MAX_BOOST = 1e9;

export const BOOST = rule(
  "a number from 0 to 1,000,000,000",
  (value) => typeof value === "number" && value >= 0 && value <= MAX_BOOST,
);

export const WORD_RULES: Rules<WordOptions> = {
  operator: is.oneOf("or", "and"),
  minimumShouldMatch: rule(
    'a whole number, or a percentage such as "75%"',
    (value) =>
      Number.isInteger(value) ||
      (typeof value === "string" && /^-?(100|\d\d?(\.\d+)?)%$/.test(value)),
  ),
  fuzzy: rule("true, false, 0, 1 or 2", (value) =>
    [true, false, 0, 1, 2].includes(value as number),
  ),
  prefix: is.boolean,
};

export const QUERY_RULES: Rules<QueryOptions> = {
  ...WORD_RULES,
  filter: is.checkedLater,
  fields: rule(
    "one or more names in a list, or weights by name such as { title: 3, body: 1 }",
    (value) => {
      const valid = isRecord(value)
        ? Object.values(value).every(BOOST.accepts)
        : is.strings.accepts(value);
      return valid && Object.keys(value as object).length > 0;
    },
  ),
  lenient: is.boolean,
  typeahead: is.boolean,
  synonyms: rule("a list", Array.isArray),
  similarity: is.checkedLater,
  maxExpansions: is.integer(1),
};
