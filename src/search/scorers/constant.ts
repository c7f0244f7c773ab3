import type { Bits } from "../../codec/bits.js";
import { type Collector, Scorer } from "./scorer.js";

/** Gives one score to a set of documents that is known in advance. */
export class BitsScorer extends Scorer {
  readonly cost: number;

  constructor(
    private readonly bits: Bits,
    private readonly constant: number,
  ) {
    super();
    this.cost = bits.count();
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
    for (let doc = this.reach(from); doc < to && this.constant > collector.threshold; doc = this.advance(doc + 1)) {
      collector.collect(doc, this.constant);
    }
  }

  override addTo(bits: Bits): void {
    bits.or(this.bits);
  }
}
