import type { PlacedTerm } from "../plans/plan.js";

/**
 * What it costs a document to match a word in each way. A lower total always ranks higher. One typo
 * costs more than any two completions.
 */
export const COSTS = { whole: 0, completion: 1, typo: 3, withoutSymbols: 1 } as const;

/** Among readings of one cost, how much each kind counts towards a document's fit. */
export const LIKENESS = {
  same: 1,
  /** Other accents or punctuation, another form of the word, or a synonym. */
  respelled: 0.9,
  /** Words typed apart that the document joins, or the reverse. */
  respaced: 0.8,
  /** A completion counts for more the less of it was left to guess. */
  completed: (typed: number, length: number) => 0.5 + 0.35 * Math.min(1, typed / length),
} as const;

/** Consecutive typed words, by their numbers. */
export interface WordRange {
  readonly first: number;
  readonly count: number;
}

/** One way in which a document can have some of the typed words: a term or a phrase in a field. */
export interface Reading {
  readonly words: WordRange;
  readonly field: string;
  /** The field's weight, as a share of the highest. */
  readonly weight: number;
  readonly terms: readonly PlacedTerm[];
  cost: number;
  likeness: number;
}

/** The typed words that a number or date field may hold, as `Reading` is for a field with terms. */
export interface ValueReading<Matches> {
  readonly word: number;
  readonly weight: number;
  readonly cost: number;
  readonly matches: Matches;
}
