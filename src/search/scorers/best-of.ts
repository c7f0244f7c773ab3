import { type BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import { Scorer } from "./scorer.js";

/**
 * With more clauses than this, asking each for its bound in every window costs more than it saves.
 */
const MAX_BOUNDED_CLAUSES = 16;

export function bestOf(scorers: Scorer[]): Scorer | undefined {
  return scorers.length > 1 ? new BestOfScorer(scorers) : scorers[0];
}

/**
 * Matches what any clause does, with the highest of their scores. There may be thousands of
 * clauses.
 */
class BestOfScorer extends Scorer {
  readonly cost: number;
  private overallBound = -1;

  /** `heap` has the clause that is furthest behind at its root. */
  constructor(private readonly heap: Scorer[]) {
    super();
    this.cost = heap.reduce((sum, scorer) => sum + scorer.cost, 0);
  }

  override get fillsCheaply(): boolean {
    return this.heap.every((scorer) => scorer.fillsCheaply);
  }

  advance(target: number): number {
    const { heap } = this;
    while (heap[0].doc < target) {
      const moved = heap[0];
      const doc = moved.advance(target);
      let at = 0;
      for (let child = 1; child < heap.length; child = 2 * at + 1) {
        if (child + 1 < heap.length && heap[child + 1].doc < heap[child].doc) child++;
        if (heap[child].doc >= doc) break;
        heap[at] = heap[child];
        at = child;
      }
      heap[at] = moved;
    }
    this.doc = heap[0].doc;
    return this.doc;
  }

  score(): number {
    return this.bestBelow(0);
  }

  maxScore(from: number, to: number): number {
    if (this.heap.length <= MAX_BOUNDED_CLAUSES) return this.bound(from, to);
    if (this.overallBound < 0) this.overallBound = this.bound(0, NO_MORE_DOCS);
    return this.overallBound;
  }

  override addTo(bits: BitSet): void {
    for (const scorer of this.heap) scorer.addTo(bits);
  }

  private bound(from: number, to: number): number {
    return this.heap.reduce((best, scorer) => Math.max(best, scorer.maxScore(from, to)), 0);
  }

  private bestBelow(at: number): number {
    if (at >= this.heap.length || this.heap[at].doc !== this.doc) return 0;
    return Math.max(this.heap[at].score(), this.bestBelow(2 * at + 1), this.bestBelow(2 * at + 2));
  }
}
