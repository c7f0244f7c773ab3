import { COMMIT_RULES, type CommitOptions } from "../commit/guarded.js";
import type { Schema } from "../schema/schema.js";
import { is, type Rules, rule } from "../util/options.js";
import type { IndexSortOption } from "./merge/sort.js";

/** What `reindex` changes. With neither option, it indexes the documents again as they are. */
export interface ReindexOptions extends CommitOptions {
  /**
   * Fields to add or change, and `null` for one to stop indexing. Fields that it does not name
   * stay.
   */
  schema?: Readonly<Record<string, Schema[string] | null>>;
  /** A new index sort, or `[]` for none. By default the index keeps its own. */
  sort?: IndexSortOption;
}

export const REINDEX_RULES: Rules<ReindexOptions> = {
  ...COMMIT_RULES,
  schema: is.object,
  sort: rule("a list of fields with their orders", Array.isArray),
};
