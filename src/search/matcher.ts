import type { QueryScope } from "./query/compile.js";
import type { QueryOptions } from "./query/options.js";
import { PreparedQuery } from "./query/prepared.js";
import type { Query } from "./query/query.js";

/** What `search` takes. */
export type SearchQuery = Query;

/** Finds and scores the matches of one search. Sorting, facets and highlighting need nothing else of a query. */
export type Matcher = Pick<PreparedQuery, "open" | "load" | "scorer" | "matches" | "count" | "explain" | "sought">;

/** `window` is how many hits the search reaches, those that it passes over included. */
export function prepare(scope: QueryScope, query: SearchQuery, options: QueryOptions, _window: number): Matcher {
  return new PreparedQuery(scope, query, options);
}
