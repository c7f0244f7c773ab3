import type { Leaf } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import { ConjunctionScorer } from "../scorers/conjunction.js";
import type { Scorer } from "../scorers/scorer.js";
import { UnionScorer } from "../scorers/union.js";
import type { Plan } from "./plan.js";

const scorersOf = (plans: readonly Plan[], leaf: number) =>
  plans.map((plan) => plan.scorer(leaf)).filter((scorer) => scorer !== undefined);

/** Without a required clause, at least one optional clause must match. */
export class BooleanPlan implements Plan {
  constructor(
    private readonly required: readonly Plan[],
    private optional: readonly Plan[],
    private readonly excluded: readonly Plan[],
  ) {}

  load(leaves: readonly Leaf[], scoring: boolean, io: Io): Promise<unknown> {
    if (!scoring && this.required.length > 0) this.optional = [];
    return Promise.all([
      ...[...this.required, ...this.optional].map((plan) => plan.load(leaves, scoring, io)),
      ...this.excluded.map((plan) => plan.load(leaves, false, io)),
    ]);
  }

  scorer(leaf: number): Scorer | undefined {
    let required = scorersOf(this.required, leaf);
    if (required.length < this.required.length) return undefined;
    let optional = scorersOf(this.optional, leaf);
    if (required.length === 0) {
      if (optional.length === 0) return undefined;
      required = [optional.length === 1 ? optional[0] : new UnionScorer(optional)];
      optional = [];
    }
    const excluded = scorersOf(this.excluded, leaf);
    const alone = required.length === 1 && optional.length + excluded.length === 0;
    return alone ? required[0] : new ConjunctionScorer(required, optional, excluded);
  }
}
