import { type BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import { grow } from "../../codec/bytes.js";
import { BlockPositions } from "../../codec/postings/block-positions.js";
import type { PostingsCursor } from "../../codec/postings/cursor.js";
import { matchByKernel } from "../../codec/postings/phrase-kernel.js";
import { BLOCK_DOCS } from "../../codec/postings/writer.js";
import { type Collector, Scorer } from "./scorer.js";
import type { TermScorer } from "./term.js";

/** One word of a phrase. Its scorer has the similarity of the whole phrase. */
export interface PhraseTerm {
  readonly scorer: TermScorer;
  readonly offset: number;
}

/**
 * Whole blocks are intersected if the second rarest term has at most this many times the documents.
 */
const MAX_BLOCK_RATIO = 8;
/** From this many shared documents on, the positions of two blocks are decoded whole. */
const MIN_SHARED_DOCS = 10;

/**
 * The documents that two blocks have in common, by their indexes in each. Scoring is synchronous,
 * so all phrases can use the same arrays.
 */
const shared = { first: new Int32Array(BLOCK_DOCS), second: new Int32Array(BLOCK_DOCS) };

/** Two blocks are intersected over at most this many documents at a time. */
const SPAN_DOCS = 8192;
/** Where a document stands in the second block. Stale entries are harmless, as each is verified. */
const indexByDoc = new Uint8Array(SPAN_DOCS);

/** Wants every match. */
const NO_THRESHOLD = { threshold: Number.NEGATIVE_INFINITY };

/**
 * Matches terms at exact distances from one another. Its frequency is the number of places at which
 * they all stand. It follows the two rarest terms, and looks at the others only where those fit.
 * Whole ranges of documents go to a WebAssembly kernel where that can be had.
 */
export class PhraseScorer extends Scorer {
  readonly cost: number;
  freq = 0;
  private readonly terms: readonly TermScorer[];
  private readonly cursors: readonly PostingsCursor[];
  private readonly offsets: readonly number[];
  /** The places in the current document at which the phrase may start. */
  private starts = new Int32Array(16);
  private blocks: [BlockPositions, BlockPositions] | undefined;

  constructor(terms: readonly PhraseTerm[]) {
    super();
    const rarestFirst = terms.toSorted((a, b) => a.scorer.cost - b.scorer.cost);
    this.terms = rarestFirst.map((term) => term.scorer);
    this.cursors = this.terms.map((term) => term.cursor);
    this.offsets = rarestFirst.map((term) => term.offset);
    this.cost = this.terms[0].cost;
  }

  override get countsSlowly(): boolean {
    return true;
  }

  advance(target: number): number {
    let doc = this.align(target);
    while (doc !== NO_MORE_DOCS && this.frequencyIn(doc) === 0) doc = this.align(doc + 1);
    this.doc = doc;
    return doc;
  }

  score(): number {
    return this.terms[0].scoreOf(this.freq, this.doc);
  }

  /** A phrase is no more frequent than any of its terms. */
  maxScore(from: number, to: number): number {
    let bound = Number.POSITIVE_INFINITY;
    for (const term of this.terms) bound = Math.min(bound, term.maxScore(from, to));
    return bound;
  }

  override collect(collector: Collector, from: number, to: number): void {
    const lead = this.terms[0];
    this.forEach(from, to, collector, (doc, freq) =>
      collector.collect(doc, lead.scoreOf(freq, doc)),
    );
  }

  override addTo({ words }: BitSet): void {
    this.forEach(0, NO_MORE_DOCS, NO_THRESHOLD, (doc) => {
      words[doc >>> 5] |= 1 << doc;
    });
  }

  override count(_maxDoc: number, deleted: BitSet | undefined): number {
    let count = 0;
    this.forEach(0, NO_MORE_DOCS, NO_THRESHOLD, (doc) => {
      if (!deleted?.has(doc)) count++;
    });
    return count;
  }

  /** For a document on which the two rarest terms stand. Also sets `freq`. */
  frequencyIn(doc: number): number {
    const { cursors, offsets } = this;
    this.freq = 0;
    for (let t = 2; t < cursors.length; t++) if (cursors[t].doc > doc) return 0;
    const count = cursors[0].readPositions();
    if (count > this.starts.length) this.starts = grow(this.starts, count);
    const { starts } = this;
    for (let i = 0, { positions } = cursors[0]; i < count; i++)
      starts[i] = positions[i] - offsets[0];
    this.freq = this.narrow(doc, 1, count);
    return this.freq;
  }

  /**
   * Calls `found` for the matches in a range. It may leave out those that cannot pass `threshold`.
   */
  private forEach(
    from: number,
    to: number,
    wanted: Pick<Collector, "threshold">,
    found: (doc: number, freq: number) => void,
  ): void {
    const [lead, second] = this.terms;
    const postings = this.terms.map((term) => term.postings);
    const rest = matchByKernel(
      postings,
      this.offsets,
      [Math.max(from, lead.cursor.doc), to],
      found,
    );
    if (rest >= to) return;
    const byBlocks = lead.cost > BLOCK_DOCS && second.cost <= MAX_BLOCK_RATIO * lead.cost;
    for (let doc = this.align(rest); doc < to; ) {
      let next = doc + 1;
      if (byBlocks) {
        next = Math.min(
          to,
          doc + SPAN_DOCS,
          lead.cursor.blockLast + 1,
          second.cursor.blockLast + 1,
        );
        const all = this.intersect(next);
        const count = wanted.threshold < 0 ? all : this.keepCompeting(all, wanted.threshold);
        if (count >= MIN_SHARED_DOCS) this.matchInBulk(count, found);
        else this.matchEach(count, found);
      } else if (wanted.threshold < 0 || lead.scoreOf(lead.freq, doc) > wanted.threshold) {
        if (this.frequencyIn(doc) > 0) found(doc, this.freq);
      }
      doc = this.align(next);
    }
  }

  /** The first document from `target` on that has the two rarest terms. */
  private align(target: number): number {
    const first = this.cursors[0];
    const second = this.cursors[1];
    let doc = first.doc < target ? first.advance(target) : first.doc;
    while (doc !== NO_MORE_DOCS) {
      const other = second.doc < doc ? second.advance(doc) : second.doc;
      if (other === doc) break;
      doc = first.advance(other);
    }
    return doc;
  }

  /** Fills `shared` from the rest of the two current blocks, up to document `end`. */
  private intersect(end: number): number {
    const a = this.cursors[0];
    const b = this.cursors[1];
    const { first, second } = shared;
    const { docs: aDocs, blockSize: aSize } = a;
    const { docs: bDocs, blockSize: bSize } = b;
    for (let j = b.decodeRest(); j < bSize && bDocs[j] < end; j++)
      indexByDoc[bDocs[j] & (SPAN_DOCS - 1)] = j;
    let count = 0;
    // Arithmetic stands in for a branch, which would often be mispredicted.
    for (let i = a.decodeRest(); i < aSize && aDocs[i] < end; i++) {
      const j = indexByDoc[aDocs[i] & (SPAN_DOCS - 1)];
      first[count] = i;
      second[count] = j;
      count += ((aDocs[i] ^ bDocs[j]) - 1) >>> 31;
    }
    return count;
  }

  /** Drops the shared documents in which even the most occurrences possible would score too low. */
  private keepCompeting(count: number, threshold: number): number {
    const lead = this.terms[0];
    const a = this.cursors[0];
    const { first, second } = shared;
    let kept = 0;
    for (let n = 0; n < count; n++) {
      if (lead.scoreOf(a.freqAt(first[n]), a.docs[first[n]]) <= threshold) continue;
      first[kept] = first[n];
      second[kept++] = second[n];
    }
    return kept;
  }

  private matchEach(count: number, found: (doc: number, freq: number) => void): void {
    const a = this.cursors[0];
    for (let n = 0; n < count; n++) {
      a.moveTo(shared.first[n]);
      this.cursors[1].moveTo(shared.second[n]);
      if (this.frequencyIn(a.doc) > 0) found(a.doc, this.freq);
    }
  }

  private matchInBulk(count: number, found: (doc: number, freq: number) => void): void {
    const { cursors, offsets } = this;
    this.blocks ??= [new BlockPositions(), new BlockPositions()];
    cursors[0].decodePositions(this.blocks[0]);
    cursors[1].decodePositions(this.blocks[1]);
    const { starts: aStarts, sums: aSums } = this.blocks[0];
    const { starts: bStarts, sums: bSums } = this.blocks[1];
    const { first, second } = shared;
    const { docs } = cursors[0];
    if (aSums.length > this.starts.length) this.starts = new Int32Array(aSums.length);
    const { starts } = this;
    for (let n = 0; n < count; n++) {
      let i = aStarts[first[n]];
      let j = bStarts[second[n]];
      const aEnd = aStarts[first[n] + 1];
      const bEnd = bStarts[second[n] + 1];
      const aBase = (aSums[i] + offsets[0]) | 0;
      const bBase = (bSums[j] + offsets[1]) | 0;
      let kept = 0;
      while (i < aEnd && j < bEnd) {
        const start = (aSums[i + 1] - aBase) | 0;
        const difference = (bSums[j + 1] - bBase - start) | 0;
        const bIsBehind = difference >>> 31;
        starts[kept] = start;
        kept += 1 - ((difference | (0 - difference)) >>> 31);
        i += 1 - bIsBehind;
        j += bIsBehind;
      }
      if (kept > 0 && cursors.length > 2) kept = this.narrow(docs[first[n]], 2, kept);
      if (kept > 0) found(docs[first[n]], kept);
    }
  }

  /** Keeps those of the first `count` starts that fit the terms from number `firstTerm` on. */
  private narrow(doc: number, firstTerm: number, count: number): number {
    const { cursors, offsets, starts } = this;
    let left = count;
    for (let t = firstTerm; t < cursors.length && left > 0; t++) {
      const cursor = cursors[t];
      if ((cursor.doc < doc ? cursor.advance(doc) : cursor.doc) !== doc) return 0;
      const freq = cursor.readPositions();
      const { positions } = cursor;
      let kept = 0;
      for (let i = 0, j = 0; i < left && j < freq; ) {
        const difference = positions[j] - offsets[t] - starts[i];
        if (difference === 0) starts[kept++] = starts[i];
        if (difference >= 0) i++;
        else j++;
      }
      left = kept;
    }
    return left;
  }
}
