import type { Schema } from "../../schema/schema.js";
import type { IoStats } from "../../store/io.js";
import { is, type Rules, rule } from "../../util/options.js";
import { QUERY_RULES } from "../query/options.js";
import type { Filter, WordOptions } from "../query/query.js";
import { STOPPABLE, type Stoppable } from "../stopping.js";

/** Where suggestions come from, and of what kind they are. */
export interface SuggestOptions<S extends Schema = Schema> extends Stoppable {
  /** Text or keyword fields. The default is every text field. */
  fields?: readonly string[];
  /** Only the words of documents that pass it are suggested. */
  filter?: Filter<S>;
  /** How many suggestions to return. The default is 5. */
  limit?: number;
  /** Whether the last word is completed. It is by default. */
  prefix?: boolean;
  /**
   * How many typos are corrected in each word. The default, `true`, is one from four characters on,
   * two from eight.
   */
  fuzzy?: WordOptions["fuzzy"];
}

export const SUGGEST_RULES: Rules<SuggestOptions> = {
  ...STOPPABLE,
  fields: rule(
    "a list of one or more names",
    (value) => is.strings.accepts(value) && QUERY_RULES.fields.accepts(value),
  ),
  filter: QUERY_RULES.filter,
  limit: is.integer(1, 100),
  prefix: QUERY_RULES.prefix,
  fuzzy: QUERY_RULES.fuzzy,
};

/** A text to search for in place of the one that was typed. */
export interface Suggestion {
  /** The whole text, with its typos corrected and its last word completed. */
  text: string;
  /** How many documents have its last word. */
  count: number;
  /** How many typos were corrected. */
  edits: number;
}

/** What `suggest` returns. */
export interface SuggestResult {
  /** The best first. */
  suggestions: Suggestion[];
  stats: IoStats;
}
