// Finds the matches or the best scores of a search whose long lists are read in part. See
// plans/partial-reads.ts.

import { type BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import type { DocAddress } from "../../reader/documents.js";
import type { Leaf } from "../../segment/leaf.js";
import type { YieldBudget } from "../../store/yield-budget.js";
import type { PartialReads, Stretch } from "../plans/partial-reads.js";
import { PartialTermScorer } from "../scorers/partial.js";
import type { Collector, Scorer } from "../scorers/scorer.js";
import { SLICE_DOCS } from "../stopping.js";
import { TopK } from "./top-k.js";
import { compareScored, type ScoredDoc, type TopScores } from "./top-scores.js";

/** The first round reads this many stretches for each hit that is wanted. */
const STRETCHES_PER_HIT = 2;
const ALL = Number.POSITIVE_INFINITY;

/** A stretch whose best document that could not be scored exactly may have this `score`. */
interface Candidate extends ScoredDoc {
  readonly stretch: Stretch;
  readonly lacksNorms: boolean;
}

/** One run of the scorers. Exact scores go to `top`, and guesses make their stretch a candidate. */
class Pass implements Collector {
  threshold = Number.NEGATIVE_INFINITY;
  private readonly candidates: TopK<Candidate>;
  private stretch: Stretch | undefined;
  private deleted: BitSet | undefined;
  private bestGuess = Number.NEGATIVE_INFINITY;
  private lacksNorms = false;
  private floor: number;

  /** `known` is a hit of an earlier pass: as many as are wanted rank no lower than it does. */
  constructor(
    private readonly search: PartialSearch,
    readonly top: TopScores,
    private readonly known: ScoredDoc | undefined,
    private readonly mostCandidates: number,
  ) {
    this.candidates = new TopK<Candidate>(mostCandidates, compareScored);
    // Scores that equal the known one must still be seen. It was rounded to 32 bits.
    this.floor = known && known.score > 0 ? known.score * (1 - 2 ** -20) : Number.NEGATIVE_INFINITY;
  }

  /** The lowest hit that is known to be among the best, if there are enough. */
  get lastHit(): ScoredDoc | undefined {
    const { known } = this;
    const { worst } = this.top;
    return worst && !(known && compareScored(known, worst) < 0) ? worst : known;
  }

  /** The candidates that may hold a better document than `lastHit`, in the reader's order. */
  open(): Candidate[] {
    const { lastHit } = this;
    return this.candidates
      .sorted()
      .filter((candidate) => !lastHit || compareScored(candidate, lastHit) <= 0)
      .sort((a, b) => a.leaf - b.leaf || a.doc - b.doc);
  }

  /** Goes through all documents, or only through some stretches in the reader's order. */
  async run(only?: readonly Stretch[]): Promise<this> {
    const { search } = this;
    const { yieldBudget } = search;
    const step = yieldBudget.stoppable ? SLICE_DOCS : NO_MORE_DOCS;
    for (const [leafOrd, leaf] of search.leaves.entries()) {
      const ranges = only?.filter((stretch) => stretch.leaf === leafOrd);
      const scorer = leaf && ranges?.length !== 0 && search.scorer(leafOrd);
      if (!scorer) continue;
      this.deleted = leaf.deleted;
      this.top.enter(leafOrd, leaf.deleted);
      for (const range of ranges ?? [{ from: 0, to: leaf.maxDoc }]) {
        for (let from = range.from, end = Math.min(range.to, leaf.maxDoc); from < end; ) {
          const stretch = search.reads.stretchAt(leafOrd, from);
          const to = Math.min(end, stretch.to);
          for (this.enter(stretch); from < to; from = Math.min(to, from + step)) {
            const sliceEnd = Math.min(to, from + step);
            if (scorer.maxScore(from, sliceEnd) > this.threshold)
              scorer.collect(this, from, sliceEnd);
            if (yieldBudget.due) await yieldBudget.pause();
          }
          this.leave(stretch);
        }
      }
    }
    return this;
  }

  collect(doc: number, score: number): void {
    const stretch = this.stretch as Stretch;
    const lacksNorm = stretch.lacksNormOf(doc);
    if (!stretch.lacksPostings && !lacksNorm) {
      this.top.collect(doc, score);
      this.threshold = Math.max(this.threshold, this.top.threshold);
    } else if (score > this.threshold && !this.deleted?.has(doc)) {
      this.bestGuess = Math.max(this.bestGuess, score);
      this.lacksNorms ||= lacksNorm;
      if (!stretch.lacksPostings || (stretch.mayLackNorms && !this.lacksNorms)) return;
      // Further guesses cannot change what is read for this stretch. A higher one matters only if
      // candidates have to compete for being read.
      if (this.mostCandidates === ALL) this.bestGuess = Number.POSITIVE_INFINITY;
      this.threshold = this.bestGuess;
    }
  }

  private enter(stretch: Stretch): void {
    this.stretch = stretch;
    this.threshold = Math.max(this.floor, this.top.threshold);
    this.bestGuess = Number.NEGATIVE_INFINITY;
    this.lacksNorms = false;
  }

  private leave(stretch: Stretch): void {
    if (this.bestGuess < 0) return;
    const { lacksNorms, candidates } = this;
    const score = Math.fround(this.bestGuess);
    candidates.offer({ leaf: stretch.leaf, doc: stretch.from, score, stretch, lacksNorms });
    this.floor = Math.max(this.floor, candidates.threshold?.score ?? this.floor);
  }
}

/**
 * What is left to do for a loaded query with unread runs. Until one of these methods has been
 * awaited, its scorers match too much and score too high.
 */
export class PartialSearch {
  constructor(
    readonly reads: PartialReads,
    readonly leaves: readonly (Leaf | undefined)[],
    readonly scorer: (leafOrd: number) => Scorer | undefined,
    readonly yieldBudget: YieldBudget,
  ) {}

  /** Makes the scorers' matches exact, in one round. With `onlyCount`, only their `count` is. */
  async loadMatches(onlyCount = false): Promise<void> {
    await this.wantMatches(onlyCount);
    await this.reads.fetch(this.yieldBudget.io);
  }

  /** Makes the scores and explanations of these matches exact, in one round. */
  loadScores(docs: readonly DocAddress[]): Promise<void> {
    for (const { leaf, doc } of docs) {
      const stretch = this.reads.stretchAt(leaf, doc);
      this.reads.wantScores(stretch, stretch.lacksNormOf(doc));
    }
    return this.reads.fetch(this.yieldBudget.io);
  }

  /**
   * Returns a collector of `newTop` that holds the best `limit` matches, with exact scores and
   * explanations. It reads the most promising stretches, which gives a score to beat, and then all
   * that may still beat it: two rounds at most. With `count`, the scorers' `count` is exact too.
   */
  async top(limit: number, newTop: () => TopScores, count: boolean): Promise<TopScores> {
    const { reads } = this;
    if (count) await this.wantMatches(true);
    let pass = await new Pass(this, newTop(), undefined, STRETCHES_PER_HIT * limit).run();
    for (let first = true; ; first = false) {
      const open = pass.open();
      for (const { stretch, lacksNorms } of open) reads.wantScores(stretch, lacksNorms);
      await reads.fetch(this.yieldBudget.io);
      if (open.length === 0) return pass.top;
      if (first) {
        const stretches = open.map(({ stretch }) => stretch);
        pass = await new Pass(this, newTop(), pass.lastHit, ALL).run(stretches);
      }
      pass = await new Pass(this, newTop(), pass.lastHit, ALL).run();
    }
  }

  private async wantMatches(onlyCount: boolean): Promise<void> {
    const { reads, yieldBudget } = this;
    for (const [leafOrd, leaf] of this.leaves.entries()) {
      const scorer = leaf && this.scorer(leafOrd);
      if (!scorer || (onlyCount && scorer instanceof PartialTermScorer && !leaf.deleted)) continue;
      for (let doc = scorer.advance(0); doc !== NO_MORE_DOCS; ) {
        const stretch = reads.stretchAt(leafOrd, doc);
        reads.wantMatches(stretch);
        doc = stretch.to < leaf.maxDoc ? scorer.advance(stretch.to) : NO_MORE_DOCS;
        if (yieldBudget.due) await yieldBudget.pause();
      }
    }
  }
}
