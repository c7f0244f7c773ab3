import { allOf, BooleanPlan } from "../plans/boolean.js";
import { AllPlan } from "../plans/constant.js";
import type { Plan } from "../plans/plan.js";
import { OptionalClauses } from "./minimum.js";
import type { MinimumShouldMatch } from "./query.js";
import type { Occur } from "./syntax.js";

/**
 * Marks a clause whose words are all stop words in one of the fields that it searches. A document
 * may have them there without the index knowing, so the clause cannot be required beside others.
 */
export class StopWordsPlan extends BooleanPlan {
  constructor(plan: Plan) {
    super([plan], [], []);
  }
}

/**
 * Collects the clauses of a group and combines them into one plan. A clause without terms, such as
 * a word that every field drops, is left out.
 */
export class Clauses {
  readonly optional = new OptionalClauses();
  /** Whether the group had a required or optional clause, even one that was left out. */
  asked = false;
  private readonly required: Plan[] = [];
  private readonly requiredStopWords: Plan[] = [];
  private readonly excluded: Plan[] = [];

  add(occur: Occur, plan: Plan | undefined): void {
    this.asked ||= occur !== "mustNot";
    if (!plan) return;
    const isStopWords = plan instanceof StopWordsPlan;
    if (occur === "should") this.optional.addClause(plan);
    else if (occur === "mustNot") this.excluded.push(plan);
    else (isStopWords ? this.requiredStopWords : this.required).push(plan);
  }

  /**
   * `filtered` says that a filter selects the documents, so that no optional clause has to match.
   */
  combine(minimum: MinimumShouldMatch | undefined, filtered = false): Plan | undefined {
    const { required, requiredStopWords, optional, excluded } = this;
    if (requiredStopWords.length > 0) {
      // They only add to the score, unless nothing else says what to find.
      if (required.length > 0 || optional.hasContent)
        return new BooleanPlan(
          [this.combineOthers(minimum, filtered) as Plan],
          requiredStopWords,
          [],
        );
      required.push(allOf(requiredStopWords));
    }
    const onlyStopWords =
      required.length === Math.min(1, requiredStopWords.length) && !optional.hasContent;
    const plan = this.combineOthers(minimum, filtered);
    return plan && onlyStopWords && excluded.length === 0 && !filtered
      ? new StopWordsPlan(plan)
      : plan;
  }

  private combineOthers(
    minimum: MinimumShouldMatch | undefined,
    filtered: boolean,
  ): Plan | undefined {
    const { required, excluded } = this;
    if (this.asked && required.length + this.optional.plans.length === 0) return undefined;
    const enough = minimum === undefined ? undefined : this.optional.atLeast(minimum);
    const optional = enough ? [] : this.optional.plans;
    if (enough) required.push(enough);
    if (required.length === 0 && (filtered || (!this.asked && excluded.length > 0)))
      required.push(new AllPlan(0));
    if (required.length + optional.length === 0) return undefined;
    const alone = required.length + optional.length === 1 && excluded.length === 0;
    return alone ? (required[0] ?? optional[0]) : new BooleanPlan(required, optional, excluded);
  }
}
