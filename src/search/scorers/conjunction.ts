import { type BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import {
  clausesOf,
  countNonEssential,
  firstEssentialMatch,
  rank,
  sumOfBounds,
} from "./max-score.js";
import { type Collector, Scorer } from "./scorer.js";
import { withScratchBits } from "./scratch-bits.js";

/**
 * Matches what all required clauses do and no excluded one does. Optional clauses only add to the
 * score.
 */
export class ConjunctionScorer extends Scorer {
  readonly cost: number;
  /** The rarest required clause. */
  private readonly lead: Scorer;
  private readonly others: readonly Scorer[];

  constructor(
    required: readonly Scorer[],
    private readonly optional: readonly Scorer[],
    private readonly excluded: readonly Scorer[],
  ) {
    super();
    [this.lead, ...this.others] = required.toSorted((a, b) => a.cost - b.cost);
    this.cost = this.lead.cost;
  }

  advance(target: number): number {
    let doc = this.lead.reach(target);
    while (doc !== NO_MORE_DOCS) {
      const next = this.verify(doc);
      if (next === doc) break;
      doc = this.lead.advance(next);
    }
    this.doc = doc;
    return doc;
  }

  score(): number {
    return this.lead.score() + this.restOfScore(this.doc);
  }

  maxScore(from: number, to: number): number {
    return (
      this.lead.maxScore(from, to) +
      sumOfBounds(this.others, from, to) +
      sumOfBounds(this.optional, from, to)
    );
  }

  override blockEnd(): number {
    return this.lead.blockEnd();
  }

  /**
   * Follows the lead block by block, and asks the others only about documents that could still
   * compete.
   */
  override collect(collector: Collector, from: number, to: number): void {
    const { lead } = this;
    let doc = lead.reach(from);
    while (doc < to && collector.threshold < 0) doc = lead.advance(this.consider(collector, doc));
    const optional = clausesOf(this.optional);
    while (doc < to) {
      const end = Math.min(to, lead.blockEnd());
      rank(optional, doc, end);
      const othersBound = sumOfBounds(this.others, doc, end);
      const restBound = othersBound + (optional.at(-1)?.boundSum ?? 0);
      // What the optional clauses must add. Above 0, a document needs one of them to compete.
      const needed = collector.threshold - lead.maxScore(doc, end) - othersBound;
      const nonEssential = countNonEssential(optional, needed);
      while (doc < end) {
        let next =
          needed < 0 ? doc : Math.min(end, firstEssentialMatch(optional, nonEssential, doc));
        if (next === doc) {
          const toBeat = collector.threshold - restBound;
          if (toBeat >= 0 && lead.score() <= toBeat) {
            doc = needed < 0 ? lead.skipUpTo(toBeat, end) : lead.advance(doc + 1);
            continue;
          }
          next = this.consider(collector, doc);
        }
        doc = lead.advance(next);
      }
    }
  }

  override addTo(bits: BitSet): void {
    if (this.cost < bits.size / 128) {
      super.addTo(bits);
      return;
    }
    withScratchBits(bits.size, (matches) => {
      this.lead.addTo(matches);
      for (const scorer of this.others) this.narrow(matches, scorer, true);
      for (const scorer of this.excluded) this.narrow(matches, scorer, false);
      bits.or(matches);
    });
  }

  /** Keeps those of `matches` that the scorer does match, or those that it does not. */
  private narrow(matches: BitSet, scorer: Scorer, keep: boolean): void {
    if (scorer.fillsCheaply) {
      withScratchBits(matches.size, (bits) => {
        scorer.addTo(bits);
        if (keep) matches.and(bits);
        else matches.andNot(bits);
      });
      return;
    }
    for (let doc = matches.next(0); doc !== NO_MORE_DOCS; doc = matches.next(doc + 1)) {
      if ((scorer.reach(doc) === doc) !== keep) matches.remove(doc);
    }
  }

  /** Collects the lead's document if it matches, and returns the next one that might. */
  private consider(collector: Collector, doc: number): number {
    const next = this.verify(doc);
    if (next !== doc) return next;
    collector.collect(doc, this.lead.score() + this.restOfScore(doc));
    return doc + 1;
  }

  /**
   * `doc` itself if the clauses besides the lead accept it, and otherwise the next document that
   * they might.
   */
  private verify(doc: number): number {
    const { others, excluded } = this;
    for (let i = 0; i < others.length; i++) {
      const next = others[i].reach(doc);
      if (next !== doc) return next;
    }
    for (let i = 0; i < excluded.length; i++) if (excluded[i].reach(doc) === doc) return doc + 1;
    return doc;
  }

  private restOfScore(doc: number): number {
    const { others, optional } = this;
    let sum = 0;
    for (let i = 0; i < others.length; i++) sum += others[i].score();
    for (let i = 0; i < optional.length; i++)
      if (optional[i].reach(doc) === doc) sum += optional[i].score();
    return sum;
  }
}
