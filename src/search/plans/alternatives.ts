import { bestOf } from "../scorers/best-of.js";
import type { Scorer } from "../scorers/scorer.js";
import type { Slice } from "../scorers/sliced.js";
import {
  type Explanation,
  explainMatching,
  explanation,
  type Plan,
  type PlanContext,
  type QueryTerms,
  scorersOf,
} from "./plan.js";
import type { ClauseRole } from "./read-planner.js";
import { TermsPlan } from "./terms.js";

export function explainBest(details: Explanation[]): Explanation {
  return details.length === 1
    ? details[0]
    : explanation(Math.max(...details.map(({ value }) => value)), "best of", details);
}

/**
 * Alternatives for one word or phrase in one field, such as synonyms. A document scores by the best
 * one, so it gains nothing by using several.
 */
export class AlternativesPlan implements Plan {
  readonly usesStatistics = true;

  constructor(private readonly plans: readonly Plan[]) {}

  mayMatch(): boolean {
    return true;
  }

  /**
   * Single terms are all weighed with the highest docFreq among them. Otherwise a rare synonym
   * would outrank the word that was asked for.
   */
  async load(source: PlanContext, scoring: boolean, role?: ClauseRole): Promise<void> {
    const oneOf = role && { ...role, required: false };
    await Promise.all(this.plans.map((plan) => plan.load(source, scoring, oneOf)));
    const words = this.plans
      .filter((plan) => plan instanceof TermsPlan)
      .filter((plan) => plan.docFreqs.length === 1);
    const commonest = Math.max(...words.map((plan) => plan.docFreqs[0]));
    for (const plan of words) plan.weighAs(source, [commonest]);
  }

  scorer(leaf: number, slice?: Slice): Scorer | undefined {
    return bestOf(scorersOf(this.plans, leaf, slice));
  }

  explain(leaf: number, doc: number): Explanation {
    return explainBest(explainMatching(this.plans, leaf, doc));
  }

  queryTerms(): QueryTerms[] {
    return this.plans.flatMap((plan) => plan.queryTerms());
  }
}
