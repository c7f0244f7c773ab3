import type { QueryScope } from "./query/compile.js";
import type { QueryOptions } from "./query/options.js";
import { PreparedQuery } from "./query/prepared.js";
import type { Query } from "./query/query.js";
import { isVectorQuery, type VectorQuery, type VectorReport } from "./vectors/query.js";
import { VectorMatcher } from "./vectors/vector-matcher.js";

/** What `search` takes. */
export type SearchQuery = Query | VectorQuery;

/**
 * Finds and scores the matches of one search. Text queries and vector queries both implement it, so
 * sorting, facets and highlighting work the same for either.
 */
export type Matcher = Pick<
  PreparedQuery,
  "open" | "load" | "scorer" | "matches" | "count" | "explain" | "sought"
> & {
  /** What the vector search did. Set by `load`, and only for a vector query. */
  readonly report?: VectorReport;
  readonly partial?: PreparedQuery["partial"];
};

/** Checks and compiles a query. `window` is the search's `offset + limit`. */
export function prepare(
  scope: QueryScope,
  query: SearchQuery,
  options: QueryOptions,
  window: number,
): Matcher {
  if (isVectorQuery(query)) return new VectorMatcher(scope, query, options, window);
  return new PreparedQuery(scope, query, options);
}
