import { type BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import { type Collector, Scorer } from "./scorer.js";

/**
 * The filter drives the search if the query has this many times more matches. Otherwise it is
 * faster to let the query skip what cannot compete, and to test only the rest.
 */
const LEADING_RATIO = 16;

class PassingCollector implements Collector {
  threshold: number;

  constructor(
    private readonly inner: Collector,
    private readonly passing: BitSet,
  ) {
    this.threshold = inner.threshold;
  }

  collect(doc: number, score: number): void {
    if (!this.passing.has(doc)) return;
    this.inner.collect(doc, score);
    this.threshold = this.inner.threshold;
  }
}

/** The matches of another scorer that lie in a set. */
export class FilteredScorer extends Scorer {
  readonly cost: number;
  private readonly filterLeads: boolean;

  constructor(
    private readonly inner: Scorer,
    private readonly passing: BitSet,
  ) {
    super();
    const count = passing.count();
    this.cost = Math.min(inner.cost, count);
    this.filterLeads = count * LEADING_RATIO < inner.cost;
  }

  advance(target: number): number {
    let doc = this.passing.next(target);
    while (doc !== NO_MORE_DOCS && this.inner.reach(doc) !== doc)
      doc = this.passing.next(this.inner.doc);
    this.doc = doc;
    return doc;
  }

  score(): number {
    return this.inner.score();
  }

  maxScore(from: number, to: number): number {
    return this.inner.maxScore(from, to);
  }

  override collect(collector: Collector, from: number, to: number): void {
    if (this.filterLeads) {
      super.collect(collector, from, to);
      return;
    }
    const first = this.passing.next(from);
    if (first < to) this.inner.collect(new PassingCollector(collector, this.passing), first, to);
  }

  override addTo(bits: BitSet): void {
    if (this.filterLeads && !this.inner.fillsCheaply) super.addTo(bits);
    else bits.or(this.inner.liveMatches(bits.size, undefined).and(this.passing));
  }
}
