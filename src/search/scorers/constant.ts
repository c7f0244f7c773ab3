import type { BitSet } from "../../codec/bit-set.js";
import { type Collector, Scorer } from "./scorer.js";

/** Gives one score to a set of documents that is known in advance. */
export class BitsScorer extends Scorer {
  constructor(
    private readonly bits: BitSet,
    private readonly constant: number,
    readonly cost = bits.count(),
  ) {
    super();
  }

  override get fillsCheaply(): boolean {
    return true;
  }

  advance(target: number): number {
    this.doc = this.bits.next(target);
    return this.doc;
  }

  score(): number {
    return this.constant;
  }

  maxScore(): number {
    return this.constant;
  }

  override collect(collector: Collector, from: number, to: number): void {
    for (
      let doc = this.reach(from);
      doc < to && this.constant > collector.threshold;
      doc = this.advance(doc + 1)
    ) {
      collector.collect(doc, this.score());
    }
  }

  override addTo(bits: BitSet): void {
    bits.or(this.bits);
  }
}

/** Like a `BitsScorer`, but each document has a score of its own. */
export class RecordedScorer extends BitsScorer {
  constructor(
    bits: BitSet,
    private readonly scores: Float32Array,
  ) {
    super(bits, Number.POSITIVE_INFINITY);
  }

  override score(): number {
    return this.scores[this.doc];
  }
}
