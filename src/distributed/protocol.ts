// What a coordinator and its workers say to each other. A worker keeps nothing between requests,
// apart from its cache, so any worker can take any step of any share.

import type { StoredDocument } from "../schema/record.js";
import type { Position, SortValue } from "../search/collectors/sort/order.js";
import type { ScoredDoc } from "../search/collectors/top-scores.js";
import type { Hit } from "../search/hits.js";
import type { SearchQuery } from "../search/matcher.js";
import type { Entry, Tally } from "../search/peers.js";
import type { Filter } from "../search/query/query.js";
import type { RankedDoc } from "../search/rank.js";
import type { SearchOptions } from "../search/search.js";
import type { Suggestion } from "../search/suggest/options.js";
import type { VectorReport } from "../search/vectors/query.js";
import type { Reach } from "../search/vectors/request.js";
import type { Neighbour } from "../search/vectors/shortlist.js";
import type { IoStats, RequestTrace } from "../store/io.js";

/**
 * Raise this whenever a message changes, or a search would give another result than before. A
 * worker refuses any other version, so that an answer never mixes two releases' ideas of a score.
 */
export const PROTOCOL = 2;

/** What a limited token can see. A worker hides the rest of its share, as the server would. */
export interface Limits {
  readonly filter?: Filter;
  readonly fields?: readonly string[];
}

/** The body of `POST /share`. */
export interface ShareRequest {
  readonly protocol: number;
  readonly generation: number;
  /** The commit's id, which tells this index from another that has the same generation. */
  readonly commit: string;
  /** Milliseconds. */
  readonly timeout: number;
  readonly maxMemoryMb?: number;
  readonly trace?: boolean;
  /** A `Task`, as `toWire` gives it. */
  readonly task: unknown;
  readonly limits?: Limits;
}

export interface ShareAnswer {
  readonly commit: string;
  /** One of `Outcomes`, as `toWire` gives it. */
  readonly outcome: unknown;
  /** In place of an outcome: why the filter of the `limits` cannot be run. */
  readonly unfit?: string;
  readonly stats: IoStats;
  readonly trace?: RequestTrace[];
}

/** Counts that add up over shares. The keys are made in statistics.ts. */
export type Counts = [key: string, counts: [name: string, count: number][]][];

/** What a share returns from `retrieve` or `rank` if it cannot go on alone: see agreement.ts. */
export interface Questions {
  readonly questions: readonly (readonly [key: string, tallies: Tally[]])[];
}

/** For each tally of earlier questions, the leading entries of all shares. */
export type Agreed = readonly (readonly [key: string, answers: Entry[][]])[];

export type Step = keyof Outcomes;

/** One step of a search, for one share. Every `leaf` is a number within the whole commit. */
export interface Task<S extends Step = Step> {
  readonly step: S;
  /** The share's segments, in ascending order. */
  readonly leaves: readonly number[];
  readonly query: SearchQuery;
  readonly options: SearchOptions;
  readonly reach: Reach;
  /** The whole commit's. Without them, the share's own are used. */
  readonly statistics?: Counts;
  readonly agreed?: Agreed;
  /** For a vector query's `rank` and `fetch`: the whole commit's lists of hits. */
  readonly retrieved?: Retrieved;
  /** For `rank`: how many of the best matches to return, and the position that they follow. */
  readonly wanted?: number;
  readonly after?: Position;
  /** For `fetch`: the hits. */
  readonly docs?: readonly RankedDoc[];
}

/**
 * The lists from which a vector query makes its hits. There are several if a page lies deep, or
 * facets ignore parts of the filter. The keys are made in vectors.ts.
 */
export interface Retrieved {
  readonly nearest: [
    key: string,
    found: { k: number; neighbours: Neighbour[]; report: VectorReport },
  ][];
  readonly byText: [key: string, hits: ScoredDoc[]][];
}

/** What one share has found. */
export interface Ranked {
  /** With `distinct`, this and `total` cover only the matches that are in no group. */
  readonly best: readonly RankedDoc[];
  readonly total: number;
  readonly totalExact: boolean;
  readonly vectors?: VectorReport;
  /** With `distinct`: every group, and its first match unless no hits are wanted. */
  readonly groups?: readonly (readonly [SortValue, RankedDoc | null])[];
  /** For each facet in order, the state of each of its counters. */
  readonly facets?: readonly { readonly missing: number; readonly counters: unknown[] }[];
}

export interface Outcomes {
  statistics: Counts;
  retrieve: Retrieved;
  rank: Ranked;
  fetch: Hit[];
  /** The share's document whose id is the task's `query`, if it has one. */
  get: StoredDocument[];
  /** For the text in `query`. This task names all segments, and has a suggestion's `options`. */
  suggest: Suggestion[];
}
