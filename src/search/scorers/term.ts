import { type BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import {
  type ImpactScorer,
  PostingsCursor,
  type TermPostings,
} from "../../codec/postings/cursor.js";
import { type Collector, Scorer, type ScoreWindow } from "./scorer.js";

/** Over more blocks than this, the whole term's bound is about as tight, and costs less. */
const MAX_BOUND_BLOCKS = 6;

export class TermScorer extends Scorer {
  readonly cost: number;
  readonly cursor: PostingsCursor;
  private termBound = -1;

  /** Without `norms`, every document counts as one token long. */
  constructor(
    postings: TermPostings,
    private readonly similarity: ImpactScorer,
    private readonly norms: Uint8Array | undefined,
  ) {
    super();
    this.cost = postings.docFreq;
    this.cursor = new PostingsCursor().reset(postings);
  }

  override get fillsCheaply(): boolean {
    return true;
  }

  /** In the current document. */
  get freq(): number {
    return this.cursor.freq();
  }

  advance(target: number): number {
    this.doc = this.cursor.advance(target);
    return this.doc;
  }

  score(): number {
    return this.scoreOf(this.cursor.freq(), this.doc);
  }

  scoreOf(freq: number, doc: number): number {
    return this.similarity.score(freq, this.norms ? this.norms[doc] : 1);
  }

  maxScore(from: number, to: number): number {
    const { cursor } = this;
    if (this.doc >= to) return 0;
    if (cursor.blockCount === 1 || !this.norms) return this.wholeBound();
    const first = cursor.findBlock(from);
    if (
      first + MAX_BOUND_BLOCKS < cursor.blockCount &&
      cursor.lastDocOf(first + MAX_BOUND_BLOCKS) < to
    ) {
      return this.wholeBound();
    }
    let best = 0;
    for (let block = first; block < cursor.blockCount; block++) {
      best = Math.max(best, cursor.bound(block, this.similarity));
      if (cursor.lastDocOf(block) + 1 >= to) break;
    }
    return best;
  }

  override blockEnd(): number {
    return this.doc === NO_MORE_DOCS
      ? NO_MORE_DOCS
      : this.cursor.lastDocOf(this.cursor.findBlock(this.doc)) + 1;
  }

  override collect(collector: Collector, from: number, to: number): void {
    const { cursor, similarity, norms } = this;
    if (!norms) {
      const score = this.wholeBound();
      for (
        let doc = this.reach(from);
        doc < to && score > collector.threshold;
        doc = this.advance(doc + 1)
      ) {
        collector.collect(doc, score);
      }
      return;
    }
    const { docs } = cursor;
    for (let block = cursor.findBlock(from); block < cursor.blockCount; block++) {
      if (cursor.blockCount === 1 || cursor.bound(block, similarity) > collector.threshold) {
        cursor.decodeBlock(block);
        for (let i = 0; i < cursor.blockSize; i++) {
          const doc = docs[i];
          const score = similarity.score(cursor.freqAt(i), norms[doc]);
          if (score > collector.threshold && doc >= from && doc < to) collector.collect(doc, score);
        }
      }
      if (cursor.lastDocOf(block) + 1 >= to) break;
    }
  }

  override accumulate(window: ScoreWindow, from: number, to: number): void {
    const { cursor, similarity, norms } = this;
    if (!norms) {
      super.accumulate(window, from, to);
      return;
    }
    const { scores, matched } = window;
    const { docs } = cursor;
    for (let doc = this.reach(from); doc < to; doc = this.advance(doc + 1)) {
      const first = cursor.decodeRest();
      for (let i = first, size = cursor.blockSize; i < size && docs[i] < to; i++) {
        doc = docs[i];
        scores[doc - from] += similarity.score(cursor.freqAt(i), norms[doc]);
        matched[(doc - from) >>> 5] |= 1 << (doc - from);
      }
    }
  }

  override addTo(bits: BitSet): void {
    this.cursor.addTo(bits.words);
  }

  override count(maxDoc: number, deleted: BitSet | undefined): number {
    return deleted ? super.count(maxDoc, deleted) : this.cost;
  }

  private wholeBound(): number {
    if (this.termBound >= 0) return this.termBound;
    const { cursor } = this;
    if (!this.norms) this.termBound = this.similarity.score(1, 1);
    else if (cursor.blockCount > 1) this.termBound = cursor.bound(-1, this.similarity);
    else {
      for (let i = 0; i < cursor.blockSize; i++) {
        this.termBound = Math.max(this.termBound, this.scoreOf(cursor.freqAt(i), cursor.docs[i]));
      }
    }
    return this.termBound;
  }
}
