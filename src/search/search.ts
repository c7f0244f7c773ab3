// How a search runs. A *query* is what the user wrote: text or a JSON tree. `query/` compiles it
// into a *plan* (Lucene's Weight), which fetches all that it needs from every leaf at once. The
// loaded plan makes a *scorer* for each leaf, which walks through the matching documents in order
// and never waits for I/O. A *collector* receives those matches and keeps what the caller asked
// for: the best by score, the first by a sort, or the counts of facets. `Ranking` drives the plan
// and the collectors, and `HitMaker` fetches the documents of the one page that is returned.

import type { Reader } from "../reader/reader.js";
import type { Schema } from "../schema/schema.js";
import type { Io, IoStats, RequestTrace } from "../store/io.js";
import { InvalidInputError } from "../util/errors.js";
import { is, type Rules, rule } from "../util/options.js";
import type { FacetResult } from "./collectors/facets/counters.js";
import type { Facets } from "./collectors/facets/facets.js";
import type { SearchFacets } from "./collectors/facets/search-facets.js";
import { type Cursor, checkCursor, encodeCursor, fingerprint } from "./cursor.js";
import { FACET_FILTER, type FacetFilter, withSelections } from "./facet-filter.js";
import { HIT_RULES, type Hit, HitMaker, type HitOptions } from "./hits.js";
import type { SearchQuery } from "./matcher.js";
import { withMemory } from "./memory.js";
import { positionOf, Ranking } from "./rank.js";
import { DEFAULT_LIMIT, MAX_WINDOW, RANK_RULES, type RankOptions } from "./rank-options.js";
import { STOPPABLE, type Stoppable } from "./stopping.js";
import type { VectorReport } from "./vectors/query.js";

export type { Hit };

/** The options of `search`. All but `signal` and a similarity function can be written as JSON. */
export interface SearchOptions<S extends Schema = Schema>
  extends RankOptions<S>,
    HitOptions,
    Stoppable {
  /** How many hits to skip. `offset + limit` may be at most 10,000; use `cursor` to go further. */
  offset?: number;
  /**
   * `true` asks for a `cursor` in the result. Give that here, with the same query, filter and sort,
   * for the next page. All pages come from one commit, whatever is written meanwhile.
   */
  cursor?: boolean | string;
  /**
   * Counts over all matches: a list of fields for their top values, or facets by the names to
   * return them under.
   */
  facets?: Facets;
  /**
   * What has been selected in the facets, by field. It narrows the search like `filter`, but a
   * facet ignores the condition on its own field, and so still offers its other values.
   *
   * @example
   * await films.search("space", { facets: ["genre", "year"], facetFilter: { genre: ["Action"] } });
   */
  facetFilter?: FacetFilter<S>;
  /** Lists each request to the store in `stats.trace`. */
  trace?: boolean;
}

export const SEARCH_RULES: Rules<SearchOptions> = {
  ...STOPPABLE,
  ...RANK_RULES,
  ...HIT_RULES,
  offset: is.integer(0),
  cursor: rule(
    "true, or the cursor of the page before",
    (value) => is.boolean.accepts(value) || is.string.accepts(value),
  ),
  facets: is.checkedLater,
  facetFilter: FACET_FILTER,
  trace: is.boolean,
};

/** One page of hits, and what is known of all matches. */
export interface SearchResult<S extends Schema = Schema> {
  /** The matches on this page, in order. */
  hits: Hit<S>[];
  /** How many documents match: exactly if `totalExact` is true, and otherwise at least. */
  total: number;
  /** False if `total` is only a lower bound, as it may be with `exactTotal: false`. */
  totalExact: boolean;
  /** Leads to the next page, if a cursor was asked for and there are more hits. */
  cursor?: string;
  /** The facets that were asked for, by name. */
  facets?: Record<string, FacetResult>;
  /** For a `knn` or `hybrid` query. */
  vectors?: VectorReport;
  /** Present if the query may not do what was meant, such as a range of numbers on a text field. */
  warnings?: string[];
  /** What this call asked of the store. */
  stats: IoStats & { trace?: RequestTrace[] };
}

export function search<S extends Schema>(
  reader: Reader,
  query: SearchQuery,
  options: SearchOptions,
  io: Io,
  after?: Cursor,
): Promise<Omit<SearchResult<S>, "stats">> {
  return withMemory(io, options, () => searchPage<S>(reader, query, options, io, after));
}

/** Facets are loaded on first use, so that a bundle for a browser need not begin with them. */
let facetsModule: typeof import("./collectors/facets/search-facets.js") | undefined;

/** Loads the code for facets. Awaiting it before a call's first request keeps its rounds few. */
export async function loadFacets(): Promise<NonNullable<typeof facetsModule>> {
  facetsModule ??= await import("./collectors/facets/search-facets.js");
  return facetsModule;
}

async function searchPage<S extends Schema>(
  reader: Reader,
  query: SearchQuery,
  given: SearchOptions,
  io: Io,
  after?: Cursor,
): Promise<Omit<SearchResult<S>, "stats">> {
  const { limit = DEFAULT_LIMIT, offset = 0 } = given;
  const window = offset + limit;
  if (window > MAX_WINDOW) {
    throw new InvalidInputError(
      `search: offset and limit reach hit ${window}, and the limit is ${MAX_WINDOW}. Use "cursor" to go further`,
    );
  }
  const reach = { skipped: (after?.rank ?? 0) + offset, limit };
  let facets: SearchFacets | undefined;
  if (given.facets !== undefined) {
    facets = new (facetsModule ?? (await loadFacets())).SearchFacets(
      reader,
      query,
      given,
      reach,
      io,
    );
  }
  const options = withSelections(given);
  const use = facets?.needsMatches ? "page and matches" : "page";
  const ranking = new Ranking(reader, query, options, reach, io, use);
  const maker = new HitMaker<S>(reader, ranking, options);
  const paging = options.cursor ? fingerprint(query, options) : undefined;
  if (after) checkCursor(after, reader, paging as number, ranking.keys);

  await (facets ? Promise.all([ranking.load(after), facets.load()]) : ranking.load(after));
  const page = async () => {
    // One hit more than the page holds tells whether there is a next page.
    const wanted = limit === 0 ? 0 : window + (paging === undefined ? 0 : 1);
    const best = await ranking.best(wanted, after);
    const hits = await maker.hits(best.slice(offset, window));
    const { total, totalExact, matcher } = ranking;
    const result: Omit<SearchResult<S>, "stats"> = { hits, total, totalExact };
    if (matcher.report) result.vectors = matcher.report;
    if (matcher.warnings?.length) result.warnings = [...new Set(matcher.warnings)];
    if (best.length > window) {
      const last = positionOf(best[window - 1]);
      result.cursor = encodeCursor(reader, paging as number, last, reach.skipped + limit);
    }
    return result;
  };
  if (!facets) return await page();
  // Counting begins first, so that the page finds the matches being gathered, and shares them.
  const [counts, result] = await Promise.all([facets.count(ranking), page()]);
  return { ...result, facets: counts };
}
