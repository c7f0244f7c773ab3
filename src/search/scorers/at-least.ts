import { NO_MORE_DOCS } from "../../codec/bit-set.js";
import { Scorer } from "./scorer.js";

/**
 * The slots from `first` up to `end`. A slot is one thing that a query asks for, such as a word.
 * Several clauses may fill the same one, as a word does in each field, and a synonym for several
 * words fills all of theirs.
 */
export interface Slots {
  readonly first: number;
  readonly end: number;
}

interface Clause extends Slots {
  readonly scorer: Scorer;
}

/** Matches where its clauses fill at least `minimum` slots between them, and sums their scores. */
export class AtLeastScorer extends Scorer {
  readonly cost: number;
  /** For each slot, the last count in which it was filled. */
  private readonly filledIn: Float64Array;
  private counts = 0;

  constructor(
    private readonly clauses: Clause[],
    private readonly minimum: number,
    private readonly spend?: (steps: number) => void,
  ) {
    super();
    this.cost = Math.ceil(clauses.reduce((sum, { scorer }) => sum + scorer.cost, 0) / minimum);
    this.filledIn = new Float64Array(clauses.reduce((most, { end }) => Math.max(most, end), 0));
  }

  advance(target: number): number {
    let doc = target;
    for (let from = -1; doc !== from && doc !== NO_MORE_DOCS; ) {
      from = doc;
      doc = this.firstPossible(from);
    }
    this.doc = doc;
    return doc;
  }

  score(): number {
    let sum = 0;
    for (const { scorer } of this.clauses) if (scorer.doc === this.doc) sum += scorer.score();
    return sum;
  }

  maxScore(from: number, to: number): number {
    return this.clauses.reduce((sum, { scorer }) => sum + scorer.maxScore(from, to), 0);
  }

  /**
   * The first document by which enough slots have had a match. It is `target` only if that one
   * matches.
   */
  private firstPossible(target: number): number {
    const { clauses, filledIn } = this;
    let steps = 0;
    for (let i = 0; i < clauses.length; i++) {
      const clause = clauses[i];
      const doc = clause.scorer.reach(target);
      let at = i;
      for (; at > 0 && clauses[at - 1].scorer.doc > doc; at--) clauses[at] = clauses[at - 1];
      clauses[at] = clause;
      steps += 1 + i - at;
    }
    this.spend?.(steps);
    const count = ++this.counts;
    let filled = 0;
    for (const { scorer, first, end } of clauses) {
      for (let slot = first; slot < end; slot++) {
        if (filledIn[slot] !== count) filled++;
        filledIn[slot] = count;
      }
      if (filled >= this.minimum) return scorer.doc;
    }
    return NO_MORE_DOCS;
  }
}
