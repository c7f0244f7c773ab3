import { NORM_LENGTHS } from "../codec/norms.js";
import type { ImpactScorer } from "../codec/postings/cursor.js";

/** What a similarity knows of a term or phrase, over the whole snapshot. */
export interface TermContext {
  readonly boost: number;
  /** Documents that have the field. */
  readonly docCount: number;
  /** The field's mean length in tokens. */
  readonly averageLength: number;
  /** Documents with the term; for a phrase, with each of its terms. */
  readonly docFreqs: readonly number[];
}

const K1 = 1.2;
const B = 0.75;

/** Scores are rounded to 32 bits, so their sum is exact, and the same in whatever order they are added. */
export class Bm25Scorer implements ImpactScorer {
  private readonly weight: number;
  private readonly base = K1 * (1 - B);
  private readonly slope: number;

  constructor({ boost, docCount, averageLength, docFreqs }: TermContext) {
    this.weight = boost * docFreqs.reduce((sum, n) => sum + Math.log(1 + (docCount - n + 0.5) / (n + 0.5)), 0);
    this.slope = (K1 * B) / averageLength;
  }

  score(freq: number, norm: number): number {
    return Math.fround((this.weight * freq) / (freq + this.base + this.slope * NORM_LENGTHS[norm]));
  }
}
