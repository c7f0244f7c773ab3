import type { ScoredDoc } from "./collectors/top-scores.js";
import type { QueryScope } from "./query/compile.js";
import type { QueryOptions } from "./query/options.js";
import { PreparedQuery } from "./query/prepared.js";
import type { Query } from "./query/query.js";
import { isVectorQuery, type VectorQuery, type VectorReport } from "./vectors/query.js";
import type { Reach } from "./vectors/request.js";

/** What `search` takes. */
export type SearchQuery = Query | VectorQuery;

/**
 * Finds and scores the matches of one search. Text queries and vector queries both implement it, so
 * sorting, facets and highlighting work the same for either.
 */
export type Matcher = Pick<
  PreparedQuery,
  "open" | "load" | "scorer" | "matches" | "count" | "explain" | "queryTerms"
> & {
  /** What the vector search did. Set by `load`, and only for a vector query. */
  readonly report?: VectorReport;
  /** Hits of a hybrid query that follow its matches, best first. Set if there may be any. */
  readonly further?: readonly ScoredDoc[];
  readonly warnings?: readonly string[];
  readonly partial?: PreparedQuery["partial"];
  /** If this is false, the scores in one leaf do not depend on the others. */
  readonly usesStatistics?: boolean;
};

let vectorSearch: typeof import("./vectors/vector-matcher.js") | undefined;

/** Loads the code for vector queries, if `query` is the first. Await it before `prepare`. */
export function loadMatcher(query: SearchQuery): Promise<void> | undefined {
  if (vectorSearch || !isVectorQuery(query)) return undefined;
  return import("./vectors/vector-matcher.js").then((loaded) => {
    vectorSearch = loaded;
  });
}

/** Checks and compiles a query. */
export function prepare(
  scope: QueryScope,
  query: SearchQuery,
  options: QueryOptions,
  reach: Reach,
): Matcher {
  if (!isVectorQuery(query)) return new PreparedQuery(scope, query, options);
  if (!vectorSearch) throw new Error("loadMatcher must come before prepare");
  return new vectorSearch.VectorMatcher(scope, query, options, reach);
}
