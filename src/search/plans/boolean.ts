import { AtLeastScorer, type Slots } from "../scorers/at-least.js";
import { ConjunctionScorer } from "../scorers/conjunction.js";
import type { Scorer } from "../scorers/scorer.js";
import type { Slice } from "../scorers/sliced.js";
import { UnionScorer } from "../scorers/union.js";
import {
  type Bounded,
  type CompletelyBounded,
  type Explanation,
  explainMatching,
  explanation,
  type Plan,
  type PlanContext,
  type QueryTerms,
  scorerOf,
  scorersOf,
} from "./plan.js";
import type { ClauseRole } from "./read-planner.js";

/** Without a required clause, at least one optional clause must match. */
export class BooleanPlan implements Plan {
  constructor(
    private readonly required: readonly Plan[],
    protected optional: readonly Plan[],
    private readonly excluded: readonly Plan[],
  ) {}

  get usesStatistics(): boolean {
    return [...this.required, ...this.optional].some((plan) => plan.usesStatistics);
  }

  mayMatch(part: Bounded): boolean {
    const may = (plan: Plan) => plan.mayMatch(part);
    return this.required.length > 0 ? this.required.every(may) : this.optional.some(may);
  }

  matchesAll(part: CompletelyBounded): boolean {
    const all = (plan: Plan) => plan.matchesAll?.(part) === true;
    if (this.excluded.some((plan) => plan.mayMatch(part))) return false;
    return this.required.length > 0 ? this.required.every(all) : this.optional.some(all);
  }

  load(source: PlanContext, scoring: boolean, role?: ClauseRole): Promise<unknown> {
    const { required, excluded } = this;
    if (!scoring && required.length > 0) this.optional = [];
    const narrowed = role?.narrowed || required.length > 1;
    const asRequired = role && { ...role, narrowed };
    const asOptional = role && {
      ...role,
      required: false,
      optional: role.optional || required.length > 0,
    };
    const asExcluded = role && {
      ...role,
      required: false,
      narrowed: true,
      excluded: !role.excluded,
    };
    const loads: Promise<unknown>[] = [];
    for (const plan of required) loads.push(plan.load(source, scoring, asRequired));
    for (const plan of this.optional) loads.push(plan.load(source, scoring, asOptional));
    for (const plan of excluded) loads.push(plan.load(source, false, asExcluded));
    return Promise.all(loads);
  }

  scorer(leaf: number, slice?: Slice): Scorer | undefined {
    let required = scorersOf(this.required, leaf, slice);
    if (required.length < this.required.length) return undefined;
    let optional = scorersOf(this.optional, leaf, slice);
    if (required.length === 0) {
      if (optional.length === 0) return undefined;
      required = [optional.length === 1 ? optional[0] : new UnionScorer(optional)];
      optional = [];
    }
    const excluded = scorersOf(this.excluded, leaf, slice);
    const alone = required.length === 1 && optional.length + excluded.length === 0;
    return alone ? required[0] : new ConjunctionScorer(required, optional, excluded);
  }

  explain(leaf: number, doc: number): Explanation {
    const details = explainMatching([...this.required, ...this.optional], leaf, doc);
    const sum = details.reduce((sum, { value }) => sum + value, 0);
    return details.length === 1 ? details[0] : explanation(sum, "sum of", details);
  }

  queryTerms(): QueryTerms[] {
    return [...this.required, ...this.optional].flatMap((plan) => plan.queryTerms());
  }
}

/** Optional clauses that between them must fill `minimum` slots. Clause i fills `slots[i]`. */
export class AtLeastPlan extends BooleanPlan {
  constructor(
    plans: readonly Plan[],
    private readonly slots: readonly Slots[],
    private readonly minimum: number,
  ) {
    super([], plans, []);
  }

  /** One clause that matches every document is not enough here. */
  override matchesAll(): boolean {
    return false;
  }

  override scorer(leaf: number, slice?: Slice): Scorer | undefined {
    const clauses = this.optional.flatMap((plan, i) => {
      const scorer = scorerOf(plan, leaf, slice);
      return scorer ? [{ scorer, ...this.slots[i] }] : [];
    });
    return clauses.length > 0 ? new AtLeastScorer(clauses, this.minimum, slice?.spend) : undefined;
  }
}

export function anyOf(plans: readonly Plan[]): Plan {
  return plans.length === 1 ? plans[0] : new BooleanPlan([], plans, []);
}

/** `plans` must not be empty. */
export function allOf(plans: readonly Plan[]): Plan {
  return plans.length === 1 ? plans[0] : new BooleanPlan(plans, [], []);
}
