import type { TermPostings } from "../../codec/postings/cursor.js";
import { encodeText } from "../../codec/text.js";
import type { Leaf } from "../../segment/leaf.js";
import { quote } from "../../util/errors.js";
import { SCORER_BYTES } from "../memory.js";
import { bestOf } from "../scorers/best-of.js";
import type { Scorer } from "../scorers/scorer.js";
import { TermScorer } from "../scorers/term.js";
import type { TermStatistics, TermWeight } from "../similarity.js";
import { explainBest } from "./alternatives.js";
import {
  detach,
  type ExpansionLimit,
  expand,
  soughtPattern,
  type TermPattern,
} from "./expansion.js";
import type { Explanation, Plan, PlanContext, QueryTerms } from "./plan.js";
import { explainWeight, statisticsOf, UNSCORED } from "./terms.js";

export interface FuzzyPattern extends TermPattern {
  /** The edit distance of the term that last passed `test`. */
  readonly edits: number;
  readonly deadPrefix: number;
}

interface Variant {
  readonly term: string;
  readonly edits: number;
  postings?: TermPostings;
}

/**
 * Matches the terms within a few edits of a word. All of them match, not only the nearest few, so
 * that the matches in a leaf do not depend on other leaves. A document scores by its best term,
 * divided by 1 + edits. All terms are weighed with the highest docFreq among them, or a misspelling
 * would outrank the word for being rare.
 */
export class FuzzyPlan implements Plan {
  readonly usesStatistics = true;
  private variants: Variant[][] = [];
  private norms: (Uint8Array | undefined)[] = [];
  /** By the number of edits. */
  private weights: { weight: TermWeight; statistics: TermStatistics; boost: number }[] = [];

  constructor(
    private readonly field: string,
    private readonly pattern: FuzzyPattern,
    private readonly limit: ExpansionLimit,
    private readonly boost: number,
  ) {}

  mayMatch(): boolean {
    return true;
  }

  async load(source: PlanContext, scoring: boolean): Promise<void> {
    const { field, pattern, limit } = this;
    const { leaves, io } = source;
    const highestInCommit = scoring ? source.statistics?.nextPattern(field) : undefined;
    const docFreqs = new Map<string, number>();
    const variantsIn = async (leaf: Leaf | undefined) => {
      const variants: Variant[] = [];
      if (!leaf) return variants;
      await expand(leaf, field, pattern, limit, source, (found) => {
        const term = found.text();
        variants.push({ term, edits: pattern.edits });
        docFreqs.set(term, (docFreqs.get(term) ?? 0) + found.docFreq);
      });
      io.memory?.charge(variants.length * SCORER_BYTES, "query");
      return variants;
    };
    [this.variants, this.norms] = await Promise.all([
      Promise.all([...leaves, ...(scoring ? source.ruledOut : [])].map(variantsIn)),
      Promise.all(
        leaves.map(async (leaf) => (scoring ? leaf?.terms(field)?.norms(io) : undefined)),
      ),
    ]);
    for (const [i, leaf] of leaves.entries()) {
      const variants = this.variants[i];
      const keys = variants.map(({ term }) => encodeText(term));
      source.secondRound.push(async () =>
        leaf?.terms(field)?.lookupAll(keys, io, (term, at) => {
          variants[at].postings = detach(term);
        }),
      );
    }
    if (!scoring || docFreqs.size === 0) return;
    const statistics = statisticsOf(source, field, [
      highestInCommit?.(docFreqs) ?? [...docFreqs.values()].reduce((a, b) => Math.max(a, b)),
    ]);
    this.weights = [0, 1, 2].map((edits) => {
      const boost = this.boost / (1 + edits);
      return { weight: source.weigh(statistics, boost), statistics, boost };
    });
  }

  scorer(leaf: number): Scorer | undefined {
    return bestOf(this.variants[leaf].flatMap((variant) => this.scorerOf(variant, leaf) ?? []));
  }

  explain(leaf: number, doc: number): Explanation {
    return explainBest(
      this.variants[leaf].flatMap((variant) => {
        const scorer = this.scorerOf(variant, leaf);
        if (scorer?.advance(doc) !== doc) return [];
        const what = `${quote(variant.term)} for ${this.pattern.description}`;
        return explainWeight(
          what,
          this.weights[variant.edits],
          scorer.freq,
          this.norms[leaf]?.[doc],
        );
      }),
    );
  }

  queryTerms(): QueryTerms[] {
    return [soughtPattern(this.field, this.pattern)];
  }

  private scorerOf({ postings, edits }: Variant, leaf: number): TermScorer | undefined {
    return (
      postings &&
      new TermScorer(postings, this.weights[edits]?.weight ?? UNSCORED, this.norms[leaf])
    );
  }
}
