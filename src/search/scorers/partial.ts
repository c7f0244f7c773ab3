// Scorers over long lists of which only some runs are loaded. Where they lack data they guess, and
// always in the document's favour: it may match, with the highest score that the run's impacts
// allow. So a document that cannot compete by their verdict cannot compete at all, and their
// verdict is exact wherever the data is loaded. plans/partial-reads.ts decides from that what to
// read.
//
// Under an exclusion, the guess in the document's favour is that the clause does not match.

import { type BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import type { ImpactScorer } from "../../codec/postings/cursor.js";
import { BODY, POSITIONS, type TermReader } from "../../segment/term-reader.js";
import { type Collector, Scorer } from "./scorer.js";
import type { TermScorer } from "./term.js";

/** Over more runs than this, the whole term's bound is about as tight, and costs less. */
const MAX_BOUND_RUNS = 4;

export class PartialTermScorer extends Scorer {
  readonly cost: number;
  /** Whether `doc` is known to have the term, in which case `exact` stands on it. */
  certain = true;
  private run = 0;
  private impactsRun = -1;
  private impacts: readonly number[] = [];
  private impactsBound = 0;

  /** A norm of 0 in `norms` is not known. `reader` may also be that of a short list. */
  constructor(
    readonly exact: TermScorer,
    private readonly reader: TermReader,
    private readonly similarity: ImpactScorer,
    private readonly norms: Uint8Array | undefined,
    private readonly excluded: boolean,
  ) {
    super();
    this.cost = exact.cost;
  }

  override get fillsCheaply(): boolean {
    return true;
  }

  get hasPositions(): boolean {
    return this.certain && (!this.reader.runs || (this.reader.loaded[this.run] & POSITIONS) !== 0);
  }

  /** The term's frequency in the current document, or the highest that is possible. */
  get freq(): number {
    if (this.certain) return this.exact.freq;
    if (!this.exact.hasFreqs) return 1;
    // The pairs descend in both frequency and norm.
    const pairs = this.impactsOf(this.run);
    const norm = this.knownNorm || 255;
    for (let i = 0; i < pairs.length; i += 2) if (pairs[i + 1] <= norm) return pairs[i];
    return 0;
  }

  /** The current document's norm, or the lowest that is possible if it has the term. */
  get norm(): number {
    const known = this.knownNorm;
    if (known > 0 || !this.reader.runs) return known || 1;
    const pairs = this.impactsOf(this.run);
    const freq = this.certain ? this.exact.freq : 1;
    for (let i = pairs.length - 2; i >= 0; i -= 2) if (pairs[i] >= freq) return pairs[i + 1];
    return 1;
  }

  advance(target: number): number {
    const { runs, loaded } = this.reader;
    let doc = target;
    for (; runs; doc = runs.lastDocs[this.run] + 1) {
      if (!(doc <= runs.lastDocs[this.run])) this.run = runs.runOf(doc);
      if (this.run === runs.count) {
        this.doc = NO_MORE_DOCS;
        return NO_MORE_DOCS;
      }
      this.certain = (loaded[this.run] & BODY) !== 0;
      if (this.certain || !this.excluded) break;
    }
    this.doc = this.certain ? this.exact.advance(doc) : doc;
    return this.doc;
  }

  score(): number {
    if (!this.certain && this.knownNorm === 0) return this.boundOf(this.run);
    const { freq } = this;
    return freq > 0 ? this.similarity.score(freq, this.norm) : 0;
  }

  maxScore(from: number, to: number): number {
    const { runs } = this.reader;
    if (!runs || !this.exact.hasFreqs) return this.exact.maxScore(from, to);
    let best = 0;
    for (let run = runs.runOf(from), seen = 0; run < runs.count; run++) {
      if (++seen > MAX_BOUND_RUNS) return this.exact.wholeBound();
      best = Math.max(best, this.boundOf(run));
      if (runs.lastDocs[run] + 1 >= to) break;
    }
    return best;
  }

  override collect(collector: Collector, from: number, to: number): void {
    const bound = this.maxScore(from, to);
    let doc = this.reach(from);
    for (; doc < to && bound > collector.threshold; doc = this.advance(doc + 1)) {
      const score = this.score();
      if (score > collector.threshold) collector.collect(doc, score);
    }
  }

  override addTo(bits: BitSet): void {
    const { runs, loaded } = this.reader;
    if (!runs) this.exact.addTo(bits);
    for (let run = 0; runs && run < runs.count; run++) {
      if (loaded[run] & BODY)
        this.exact.cursor.addTo(bits.words, run * runs.runBlocks, runs.endBlock(run));
      else if (!this.excluded)
        bits.addRange(run === 0 ? 0 : runs.lastDocs[run - 1] + 1, runs.lastDocs[run] + 1);
    }
  }

  override count(maxDoc: number, deleted: BitSet | undefined): number {
    return deleted ? super.count(maxDoc, deleted) : this.cost;
  }

  private get knownNorm(): number {
    if (this.norms) return this.norms[this.doc];
    return this.exact.hasFreqs ? 0 : 1;
  }

  private impactsOf(run: number): readonly number[] {
    if (run !== this.impactsRun) {
      this.impacts = this.reader.runs?.impactsOf(run) ?? [];
      this.impactsRun = run;
      this.impactsBound = -1;
    }
    return this.impacts;
  }

  private boundOf(run: number): number {
    const pairs = this.impactsOf(run);
    if (this.impactsBound >= 0) return this.impactsBound;
    this.impactsBound = 0;
    for (let i = 0; i < pairs.length; i += 2)
      this.impactsBound = Math.max(
        this.impactsBound,
        this.similarity.score(pairs[i], pairs[i + 1]),
      );
    return this.impactsBound;
  }
}

/** An exact or a sloppy phrase scorer, whose terms all stand on one document. */
export interface PhraseCounter extends Scorer {
  frequencyIn(doc: number): number;
}

export class PartialPhraseScorer extends Scorer {
  readonly cost: number;
  /**
   * In the current document: exact if all positions are loaded, and otherwise the most possible.
   */
  freq = 0;
  private readonly words: readonly PartialTermScorer[];

  /** `counter` must be made of the `exact` scorers of the words. */
  constructor(
    words: readonly PartialTermScorer[],
    private readonly counter: PhraseCounter,
    private readonly similarity: ImpactScorer,
    private readonly options: { readonly sloppy: boolean; readonly excluded: boolean },
  ) {
    super();
    this.words = words.toSorted((a, b) => a.cost - b.cost);
    this.cost = this.words[0].cost;
  }

  advance(target: number): number {
    let doc = this.align(target, NO_MORE_DOCS);
    while (doc !== NO_MORE_DOCS && !this.matches(doc)) doc = this.align(doc + 1, NO_MORE_DOCS);
    this.doc = doc;
    return doc;
  }

  score(): number {
    return this.scoreOf(this.freq);
  }

  maxScore(from: number, to: number): number {
    if (this.options.sloppy) return this.counter.maxScore(from, to);
    let bound = Number.POSITIVE_INFINITY;
    for (const word of this.words) bound = Math.min(bound, word.maxScore(from, to));
    return bound;
  }

  override collect(collector: Collector, from: number, to: number): void {
    const bound = this.maxScore(from, to);
    const [lead] = this.words;
    for (let doc = lead.reach(from); doc < to && bound > collector.threshold; ) {
      // An exact phrase scores no higher than its rarest word, which is the cheapest thing to ask.
      const hopeless = !this.options.sloppy && lead.score() <= collector.threshold;
      const next = hopeless ? doc + 1 : this.align(doc, doc + 1);
      if (next === doc) this.offer(collector, doc);
      doc = lead.reach(Math.max(next, doc + 1));
    }
  }

  private offer(collector: Collector, doc: number): void {
    const most = this.mostOccurrences();
    if (most > 0 && this.scoreOf(most) > collector.threshold && this.matches(doc))
      collector.collect(doc, this.score());
  }

  /** The first document from `target` on that may have all the words, or one from `end` on. */
  private align(target: number, end: number): number {
    const { words } = this;
    let doc = target;
    for (let agreeing = 0; agreeing < words.length && doc < end; ) {
      const next = words[agreeing].reach(doc);
      agreeing = next === doc || agreeing === 0 ? agreeing + 1 : 0;
      doc = next;
    }
    return doc;
  }

  private matches(doc: number): boolean {
    if (this.words.every((word) => word.hasPositions)) this.freq = this.counter.frequencyIn(doc);
    else this.freq = this.options.excluded ? 0 : this.mostOccurrences();
    return this.freq > 0;
  }

  /**
   * Each match of a sloppy phrase moves one word on, so it has at most as many as all its words.
   */
  private mostOccurrences(): number {
    let [least, sum] = [Number.POSITIVE_INFINITY, 0];
    for (const { freq } of this.words) {
      least = Math.min(least, freq);
      sum += freq;
    }
    return this.options.sloppy && least > 0 ? sum : least;
  }

  private scoreOf(freq: number): number {
    let norm = 0;
    for (const word of this.words) norm = Math.max(norm, word.norm);
    return this.similarity.score(freq, norm);
  }
}
