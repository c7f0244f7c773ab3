import type { BitSet } from "../../codec/bit-set.js";
import type { Leaf, LeafHandle } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import type { YieldBudget } from "../../store/yield-budget.js";
import type { ColumnPasses } from "../column-blocks.js";
import type { Scorer } from "../scorers/scorer.js";
import { type Slice, SliceScorer } from "../scorers/sliced.js";
import type { Weigh } from "../similarity.js";
import type { Batches } from "../stopping.js";
import type { ClauseRole } from "./read-planner.js";

/** How a score came about. */
export interface Explanation {
  value: number;
  description: string;
  /** What `value` was worked out from. */
  details: Explanation[];
}

/** A term with its position in a phrase. Positions may have gaps. */
export interface PlacedTerm {
  readonly term: string;
  readonly position: number;
}

/** Something that a query looks for in a field: a term, a phrase, or a pattern. */
export type QueryTerms =
  | { field: string; terms: readonly PlacedTerm[]; slop: number }
  | { field: string; accepts(term: string): boolean };

/** A segment or a block, of which only the lowest and highest value of each column is known. */
export type Bounded = Pick<LeafHandle, "bounds">;

/** Bounds, and whether every document has a value in a column. */
export interface CompletelyBounded extends Bounded {
  isComplete(column: string): boolean;
}

/**
 * The statistics of a whole commit, for a search of only some of its leaves. `own` is what those
 * leaves have. A plan that scores by any other count over leaves must get it from here too.
 */
export interface CommitStatistics {
  field(field: string): { docCount: number; tokens: number };
  docFreq(field: string, term: string, own: number): number;
  /**
   * Returns a function that gives the highest docFreq among a pattern's terms. Patterns are told
   * apart by the order of these calls, so `load` must make it before it waits for anything.
   */
  nextPattern(field: string): (own: ReadonlyMap<string, number>) => number;
}

/** What plans load from. */
export interface PlanContext {
  /** The leaves to search. One that is ruled out is `undefined`. */
  readonly leaves: readonly (Leaf | undefined)[];
  /** Leaves that are ruled out, but still count towards the statistics of terms. */
  readonly ruledOut: readonly Leaf[];
  /**
   * For each leaf, the column blocks that can hold a match of the whole query. `undefined` stands
   * for all.
   */
  readonly blocks: readonly (BitSet | undefined)[];
  /**
   * Reads that depend on the first ones. They start together when those have all ended, and so take
   * one round.
   */
  readonly secondRound: (() => Promise<unknown>)[];
  readonly columnPasses: ColumnPasses;
  /** Set for a costly query that can be stopped. It counts one term or clause in one leaf. */
  readonly lookups?: Batches;
  readonly statistics?: CommitStatistics;
  readonly weigh: Weigh;
  readonly yieldBudget: YieldBudget;
  readonly io: Io;
}

/**
 * A clause of a query, made ready for one search. The query compiler builds a tree of plans. `load`
 * fetches what the clause needs from every leaf, and `scorer` then makes the Scorers that the
 * collectors run, which never wait.
 */
export interface Plan {
  /** Whether `load` needs the statistics of all leaves in order to score. */
  readonly usesStatistics: boolean;
  /** False only if no document within these bounds can match. */
  mayMatch(part: Bounded): boolean;
  /** True only if every document within these bounds matches. Plans that cannot tell omit it. */
  matchesAll?(part: CompletelyBounded): boolean;
  /**
   * Fetches what the scorers need, for all leaves side by side. Norms are read only if `scoring` is
   * set. With a `role`, parts of long lists may be left for later: see read-planner.ts.
   */
  load(source: PlanContext, scoring: boolean, role?: ClauseRole): Promise<unknown>;
  /**
   * A new scorer for the leaf with this index, or `undefined` if nothing there can match. With a
   * slice it is right only within that, and spends next to no time outside it.
   */
  scorer(leaf: number, slice?: Slice): Scorer | undefined;
  /** For a document that matches. */
  explain(leaf: number, doc: number): Explanation;
  /** What a match is chosen for: neither exclusions nor filters. */
  queryTerms(): QueryTerms[];
}

export function explanation(
  value: number,
  description: string,
  details: Explanation[] = [],
): Explanation {
  return { value, description, details };
}

/** The explanations of those plans that match the document. */
export function explainMatching(plans: readonly Plan[], leaf: number, doc: number): Explanation[] {
  const slice = { from: doc, to: doc + 1 };
  return plans
    .filter((plan) => scorerOf(plan, leaf, slice)?.advance(doc) === doc)
    .map((plan) => plan.explain(leaf, doc));
}

/** A clause's scorer, which matches nothing outside the slice. */
export function scorerOf(plan: Plan, leaf: number, slice: Slice | undefined): Scorer | undefined {
  const scorer = plan.scorer(leaf, slice);
  return scorer && slice ? new SliceScorer(scorer, slice) : scorer;
}

export function scorersOf(
  plans: readonly Plan[],
  leaf: number,
  slice: Slice | undefined,
): Scorer[] {
  return plans.map((plan) => scorerOf(plan, leaf, slice)).filter((scorer) => scorer !== undefined);
}
