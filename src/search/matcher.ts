import type { QueryScope } from "./query/compile.js";
import type { QueryOptions } from "./query/options.js";
import { PreparedQuery } from "./query/prepared.js";
import type { Query } from "./query/query.js";
import { isVectorQuery, type VectorQuery, type VectorReport } from "./vectors/query.js";
import { VectorMatcher } from "./vectors/vector-matcher.js";

/** What `search` takes. */
export type SearchQuery = Query | VectorQuery;

/** Finds and scores the matches of one search. Sorting, facets and highlighting need nothing else of a query. */
export type Matcher = Pick<
  PreparedQuery,
  "open" | "load" | "scorer" | "matches" | "count" | "explain" | "sought"
> & {
  /** After `load`, for a vector query. */
  readonly report?: VectorReport;
};

/** `window` is how many hits the search reaches, those that it passes over included. */
export function prepare(
  scope: QueryScope,
  query: SearchQuery,
  options: QueryOptions,
  window: number,
): Matcher {
  if (isVectorQuery(query)) return new VectorMatcher(scope, query, options, window);
  return new PreparedQuery(scope, query, options);
}
