import { fitsTerm } from "../schema/values.js";
import { InvalidInputError, quote } from "../util/errors.js";
import type { Analyzer, Token } from "./analyzer.js";
import { normalizeTerm, standardTokens } from "./standard.js";

export type PlacedToken = Token & { position: number };

/** Lies between two values of one field, so that no phrase spans them. */
export const POSITION_GAP = 100;

/**
 * The tokens of one text before the filter, with their positions. A term too long to index is
 * passed over.
 */
export function tokenize(analyzer: Analyzer, text: string): PlacedToken[] {
  if (!analyzer.tokenize) return standardTokens(text);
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

/** The term that the filter makes of a token, if it makes one that can be indexed. */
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
 * Part of a term, as a prefix or wildcard query gives it, in the case and accents of the indexed
 * terms.
 */
export function normalizePattern(analyzer: Analyzer, text: string): string {
  if (analyzer.normalize) return analyzer.normalize(text);
  return analyzer.tokenize ? text : normalizeTerm(text);
}
