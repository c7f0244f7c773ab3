// How `foldAccents` works together with a stemmer and a stop list.
//
// Both know words only as they are properly spelled, so they see a word first, and its accents are
// folded last. But people type without accents, and such a word may stem differently, or be a stop
// word: French "maïs" becomes "mais". Two things make it match all the same:
//
// 1. A document's word is also indexed under its twin, the term of its folded spelling.
// 2. A query's word is also tried with accents on its ending, where they decide the stem. That is
//    how "informacao" finds "informações", whose twin is another.

import { memoized } from "./memo.js";

/** Follows a twin that is spelled like a stop word, so that the filter keeps it. */
const NOT_A_STOP_WORD = "\u0000";

/**
 * Accents are tried on this many letters at the end of a word, and on this many of them at once.
 */
const ENDING_LENGTH = 7;
const MAX_ACCENTS = 3;
/** The first letters are never part of an ending. */
const MIN_STEM = 2;

export interface AccentSettings {
  fold(word: string): string;
  stem(word: string): string;
  /** Gives a token the spelling that the stop list and the stemmer expect. */
  prepare(token: string): string;
  readonly stopWords: ReadonlySet<string>;
  /** The letters with accents that occur in the endings that the stemmer removes. */
  readonly endingLetters: string;
}

export class Accents {
  private readonly foldedStopWords: ReadonlySet<string>;
  /** For each plain letter, the ending letters that fold to it. */
  private readonly accented = new Map<string, string[]>();

  constructor(private readonly settings: AccentSettings) {
    const { fold, stopWords, endingLetters } = settings;
    this.foldedStopWords = new Set(Array.from(stopWords, fold));
    for (const letter of endingLetters)
      this.accented.set(fold(letter), [...(this.accented.get(fold(letter)) ?? []), letter]);
  }

  /** The analyzer's filter. */
  readonly filter = (token: string): string | undefined => {
    const { fold, stem, prepare, stopWords } = this.settings;
    if (token.endsWith(NOT_A_STOP_WORD)) return token.slice(0, -1);
    const word = prepare(token);
    return stopWords.has(word) ? undefined : fold(stem(word));
  };

  /** The second token to index a word under, if folding it first would give another term. */
  readonly twinOf = (token: string): string | undefined =>
    /[^\0-\x7f]/.test(token) ? this.findTwin(token) : undefined;

  /** Other tokens that a query's word may stand for. */
  readonly spellingsOf = memoized((token: string): readonly string[] => {
    const { fold, prepare, stopWords } = this.settings;
    const word = prepare(token);
    if (fold(word) !== word) return [this.twinOf(token) ?? []].flat();
    if (stopWords.has(word)) return [word + NOT_A_STOP_WORD];
    return this.withAccents(word, Math.max(MIN_STEM, word.length - ENDING_LENGTH), MAX_ACCENTS);
  });

  /** Whether the token is a stop word that was typed without its accents. */
  mayBeStopWord(token: string): boolean {
    return this.foldedStopWords.has(this.settings.prepare(token));
  }

  private readonly findTwin = memoized((token: string): string | undefined => {
    const { fold, prepare, stopWords } = this.settings;
    const word = prepare(token);
    const folded = fold(word);
    if (folded === word || folded === "" || stopWords.has(word)) return undefined;
    const twin = stopWords.has(folded) ? folded + NOT_A_STOP_WORD : folded;
    return this.filter(twin) === this.filter(token) ? undefined : twin;
  });

  /** The spellings of `word` with from one to `most` accents at `from` or later. */
  private withAccents(word: string, from: number, most: number): string[] {
    const spellings: string[] = [];
    for (let at = from; most > 0 && at < word.length; at++) {
      for (const letter of this.accented.get(word[at]) ?? []) {
        const spelling = word.slice(0, at) + letter + word.slice(at + 1);
        spellings.push(spelling, ...this.withAccents(spelling, at + 1, most - 1));
      }
    }
    return spellings;
  }
}
