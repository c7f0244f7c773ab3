import type { ImpactScorer, TermPostings } from "../../codec/postings/cursor.js";
import { encodeText } from "../../codec/text.js";
import type { Leaf } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import { PhraseScorer } from "../scorers/phrase.js";
import type { Scorer } from "../scorers/scorer.js";
import { TermScorer } from "../scorers/term.js";
import { weigherOf } from "../similarity.js";
import type { Plan } from "./plan.js";

/** One term, or a phrase of several. */
export class TermsPlan implements Plan {
  /** For each leaf in turn: its norms, then the postings of each term. */
  private loaded: (Uint8Array | TermPostings | undefined)[] = [];
  private similarity: ImpactScorer | undefined;

  constructor(
    private readonly field: string,
    private readonly terms: readonly { term: string; position: number }[],
    private readonly boost: number,
  ) {}

  async load(leaves: readonly Leaf[], scoring: boolean, io: Io): Promise<void> {
    const keys = this.terms.map(({ term }) => encodeText(term));
    const loads: (Promise<Uint8Array | TermPostings | undefined> | Uint8Array | undefined)[] = [];
    let docCount = 0;
    let tokens = 0;
    for (const leaf of leaves) {
      const terms = leaf.terms(this.field);
      docCount += terms?.stats.docCount ?? 0;
      tokens += terms?.stats.sumTotalFreq ?? 0;
      loads.push(scoring ? terms?.norms(io) : undefined);
      for (const key of keys) loads.push(terms?.lookup(key, keys.length > 1, io));
    }
    this.loaded = await Promise.all(loads);
    const docFreqs = keys.map((_, t) =>
      leaves.reduce((sum, _, leaf) => sum + (this.postings(leaf, t)?.docFreq ?? 0), 0),
    );
    this.similarity = weigherOf()(
      { field: this.field, docCount, averageLength: tokens / docCount, docFreqs },
      this.boost,
    );
  }

  scorer(leaf: number): Scorer | undefined {
    if (!this.terms.every((_, t) => this.postings(leaf, t))) return undefined;
    const norms = this.loaded[leaf * (this.terms.length + 1)] as Uint8Array | undefined;
    const terms = this.terms.map(({ position }, t) => ({
      scorer: new TermScorer(this.postings(leaf, t) as TermPostings, this.similarity as ImpactScorer, norms),
      offset: position,
    }));
    return terms.length === 1 ? terms[0].scorer : new PhraseScorer(terms);
  }

  private postings(leaf: number, term: number): TermPostings | undefined {
    return this.loaded[leaf * (this.terms.length + 1) + 1 + term] as TermPostings | undefined;
  }
}
