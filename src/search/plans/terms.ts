import { NORM_LENGTHS } from "../../codec/norms.js";
import type { TermPostings } from "../../codec/postings/cursor.js";
import { encodeText } from "../../codec/text.js";
import type { Terms } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import { quote } from "../../util/errors.js";
import { PhraseScorer } from "../scorers/phrase.js";
import type { Scorer } from "../scorers/scorer.js";
import type { Slice } from "../scorers/sliced.js";
import { SloppyPhraseScorer } from "../scorers/sloppy-phrase.js";
import { TermScorer } from "../scorers/term.js";
import type { TermStatistics, TermWeight } from "../similarity.js";
import {
  type Explanation,
  explanation,
  type PlacedTerm,
  type Plan,
  type PlanContext,
  type QueryTerms,
} from "./plan.js";

/** Stands in where nothing is ranked, so that a custom similarity is never shown partial statistics. */
export const UNSCORED: TermWeight = {
  score: () => 0,
  describe: () => ({ formula: "0", values: {} }),
};

export function statisticsOf(
  source: PlanContext,
  field: string,
  docFreqs: readonly number[],
): TermStatistics {
  let docCount = 0;
  let tokens = 0;
  for (const leaves of [source.leaves, source.ruledOut]) {
    for (const leaf of leaves) {
      const stats = leaf?.terms(field)?.stats;
      docCount += stats?.docCount ?? 0;
      tokens += stats?.sumTotalFreq ?? 0;
    }
  }
  return { field, docCount, averageLength: tokens / docCount, docFreqs };
}

/** Everything that went into one term's or phrase's score. */
export function explainWeight(
  what: string,
  { weight, statistics, boost }: { weight: TermWeight; statistics: TermStatistics; boost: number },
  freq: number,
  norm = 1,
): Explanation {
  const { formula, values } = weight.describe();
  return explanation(
    weight.score(freq, norm),
    `${statistics.field}:${what}, scored as ${formula}`,
    [
      explanation(boost, "boost"),
      ...Object.entries(values).map(([name, value]) => explanation(value, name)),
      explanation(freq, "freq, in this document"),
      explanation(
        NORM_LENGTHS[norm],
        "length, of the field in this document, rounded down if it is long",
      ),
      explanation(statistics.averageLength, "averageLength"),
      ...statistics.docFreqs.map((docFreq) =>
        explanation(docFreq, "docFreq, documents with the term"),
      ),
      explanation(statistics.docCount, "docCount, documents with the field"),
    ],
  );
}

/** Reads one block of the lexicon, and no postings. */
async function docFreqOf(terms: Terms | undefined, key: Uint8Array, io: Io): Promise<number> {
  const blocks = (await terms?.blocks({ from: key, to: key }, io)) ?? [];
  return blocks.find((block) => block.seek(key))?.docFreq ?? 0;
}

/** One term, or a phrase of several. */
export class TermsPlan implements Plan {
  readonly usesStatistics = true;
  /** For each term, the documents of the snapshot that have it. Known after loading for scores. */
  docFreqs: readonly number[] = [];
  /** For each leaf in turn: its norms, then the postings of each term. After the leaves: docFreqs of the ruled out. */
  private loaded: (Uint8Array | TermPostings | number | undefined)[] = [];
  private statistics: TermStatistics | undefined;
  private weight = UNSCORED;

  constructor(
    private readonly field: string,
    private readonly terms: readonly PlacedTerm[],
    private readonly boost: number,
    private readonly slop = 0,
  ) {}

  mayMatch(): boolean {
    return true;
  }

  async load(source: PlanContext, scoring: boolean): Promise<void> {
    const { leaves, ruledOut, io } = source;
    const keys = this.terms.map(({ term }) => encodeText(term));
    const loads: (
      | Promise<Uint8Array | TermPostings | number | undefined>
      | Uint8Array
      | undefined
    )[] = [];
    for (const leaf of leaves) {
      const terms = leaf?.terms(this.field);
      loads.push(scoring ? terms?.norms(io) : undefined);
      for (const key of keys) loads.push(terms?.lookup(key, keys.length > 1, io));
    }
    const searched = loads.length;
    if (scoring)
      for (const leaf of ruledOut)
        for (const key of keys) loads.push(docFreqOf(leaf.terms(this.field), key, io));
    this.loaded = await Promise.all(loads);
    if (!scoring) return;
    const docFreqs = keys.map((_, t) => {
      let sum = 0;
      for (let leaf = 0; leaf < leaves.length; leaf++) sum += this.postings(leaf, t)?.docFreq ?? 0;
      for (let at = searched + t; at < loads.length; at += keys.length)
        sum += this.loaded[at] as number;
      return sum;
    });
    this.weighAs(source, docFreqs);
  }

  /** Scores as if the terms were in this many documents. */
  weighAs(source: PlanContext, docFreqs: readonly number[]): void {
    this.docFreqs = docFreqs;
    if (docFreqs.includes(0)) return;
    this.statistics = statisticsOf(source, this.field, docFreqs);
    this.weight = source.weigh(this.statistics, this.boost);
  }

  scorer(leaf: number, slice?: Slice): TermScorer | PhraseScorer | SloppyPhraseScorer | undefined {
    if (!this.terms.every((_, t) => this.postings(leaf, t))) return undefined;
    const norms = this.norms(leaf);
    const terms = this.terms.map(({ term, position }, t) => ({
      scorer: new TermScorer(this.postings(leaf, t) as TermPostings, this.weight, norms),
      offset: position,
      term,
    }));
    if (terms.length === 1) return terms[0].scorer;
    if (this.slop === 0 && !slice) return new PhraseScorer(terms);
    const occurrences = terms.reduce(
      (sum, _, t) => sum + (this.postings(leaf, t) as TermPostings).totalFreq,
      0,
    );
    return new SloppyPhraseScorer(
      terms,
      this.slop,
      this.weight.score(occurrences, 1),
      slice?.to,
      slice?.spend,
    );
  }

  explain(leaf: number, doc: number): Explanation {
    const scorer = this.scorer(leaf) as Scorer & { freq: number };
    scorer.advance(doc);
    const { terms, slop, weight, boost } = this;
    const what =
      quote(terms.map(({ term }) => term).join(" ")) +
      (terms.length > 1 && slop > 0 ? `~${slop}` : "");
    const statistics = this.statistics as TermStatistics;
    return explainWeight(what, { weight, statistics, boost }, scorer.freq, this.norms(leaf)?.[doc]);
  }

  sought(): QueryTerms[] {
    return [{ field: this.field, terms: this.terms, slop: this.slop }];
  }

  private norms(leaf: number): Uint8Array | undefined {
    return this.loaded[leaf * (this.terms.length + 1)] as Uint8Array | undefined;
  }

  private postings(leaf: number, term: number): TermPostings | undefined {
    return this.loaded[leaf * (this.terms.length + 1) + 1 + term] as TermPostings | undefined;
  }
}
