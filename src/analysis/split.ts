// Finds the smaller words inside a word, on two levels.
//
// Pieces are parted by punctuation, as in max_retry.count, and each Korean syllable is one. They
// take a position each, so that a phrase can run through them.
//
// Parts are parted by case or digits, as in fetchUser and utf8. They all share their piece's
// position, because a query may spell the piece in lower case: if "JavaScript" took two positions,
// the phrase "javascript engine" would miss it.

/** A range of UTF-16 units within the word. */
interface Extent {
  readonly start: number;
  readonly end: number;
}

/** A piece with more parts than this is a hash or a key, whose parts mean nothing. */
export const MAX_PARTS = 8;
const MAX_NUMBERS = 2;

const HANGUL = /[\u1100-\u11ff\uac00-\ud7a3]/;
const SYLLABLE = String.raw`[\u1100-\u115f\uac00-\ud7a3][\u1160-\u11ff]*`;
const WITHIN_PIECE = [
  String.raw`(?![\u1100-\u115f\uac00-\ud7a3])[\p{L}\p{N}\p{M}\p{Cf}]`,
  String.raw`(?<=\p{L})['’"”\u05f3\u05f4](?=\p{L})`,
  String.raw`(?<=\p{N})[.,](?=\p{N})`,
].join("|");
const PIECE = new RegExp(`${SYLLABLE}|(?:${WITHIN_PIECE})+`, "gu");

/** Ends a part in fetch|User, HTTP|Server, utf|8 and 3|d, but not in URLs or O'Brien. */
const PART_BOUNDARY = new RegExp(
  [
    String.raw`(?<=\p{Ll}\p{M}*)(?=\p{Lu})`,
    String.raw`(?<=\p{Lu}\p{M}*)(?=\p{Lu}\p{M}*\p{Ll})(?!\p{Lu}s(?!\p{Ll}))`,
    String.raw`(?<=\p{L}\p{M}*)(?=\p{N})`,
    String.raw`(?<=\p{N})(?=\p{L})`,
  ].join("|"),
  "gu",
);

/** Most words are of this kind, and testing for it is much faster than splitting. */
const PLAIN_WORD = /^(?:[A-Za-z][a-z]*|[A-Z]+|\d+(?:[.,]\d+)*)$/;

export const isPlainWord = (word: string) => PLAIN_WORD.test(word);
export const hasHangul = (text: string) => HANGUL.test(text);

function piecesOf(word: string): Extent[] {
  return Array.from(word.matchAll(PIECE), ({ 0: piece, index }) => ({
    start: index,
    end: index + piece.length,
  }));
}

/** The parts of a piece, or none if it is all one. */
function partsOf(piece: string): Extent[] {
  if (isPlainWord(piece) || (piece.match(/\p{N}[\p{N}.,]*/gu)?.length ?? 0) > MAX_NUMBERS)
    return [];
  const cuts = Array.from(piece.matchAll(PART_BOUNDARY), ({ index }) => index);
  if (cuts.length === 0 || cuts.length >= MAX_PARTS) return [];
  return [0, ...cuts].map((start, i) => ({ start, end: cuts[i] ?? piece.length }));
}

/** A piece of a word with its token, and its parts with theirs. */
export interface Cut extends Extent {
  readonly term: string;
  readonly parts: readonly (Extent & { readonly term: string })[];
}

/** The pieces of a word, or none if it does not split. `spell` makes a token of some text. */
export function cutWord(word: string, withParts: boolean, spell: (text: string) => string): Cut[] {
  const token = (start: number, end: number) => ({
    term: spell(word.slice(start, end)),
    start,
    end,
  });
  const cuts = piecesOf(word).map(({ start, end }) => {
    const parts = withParts ? partsOf(word.slice(start, end)) : [];
    return {
      ...token(start, end),
      parts: parts.map((part) => token(start + part.start, start + part.end)),
    };
  });
  const isWhole = cuts.length === 1 && cuts[0].end - cuts[0].start === word.length;
  return isWhole && cuts[0].parts.length === 0 ? [] : cuts;
}

/**
 * Korean writes these after a noun without a space. One that often ends a noun needs two syllables
 * before it.
 */
const PARTICLE =
  /(?<=..)(?:에서|에게|으로|부터|까지|보다|처럼|한테|[에로와과])?[은는도만의]$|(?<=.)(?:에서|에게|으로|부터|까지|처럼|한테|를)$|(?<=..)[이가을에로와과]$/;

/** How many syllables at the end of a Korean word may be particles, such as 에서 in 도서관에서. */
export function particleLength(word: string): number {
  return PARTICLE.exec(word)?.[0].length ?? 0;
}
