import type { Leaf } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import type { Scorer } from "../scorers/scorer.js";

/** A query made ready for one search: first it fetches, then it scores without waiting for anything. */
export interface Plan {
  /** Fetches what the scorers need, for all leaves side by side. Norms are read only if `scoring` is set. */
  load(leaves: readonly Leaf[], scoring: boolean, io: Io): Promise<unknown> | undefined;
  /** A new scorer for the leaf at this place, or `undefined` if nothing there can match. */
  scorer(leaf: number): Scorer | undefined;
}

/** How a score came about. */
export interface Explanation {
  value: number;
  description: string;
  /** What `value` was worked out from. */
  details: Explanation[];
}

/** Something that a query looks for in a field: a term, a phrase (whose positions may have gaps), or a pattern. */
export type Sought =
  | { field: string; terms: readonly { term: string; position: number }[]; slop: number }
  | { field: string; accepts(term: string): boolean };
