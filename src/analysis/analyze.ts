// Turns text into terms, in three steps. `wordsOf` cuts the text into words. `tokenize` adds the
// other tokens that a word is indexed under, such as its pieces. `filterTerm` makes a term of each
// token, by stemming it or dropping it. A query uses `piecesIn` and `termsOfWord`.

import { fitsTerm } from "../schema/values.js";
import { InvalidInputError, quote } from "../util/errors.js";
import type { Analyzer, Token } from "./analyzer.js";
import { type Cut, hasHangul, isPlainWord } from "./split.js";
import { normalizeTerm, shortAsciiTokens, standardTokens } from "./standard.js";

export type PlacedToken = Token & { position: number };

/** A word, or one piece of a word. See split.ts for pieces and parts. */
export interface Piece extends PlacedToken {
  /** The word that this is a piece of, unless it is the whole word. */
  readonly whole?: PlacedToken;
  readonly parts?: readonly PlacedToken[];
}

/** The positions left empty between two values of one field, so that no phrase spans them. */
export const POSITION_GAP = 100;

/** The words of a text, before the filter. A word too long to index is left out. */
export function wordsOf(analyzer: Analyzer, text: string): PlacedToken[] {
  if (!analyzer.tokenize)
    return shortAsciiTokens(text) ?? standardTokens(text, analyzer.traits?.revision);
  const tokens: PlacedToken[] = [];
  let last = -1;
  for (const token of analyzer.tokenize(text)) {
    const { term, start, end, position = last + 1, payload } = token;
    const placed =
      Number.isInteger(position) && position >= Math.max(0, last) && position < 2 ** 28;
    if (
      typeof term !== "string" ||
      !placed ||
      !(Number.isInteger(start + end) && start >= 0 && end >= start)
    ) {
      throw new InvalidInputError(
        `an analyzer gave ${quote(token)}: a token needs a term, a start and an end, and its position must not fall`,
      );
    }
    last = position;
    if (fitsTerm(term)) tokens.push({ term, start, end, position, payload });
  }
  return tokens;
}

function placePiece(word: PlacedToken, cut: Cut, position: number): Piece {
  const isWhole = cut.end - cut.start === word.end - word.start;
  return {
    term: isWhole ? word.term : cut.term,
    start: word.start + cut.start,
    end: word.start + cut.end,
    position,
    payload: isWhole ? word.payload : undefined,
    whole: isWhole ? undefined : word,
    parts: cut.parts.map(({ term, start, end }) => ({
      term,
      start: word.start + start,
      end: word.start + end,
      position,
    })),
  };
}

/** The words of a text, with each word that splits replaced by its pieces. */
export function piecesIn(analyzer: Analyzer, text: string): Piece[] {
  const words = wordsOf(analyzer, text);
  const { traits } = analyzer;
  if (!traits || !(traits.splitWords || (traits.splitKorean && hasHangul(text)))) return words;
  const pieces: Piece[] = [];
  // `shift` counts the positions that pieces have added. Words that share a position still do.
  let shift = 0;
  let lastPosition = -1;
  for (const word of words) {
    const stacked = word.position === lastPosition;
    lastPosition = word.position;
    word.position += shift;
    const source = text.slice(word.start, word.end);
    const splits = !stacked && (traits.splitWords ? !isPlainWord(source) : hasHangul(source));
    const cuts = splits ? traits.cutsOf(source) : [];
    if (cuts.length === 0) pieces.push(word);
    for (let i = 0; i < cuts.length; i++) pieces.push(placePiece(word, cuts[i], word.position + i));
    shift += Math.max(0, cuts.length - 1);
  }
  return pieces;
}

/** Each part joined with the next. Parts share a position, so these tokens record their order. */
export function pairsOf<T extends Token>(parts: readonly T[]): T[] {
  return parts
    .slice(1)
    .map((next, i) => ({ ...parts[i], term: parts[i].term + next.term, end: next.end }));
}

/** Every token that a text is indexed under, before the filter. */
export function tokenize(analyzer: Analyzer, text: string): PlacedToken[] {
  const pieces = piecesIn(analyzer, text);
  const twinOf = analyzer.traits?.accents?.twinOf;
  if (!twinOf && !pieces.some((piece) => piece.parts)) return pieces;
  const tokens: PlacedToken[] = [];
  const add = (token: PlacedToken) => {
    if (token.term !== "") tokens.push(token);
    const twin = twinOf?.(token.term);
    if (twin !== undefined) tokens.push({ ...token, term: twin });
  };
  for (const piece of pieces) {
    const { whole, parts } = piece;
    if (whole?.position === piece.position) add(whole);
    add(piece);
    if (!parts) continue;
    for (const part of parts) add(part);
    // The only pair of two parts is the piece itself.
    if (parts.length > 2) for (const pair of pairsOf(parts)) add(pair);
  }
  return tokens;
}

/**
 * The term that the filter makes of a token, or `undefined` if it makes none that can be indexed.
 */
export function filterTerm(analyzer: Analyzer, term: string): string | undefined {
  if (!analyzer.filter) return term;
  const filtered = analyzer.filter(term);
  return typeof filtered === "string" && filtered !== "" && fitsTerm(filtered)
    ? filtered
    : undefined;
}

/** The terms of one text, exactly as they are indexed. */
export function analyze(analyzer: Analyzer, text: string): PlacedToken[] {
  const tokens = tokenize(analyzer, text);
  if (!analyzer.filter) return tokens;
  return tokens.flatMap((token) => {
    const term = filterTerm(analyzer, token.term);
    return term === undefined ? [] : { ...token, term };
  });
}

/**
 * Gives the text of a prefix or wildcard the case and accents of the indexed terms. It does not
 * stem.
 */
export function normalizePattern(analyzer: Analyzer, text: string): string {
  if (analyzer.normalize) return analyzer.normalize(text);
  return analyzer.tokenize ? text : normalizeTerm(text, analyzer.traits?.revision);
}

/** The field's analyzer, and those of the earlier revisions whose terms the field still holds. */
export function allRevisions(analyzer: Analyzer): Analyzer[] {
  return [analyzer, ...(analyzer.traits?.earlier ?? [])];
}

/** The terms that a word of a query looks for. */
export interface WordTerms {
  /** The first is the word's own term. A stop word has none, unless it may be `optional`. */
  readonly terms: readonly string[];
  /** The word may be a stop word, so a document cannot be required to have it. */
  readonly optional: boolean;
}

export function termsOfWord(analyzer: Analyzer, word: string): WordTerms {
  const accents = analyzer.traits?.accents;
  const own = filterTerm(analyzer, word);
  if (!accents) return { terms: own === undefined ? [] : [own], optional: own === undefined };
  const others = accents.spellingsOf(word).flatMap((other) => filterTerm(analyzer, other) ?? []);
  return {
    terms: [...new Set(own === undefined ? others : [own, ...others])],
    optional: own === undefined || accents.mayBeStopWord(word),
  };
}
