import { type BitSet, lowestBit, NO_MORE_DOCS } from "../../codec/bit-set.js";
import {
  type Clause,
  clausesOf,
  countNonEssential,
  firstEssentialMatch,
  rank,
  sumOfBounds,
} from "./max-score.js";
import { type Collector, Scorer, type ScoreWindow, WINDOW } from "./scorer.js";

/**
 * Scoring is synchronous and only a query's outermost scorer collects, so all unions can share one
 * window. Each leaves it empty.
 */
const window: ScoreWindow = {
  scores: new Float64Array(WINDOW),
  matched: new Int32Array(WINDOW / 32),
};
let windowInUse = false;

/** Matches what any clause does, and sums their scores. */
export class UnionScorer extends Scorer {
  readonly cost: number;

  constructor(private readonly scorers: readonly Scorer[]) {
    super();
    this.cost = scorers.reduce((sum, scorer) => sum + scorer.cost, 0);
  }

  override get fillsCheaply(): boolean {
    return this.scorers.every((scorer) => scorer.fillsCheaply);
  }

  advance(target: number): number {
    let doc = NO_MORE_DOCS;
    for (const scorer of this.scorers) doc = Math.min(doc, scorer.reach(target));
    this.doc = doc;
    return doc;
  }

  score(): number {
    let sum = 0;
    for (const scorer of this.scorers) if (scorer.doc === this.doc) sum += scorer.score();
    return sum;
  }

  maxScore(from: number, to: number): number {
    return sumOfBounds(this.scorers, from, to);
  }

  /**
   * MaxScore, window by window: the essential clauses find candidates, and the non-essential ones
   * are only probed.
   */
  override collect(collector: Collector, from: number, to: number): void {
    const overall = clausesOf(this.scorers);
    const clauses = clausesOf(this.scorers);
    rank(overall, from, to);
    if (windowInUse) {
      // A similarity threw in the middle of the last search.
      window.scores.fill(0);
      window.matched.fill(0);
    }
    windowInUse = true;
    // The first windows are short, so that a threshold is known before much has been scored.
    for (let end = from, size = WINDOW / 16; end < to; size = Math.min(WINDOW, 2 * size)) {
      const start = firstEssentialMatch(
        overall,
        countNonEssential(overall, collector.threshold),
        end,
      );
      if (start >= to) break;
      end = Math.min(to, start + size);
      rank(clauses, start, end);
      const nonEssential = countNonEssential(clauses, collector.threshold);
      for (let i = nonEssential; i < clauses.length; i++)
        clauses[i].scorer.accumulate(window, start, end);
      if (nonEssential < clauses.length) this.drain(collector, clauses, nonEssential, start);
    }
    windowInUse = false;
  }

  override addTo(bits: BitSet): void {
    for (const scorer of this.scorers) scorer.addTo(bits);
  }

  private drain(
    collector: Collector,
    clauses: readonly Clause[],
    nonEssential: number,
    start: number,
  ): void {
    const { scores, matched } = window;
    for (let word = 0; word < matched.length; word++) {
      for (let bits = matched[word]; bits !== 0; bits &= bits - 1) {
        const slot = (word << 5) + lowestBit(bits);
        const doc = start + slot;
        let score = scores[slot];
        scores[slot] = 0;
        let i = nonEssential - 1;
        for (; i >= 0 && score + clauses[i].boundSum > collector.threshold; i--) {
          const { scorer } = clauses[i];
          if (scorer.reach(doc) === doc) score += scorer.score();
        }
        if (i < 0 && score > collector.threshold) collector.collect(doc, score);
      }
      matched[word] = 0;
    }
  }
}
