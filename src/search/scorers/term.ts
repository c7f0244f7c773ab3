import { type BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import {
  type ImpactScorer,
  PostingsCursor,
  type TermPostings,
} from "../../codec/postings/cursor.js";
import { type Collector, Scorer, type ScoreWindow } from "./scorer.js";

/** Over more blocks than this, the whole term's bound is about as tight, and costs less. */
const MAX_BOUND_BLOCKS = 6;

const TABLE_FREQS = 32;
/** For each frequency, the lowest norm that has scored too low during the current `collect`. */
const hopelessNorms = new Int32Array(TABLE_FREQS);

/** Gives -1 to what cannot pass a collector's threshold, mostly without working its score out. */
class CompetingScores implements ImpactScorer {
  constructor(
    private readonly similarity: ImpactScorer,
    private readonly collector: Collector,
  ) {
    hopelessNorms.fill(256);
  }

  score(freq: number, norm: number): number {
    if (freq < TABLE_FREQS && norm >= hopelessNorms[freq]) return -1;
    const score = this.similarity.score(freq, norm);
    if (score > this.collector.threshold) return score;
    if (freq < TABLE_FREQS) hopelessNorms[freq] = norm;
    return -1;
  }
}

const ONE_TOKEN = Uint8Array.of(1);

/** Scores the documents of one term, and skips the blocks whose impacts cannot compete. */
export class TermScorer extends Scorer {
  readonly cost: number;
  readonly cursor: PostingsCursor;
  /** If not, as for a keyword, every document has the same score. */
  readonly hasFreqs: boolean;
  private readonly norms: Uint8Array;
  /** Turns a document into its place in `norms`. It is 0 if one norm stands for all. */
  private readonly normMask: number;
  private termBound = -1;
  /** The block whose bound was last asked for. The next range mostly begins in it. */
  private boundBlock = -1;
  private blockBound = 0;

  /** Without `norms`, every document counts as one token long. */
  constructor(
    readonly postings: TermPostings,
    private readonly similarity: ImpactScorer,
    norms: Uint8Array | undefined,
  ) {
    super();
    this.cost = postings.docFreq;
    this.hasFreqs = postings.hasFreqs;
    this.norms = norms ?? ONE_TOKEN;
    this.normMask = norms ? -1 : 0;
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
    return this.similarity.score(freq, this.norms[doc & this.normMask]);
  }

  maxScore(from: number, to: number): number {
    const { cursor } = this;
    if (this.doc >= to) return 0;
    if (cursor.blockCount === 1 || !this.hasFreqs) return this.wholeBound();
    const first = cursor.findBlock(from);
    if (
      first + MAX_BOUND_BLOCKS < cursor.blockCount &&
      cursor.lastDocOf(first + MAX_BOUND_BLOCKS) < to
    ) {
      return this.wholeBound();
    }
    let best = 0;
    for (let block = first; block < cursor.blockCount; block++) {
      if (block !== this.boundBlock) {
        this.blockBound = cursor.bound(block, this.similarity);
        this.boundBlock = block;
      }
      best = Math.max(best, this.blockBound);
      if (cursor.lastDocOf(block) + 1 >= to) break;
    }
    return best;
  }

  override blockEnd(): number {
    return this.doc === NO_MORE_DOCS
      ? NO_MORE_DOCS
      : this.cursor.lastDocOf(this.cursor.findBlock(this.doc)) + 1;
  }

  override skipUpTo(score: number, end: number): number {
    const { cursor, similarity, norms, normMask } = this;
    const { docs } = cursor;
    const first = cursor.decodeRest();
    let i = first;
    for (const size = cursor.blockSize; i < size && docs[i] < end; i++)
      if (similarity.score(cursor.freqAt(i), norms[docs[i] & normMask]) > score) break;
    if (i === first) return this.doc;
    cursor.moveTo(i - 1);
    return this.advance(docs[i - 1] + 1);
  }

  override collect(collector: Collector, from: number, to: number): void {
    const { cursor, similarity, norms, normMask } = this;
    if (!this.hasFreqs) {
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
    const competing = new CompetingScores(similarity, collector);
    for (let block = cursor.findBlock(from); block < cursor.blockCount; block++) {
      if (cursor.blockCount === 1 || cursor.bound(block, competing) > collector.threshold) {
        cursor.decodeBlock(block);
        for (let i = 0; i < cursor.blockSize; i++) {
          const doc = docs[i];
          const score = competing.score(cursor.freqAt(i), norms[doc & normMask]);
          if (score >= 0 && doc >= from && doc < to) collector.collect(doc, score);
        }
      }
      if (cursor.lastDocOf(block) + 1 >= to) break;
    }
  }

  override accumulate(window: ScoreWindow, from: number, to: number): void {
    const { cursor, similarity, norms, normMask } = this;
    if (!this.hasFreqs) {
      super.accumulate(window, from, to);
      return;
    }
    const { scores, matched } = window;
    const { docs } = cursor;
    for (let doc = this.reach(from); doc < to; doc = this.advance(doc + 1)) {
      const first = cursor.decodeRest();
      for (let i = first, size = cursor.blockSize; i < size && docs[i] < to; i++) {
        doc = docs[i];
        scores[doc - from] += similarity.score(cursor.freqAt(i), norms[doc & normMask]);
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

  /** The best score of any document. */
  wholeBound(): number {
    if (this.termBound >= 0) return this.termBound;
    const { cursor } = this;
    if (!this.hasFreqs) this.termBound = this.similarity.score(1, 1);
    else if (cursor.blockCount > 1) this.termBound = cursor.bound(-1, this.similarity);
    else {
      for (let i = 0; i < cursor.blockSize; i++) {
        this.termBound = Math.max(this.termBound, this.scoreOf(cursor.freqAt(i), cursor.docs[i]));
      }
    }
    return this.termBound;
  }
}
