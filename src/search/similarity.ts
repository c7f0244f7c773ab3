import { NORM_LENGTHS } from "../codec/norms.js";
import type { ImpactScorer } from "../codec/postings/cursor.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { checkOptions, is, isRecord } from "../util/options.js";

/** What a similarity knows of a term or phrase, over the whole snapshot. */
export interface TermStatistics {
  readonly field: string;
  /** Documents that have the field. */
  readonly docCount: number;
  /** The field's mean length in tokens. */
  readonly averageLength: number;
  /** Documents with the term; for a phrase, with each of its terms. */
  readonly docFreqs: readonly number[];
}

/**
 * BM25 with its usual settings or others, Lucene's classic TF-IDF, or a function of your own. That
 * is called once for each term or phrase, and what it returns scores each document. Such a score
 * must be 0 or more, must not fall as `freq` rises, and must not rise with `length`: matches that
 * cannot rank are skipped on that promise.
 */
export type Similarity =
  | "bm25"
  | "tfidf"
  | { k1?: number; b?: number }
  | ((statistics: TermStatistics) => (freq: number, length: number) => number);

/**
 * Scores are rounded to 32 bits, so their sum is exact, and the same in whatever order they are
 * added.
 */
export interface TermWeight extends ImpactScorer {
  /** The formula in words, and the values in it that belong to the similarity. */
  describe(): { formula: string; values: Record<string, number> };
}

export type Weigh = (statistics: TermStatistics, boost: number) => TermWeight;

class Bm25 implements TermWeight {
  private readonly idf: number;
  private readonly weight: number;
  private readonly base: number;
  private readonly slope: number;

  constructor(
    { docCount, averageLength, docFreqs }: TermStatistics,
    boost: number,
    private readonly k1 = 1.2,
    private readonly b = 0.75,
  ) {
    this.idf = docFreqs.reduce((sum, n) => sum + Math.log(1 + (docCount - n + 0.5) / (n + 0.5)), 0);
    this.weight = boost * this.idf;
    this.base = k1 * (1 - b);
    this.slope = (k1 * b) / averageLength;
  }

  score(freq: number, norm: number): number {
    return Math.fround((this.weight * freq) / (freq + this.base + this.slope * NORM_LENGTHS[norm]));
  }

  describe() {
    const { idf, k1, b } = this;
    return {
      formula: "boost × idf × freq / (freq + k1 × (1 − b + b × length / averageLength))",
      values: { idf, k1, b },
    };
  }
}

const bm25: Weigh = (statistics, boost) => new Bm25(statistics, boost);

const tfidf: Weigh = ({ docCount, docFreqs }, boost) => {
  const idf = docFreqs.reduce((sum, n) => sum + 1 + Math.log((docCount + 1) / (n + 1)), 0);
  return {
    score: (freq, norm) => Math.fround(boost * idf * Math.sqrt(freq / NORM_LENGTHS[norm || 1])),
    describe: () => ({ formula: "boost × idf × √(freq / length)", values: { idf } }),
  };
};

function custom(score: (freq: number, length: number) => number, boost: number): TermWeight {
  if (typeof score !== "function") {
    throw new InvalidInputError(
      `the similarity must return a function of freq and length, not ${quote(score)}`,
    );
  }
  return {
    score(freq, norm) {
      // A norm of 0 has not been read yet, and asks for an upper bound.
      const value = score(freq, NORM_LENGTHS[norm || 1]);
      if (typeof value === "number" && value >= 0 && Number.isFinite(value))
        return Math.fround(boost * value);
      throw new InvalidInputError(
        `the similarity gave ${quote(value)} for freq ${freq} and length ${NORM_LENGTHS[norm]}, not a number from 0 up`,
      );
    },
    describe: () => ({ formula: "boost × the custom similarity", values: {} }),
  };
}

export function weigherOf(similarity: Similarity = "bm25"): Weigh {
  if (similarity === "bm25") return bm25;
  if (similarity === "tfidf") return tfidf;
  if (typeof similarity === "function")
    return (statistics, boost) => custom(similarity(statistics), boost);
  if (!isRecord(similarity)) {
    throw new InvalidInputError(
      `"similarity" must be "bm25", "tfidf", { k1, b } or a function, not ${quote(similarity)}`,
    );
  }
  checkOptions("similarity", similarity, { k1: is.between(0, 1000), b: is.between(0, 1) });
  const { k1, b } = similarity;
  return (statistics, boost) => new Bm25(statistics, boost, k1, b);
}
