// Analyzes a query's text for one field. It is the query's side of analysis/analyze.ts: where a
// document is indexed under several tokens at one position, a query has one slot with alternatives.

import { filterTerm, type Piece, pairsOf, piecesIn, termsOfWord } from "../../analysis/analyze.js";
import type { Analyzer, Token } from "../../analysis/analyzer.js";
import type { PlacedTerm } from "../plans/plan.js";

/** A range of offsets in the text that is searched for. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** One position of analyzed text. */
export interface PhraseSlot extends PlacedTerm, Span {
  /** The token that `term` was made of. */
  readonly word: string;
  /** The word that this slot is a piece of. All its pieces have the same object. */
  readonly whole?: Token;
  /** Terms or phrases that may stand in place of `term`. Their positions count from 0. */
  others?: (readonly PlacedTerm[])[];
}

/** A word that is, or may be, a stop word. It has `terms` if it may also be a word with accents. */
export interface StopWord extends Span {
  readonly terms: readonly string[];
}

const alone = (term: string): PlacedTerm[] => [{ term, position: 0 }];

/** The terms that words have when they are consecutive parts of one piece, as in "fetchUser". */
export function asParts(analyzer: Analyzer, words: readonly string[]): PlacedTerm[] {
  const parts = words.map((term) => ({ term, start: 0, end: 0 }));
  const terms = [...parts, ...pairsOf(parts)].flatMap(
    ({ term }) => filterTerm(analyzer, term) ?? [],
  );
  return [...new Set(terms)].flatMap(alone);
}

/**
 * How else a document may write a piece that has parts: as separate pieces, or inside a longer one.
 */
function otherFormsOf(analyzer: Analyzer, { parts = [] }: Piece): PlacedTerm[][] {
  const words = parts.map(({ term }) => term);
  const apart = words.flatMap((word, position) => {
    const term = filterTerm(analyzer, word);
    return term === undefined ? [] : { term, position };
  });
  if (apart.length < 2) return [];
  const phrase = apart.map(({ term, position }) => ({
    term,
    position: position - apart[0].position,
  }));
  return words.length > 2 ? [phrase, asParts(analyzer, words)] : [phrase];
}

/**
 * The pieces of a text, except that a word made of stop words alone, as "not_in" is, stays whole.
 */
function searchedPieces(analyzer: Analyzer, text: string): Piece[] {
  const pieces = piecesIn(analyzer, text);
  if (!analyzer.filter || !pieces.some(({ whole }) => whole)) return pieces;
  const split = new Set(
    pieces.map(({ term, whole }) => (termsOfWord(analyzer, term).optional ? undefined : whole)),
  );
  return pieces.flatMap((piece) => {
    const { whole } = piece;
    if (!whole || split.has(whole)) return piece;
    return piece.position === whole.position ? whole : [];
  });
}

/** Appends the slots of a text that begins at `offset`, and its stop words. */
export function addSlots(
  analyzer: Analyzer,
  text: string,
  offset: number,
  slots: PhraseSlot[],
  stopWords: StopWord[] = [],
): void {
  let last: PhraseSlot | undefined;
  for (const piece of searchedPieces(analyzer, text)) {
    const { terms, optional } = termsOfWord(analyzer, piece.term);
    const start = offset + piece.start;
    const end = Math.max(start + 1, offset + piece.end);
    if (optional) {
      stopWords.push({ start, end, terms });
      continue;
    }
    if (last?.position !== piece.position) {
      const { term: word, position, whole } = piece;
      last = { term: terms[0], position, start, end, word, whole, others: undefined };
      slots.push(last);
    }
    const own = last.term;
    const others = [
      ...terms.filter((term) => term !== own).map(alone),
      ...otherFormsOf(analyzer, piece),
    ];
    if (others.length > 0) last.others = [...(last.others ?? []), ...others];
  }
}
