import { BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import { withScratchBits } from "./scratch-bits.js";

/** Receives matches in ascending order. */
export interface Collector {
  /**
   * A match that scores no more than this is of no use, and may be left out. It is -Infinity if all
   * are wanted.
   */
  readonly threshold: number;
  collect(doc: number, score: number): void;
}

/** Scores are summed in windows of this many documents. */
export const WINDOW = 4096;

/** The partial scores of one window. `matched` has a bit for each document that has one. */
export interface ScoreWindow {
  readonly scores: Float64Array;
  readonly matched: Int32Array;
}

/**
 * The matches of a query in one leaf, in ascending order. A Plan makes scorers once it has loaded,
 * they nest as the clauses of the query do, and a Collector takes what the outermost one finds. It
 * is synchronous, as all its bytes are loaded, and knows nothing of deletions. The methods that
 * work in bulk have slow defaults here.
 */
export abstract class Scorer {
  doc = -1;
  /** About how many documents match. */
  abstract readonly cost: number;

  /** Whether `addTo` costs far less for each match than `advance` does. */
  get fillsCheaply(): boolean {
    return false;
  }

  /** Whether counting the matches costs about as much as scoring them all. */
  get countsSlowly(): boolean {
    return false;
  }

  /** Moves to the first match at or after `target`, which must be past `doc`. */
  abstract advance(target: number): number;
  abstract score(): number;
  /**
   * No match from `from` up to `to` scores higher. Only matches from `doc` on are taken into
   * account.
   */
  abstract maxScore(from: number, to: number): number;

  /** Where the block that holds `doc` ends: the range over which `maxScore` is at its tightest. */
  blockEnd(): number {
    return NO_MORE_DOCS;
  }

  /** Like `advance`, but stays put if it is there already. */
  reach(target: number): number {
    return this.doc < target ? this.advance(target) : this.doc;
  }

  /**
   * From the current match, moves on past those that score no more than `score`, and stops at the
   * first from `end` on. `end` must not be past `blockEnd`.
   */
  skipUpTo(score: number, end: number): number {
    while (this.doc < end && this.score() <= score) this.advance(this.doc + 1);
    return this.doc;
  }

  /**
   * Gives the collector the matches from `from` up to `to`. Ranges must ascend, and `advance` is
   * not used between.
   */
  collect(collector: Collector, from: number, to: number): void {
    for (let doc = this.reach(from); doc < to; doc = this.advance(doc + 1))
      collector.collect(doc, this.score());
  }

  /** Adds the scores of the matches from `from` up to `to` to a window that begins at `from`. */
  accumulate({ scores, matched }: ScoreWindow, from: number, to: number): void {
    for (let doc = this.reach(from); doc < to; doc = this.advance(doc + 1)) {
      scores[doc - from] += this.score();
      matched[(doc - from) >>> 5] |= 1 << (doc - from);
    }
  }

  /** Adds every match to `bits`. The scorer must be new, and is used up. */
  addTo({ words }: BitSet): void {
    for (let doc = this.advance(0); doc !== NO_MORE_DOCS; doc = this.advance(doc + 1))
      words[doc >>> 5] |= 1 << doc;
  }

  /** The matches that are not deleted. The scorer must be new, and is used up. */
  liveMatches(maxDoc: number, deleted: BitSet | undefined): BitSet {
    const bits = new BitSet(maxDoc);
    this.addTo(bits);
    return deleted ? bits.andNot(deleted) : bits;
  }

  /** Counts the matches that are not deleted. The scorer must be new, and is used up. */
  count(maxDoc: number, deleted: BitSet | undefined): number {
    if (this.cost > maxDoc / 256) {
      return withScratchBits(maxDoc, (bits) => {
        this.addTo(bits);
        return (deleted ? bits.andNot(deleted) : bits).count();
      });
    }
    let count = 0;
    for (let doc = this.advance(0); doc !== NO_MORE_DOCS; doc = this.advance(doc + 1))
      if (!deleted?.has(doc)) count++;
    return count;
  }
}
