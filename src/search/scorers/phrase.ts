import { NO_MORE_DOCS } from "../../codec/bit-set.js";
import { grow } from "../../codec/bytes.js";
import type { PostingsCursor } from "../../codec/postings/cursor.js";
import { type Collector, Scorer } from "./scorer.js";
import type { TermScorer } from "./term.js";

/** One word of a phrase. Its scorer has the similarity of the whole phrase. */
export interface PhraseTerm {
  readonly scorer: TermScorer;
  readonly offset: number;
}

/** Matches terms at exact distances from one another. The frequency is the number of places where they all stand. */
export class PhraseScorer extends Scorer {
  readonly cost: number;
  freq = 0;
  private readonly terms: readonly TermScorer[];
  private readonly cursors: readonly PostingsCursor[];
  private readonly offsets: readonly number[];
  private starts = new Int32Array(16);

  constructor(terms: readonly PhraseTerm[]) {
    super();
    const rarestFirst = terms.toSorted((a, b) => a.scorer.cost - b.scorer.cost);
    this.terms = rarestFirst.map((term) => term.scorer);
    this.cursors = this.terms.map((term) => term.cursor);
    this.offsets = rarestFirst.map((term) => term.offset);
    this.cost = this.terms[0].cost;
  }

  advance(target: number): number {
    let doc = this.align(target);
    while (doc !== NO_MORE_DOCS && !this.matches(doc)) doc = this.align(doc + 1);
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
    for (let doc = this.align(from); doc < to; doc = this.align(doc + 1)) {
      if (collector.threshold >= 0 && lead.scoreOf(lead.cursor.freq(), doc) <= collector.threshold)
        continue;
      if (this.matches(doc)) collector.collect(doc, lead.scoreOf(this.freq, doc));
    }
  }

  /** For a document on which all the terms stand. */
  frequencyIn(doc: number): number {
    return this.matches(doc) ? this.freq : 0;
  }

  /** The first document from `target` on that has the two rarest terms. */
  private align(target: number): number {
    const [first, second] = this.cursors;
    let doc = first.doc < target ? first.advance(target) : first.doc;
    while (doc !== NO_MORE_DOCS) {
      const other = second.doc < doc ? second.advance(doc) : second.doc;
      if (other === doc) break;
      doc = first.advance(other);
    }
    return doc;
  }

  /** Narrows the places where the phrase could start, term by term, so common terms are seldom looked at. */
  private matches(doc: number): boolean {
    const { cursors, offsets } = this;
    for (let t = 2; t < cursors.length; t++) if (cursors[t].doc > doc) return false;
    let count = cursors[0].readPositions();
    if (count > this.starts.length) this.starts = grow(this.starts, count);
    const { starts } = this;
    for (let i = 0, { positions } = cursors[0]; i < count; i++)
      starts[i] = positions[i] - offsets[0];
    for (let t = 1; t < cursors.length && count > 0; t++) {
      const cursor = cursors[t];
      if ((cursor.doc < doc ? cursor.advance(doc) : cursor.doc) !== doc) return false;
      const freq = cursor.readPositions();
      const { positions } = cursor;
      let kept = 0;
      for (let i = 0, j = 0; i < count && j < freq; ) {
        const difference = positions[j] - offsets[t] - starts[i];
        if (difference === 0) starts[kept++] = starts[i];
        if (difference >= 0) i++;
        else j++;
      }
      count = kept;
    }
    this.freq = count;
    return count > 0;
  }
}
