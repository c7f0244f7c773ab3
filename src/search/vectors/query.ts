import type { ValueTypes } from "../../schema/document-types.js";
import { isRecord } from "../../util/options.js";
import type { Query } from "../query/query.js";

/** Which vectors to look for. */
export interface Knn {
  /** A vector field. */
  field: string;
  /** The vector whose neighbours are wanted. It must have as many dimensions as the field. */
  vector: ValueTypes["vector"];
  /**
   * How many neighbours to find. The default is `offset + limit`. Set it for a cursor or a `sort`.
   */
  k?: number;
  /** Compares the query with every vector, which reads them all. */
  exact?: boolean;
  /**
   * Above the default of 1, more clusters are visited and more candidates compared exactly; below
   * it, fewer.
   */
  effort?: number;
  /** Stops after this many vectors. The result says whether it did. */
  maxVisited?: number;
}

/** A text query and a vector query, fused by reciprocal rank. */
export interface Hybrid {
  /** The query that ranks by text. */
  text: Query;
  /** The query that ranks by vector. */
  knn: Knn;
  /**
   * How many of the best hits of each list are fused. The default is 50, or `limit` if that is
   * more, and it widens for pages beyond those hits.
   */
  window?: number;
  /** A hit scores weight / (rankConstant + rank) in each list that has it. The default is 60. */
  rankConstant?: number;
  /** Both are 1 by default. */
  weights?: { text?: number; knn?: number };
}

/**
 * A query that ranks by vectors. It stands at the top of a search, and the search's `filter`
 * narrows it.
 */
export type VectorQuery = { knn: Knn } | { hybrid: Hybrid };

/** What the vector part of a search did. */
export interface VectorReport {
  /** How many vectors were compared with the query, exactly or by their codes. */
  visited: number;
  /** Whether `maxVisited` stopped it. Closer vectors may then have been missed. */
  limitReached: boolean;
}

export function isVectorQuery(query: unknown): query is VectorQuery {
  return isRecord(query) && (Object.hasOwn(query, "knn") || Object.hasOwn(query, "hybrid"));
}
