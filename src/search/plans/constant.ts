import { BitSet } from "../../codec/bit-set.js";
import type { Leaf } from "../../segment/leaf.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { BitsScorer } from "../scorers/constant.js";
import type { Scorer } from "../scorers/scorer.js";
import {
  type Bounded,
  type Explanation,
  explanation,
  type Plan,
  type PlanContext,
  type QueryTerms,
} from "./plan.js";

/** Finds a set of documents in each leaf, and gives them all one score. */
export abstract class ConstantPlan implements Plan {
  readonly usesStatistics = false;
  private matches: (BitSet | undefined)[] = [];
  private readonly counts: number[] = [];

  constructor(
    private readonly description: string,
    private readonly score: number,
  ) {}

  /** Adds the leaf's matches to `into`, now or in the second round. */
  protected abstract find(
    leaf: Leaf,
    into: BitSet,
    source: PlanContext,
    place: number,
  ): Promise<unknown> | undefined;

  mayMatch(_part: Bounded): boolean {
    return true;
  }

  async load(source: PlanContext): Promise<unknown> {
    const turn = source.lookups?.admit(source.leaves.length);
    if (turn) await turn;
    for (const leaf of source.leaves) source.io.memory?.charge((leaf?.maxDoc ?? 0) / 8, "query");
    const matches = source.leaves.map((leaf) => leaf && new BitSet(leaf.maxDoc));
    this.matches = matches;
    return await Promise.all(
      source.leaves.map((leaf, i) => leaf && this.find(leaf, matches[i] as BitSet, source, i)),
    );
  }

  scorer(leaf: number): Scorer | undefined {
    const bits = this.matches[leaf];
    this.counts[leaf] ??= bits?.count() ?? 0;
    return bits && this.counts[leaf] > 0
      ? new BitsScorer(bits, this.score, this.counts[leaf])
      : undefined;
  }

  explain(): Explanation {
    return explanation(this.score, `${this.description}, a constant score`);
  }

  queryTerms(): QueryTerms[] {
    return [];
  }
}

export class AllPlan extends ConstantPlan {
  constructor(score: number) {
    super("every document", score);
  }

  protected find(_leaf: Leaf, into: BitSet): undefined {
    into.fill();
  }
}

/**
 * The documents with a token in a text field, or with a vector. Whether a document has any other
 * field is told by that field's column.
 */
export class HasContentPlan extends ConstantPlan {
  constructor(
    private readonly field: string,
    score: number,
  ) {
    super(`${field}:*`, score);
  }

  protected async find(leaf: Leaf, into: BitSet, { io, yieldBudget }: PlanContext): Promise<void> {
    const vectors = leaf.vectors(this.field);
    if (vectors) into.or(vectors.docs);
    const terms = leaf.terms(this.field);
    const norms = terms ? await terms.norms(io) : [];
    if (!norms) {
      throw new InvalidInputError(
        `field ${quote(this.field)} has "norms: false", so the index does not know which documents ` +
          "have it. Search it for words, or reindex it with norms",
      );
    }
    while (yieldBudget.due) await yieldBudget.pause();
    for (let doc = 0; doc < norms.length; doc++) if (norms[doc] !== 0) into.add(doc);
  }
}
