import type { BitSet } from "../../codec/bit-set.js";
import type { Leaf } from "../../segment/leaf.js";
import { FilteredScorer } from "../scorers/filtered.js";
import type { Scorer } from "../scorers/scorer.js";
import type { Slice } from "../scorers/sliced.js";
import { AllPlan } from "./constant.js";
import {
  type Bounded,
  type CompletelyBounded,
  type Explanation,
  type Plan,
  type PlanContext,
  type QueryTerms,
  scorerOf,
} from "./plan.js";
import type { ClauseRole } from "./read-planner.js";

/** The matches of a query that pass a filter, with the query's own scores. */
export class FilteredPlan implements Plan {
  private leaves: PlanContext["leaves"] = [];
  private readonly passing = new Map<number, BitSet | undefined>();

  constructor(
    private readonly query: Plan,
    private readonly filter: Plan,
  ) {}

  get usesStatistics(): boolean {
    return this.query.usesStatistics;
  }

  mayMatch(part: Bounded): boolean {
    return this.filter.mayMatch(part) && this.query.mayMatch(part);
  }

  matchesAll(part: CompletelyBounded): boolean {
    const anything = this.query instanceof AllPlan || this.query.matchesAll?.(part) === true;
    return anything && this.filter.matchesAll?.(part) === true;
  }

  load(source: PlanContext, scoring: boolean, role?: ClauseRole): Promise<unknown> {
    this.leaves = source.leaves;
    // The filter is read whole, since its matches are worked out once and kept.
    const narrowed = role && { ...role, narrowed: true };
    return Promise.all([
      this.query.load(source, scoring, narrowed),
      this.filter.load(source, false),
    ]);
  }

  scorer(leaf: number, slice?: Slice): Scorer | undefined {
    const scorer = scorerOf(this.query, leaf, slice);
    if (!scorer) return undefined;
    const find = () =>
      scorerOf(this.filter, leaf, slice)?.liveMatches(
        (this.leaves[leaf] as Leaf).maxDoc,
        undefined,
      );
    if (!slice && !this.passing.has(leaf)) this.passing.set(leaf, find());
    const passing = slice ? find() : this.passing.get(leaf);
    return passing && new FilteredScorer(scorer, passing);
  }

  explain(leaf: number, doc: number): Explanation {
    return this.query.explain(leaf, doc);
  }

  queryTerms(): QueryTerms[] {
    return this.query.queryTerms();
  }
}
