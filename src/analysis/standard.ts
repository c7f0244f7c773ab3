// Word boundaries after Unicode's UAX #29, as in Lucene's StandardTokenizer. Scripts written
// without spaces give a token for each character, which a query joins into a phrase. That needs no
// dictionary, so the terms do not change with the runtime's copy of ICU.

import type { Token } from "./analyzer.js";

/** A longer word is cut into pieces of this many UTF-16 units. */
const MAX_TOKEN_LENGTH = 255;

// Each class of character is one bit. A punctuation mark such as "." joins two letters or two
// digits into one word if it has JOINS_LETTERS or JOINS_DIGITS, which are their bits shifted by
// three.
const LETTER = 1;
const DIGIT = 2;
const CONNECTOR = 4;
const JOINS_LETTERS = LETTER << 3;
const JOINS_DIGITS = DIGIT << 3;
const EXTEND = 32;
const UNSPACED = 64;
const EMOJI = 128;
const FLAG = 256;
const OTHER = 512;
const WORD = LETTER | DIGIT | CONNECTOR;
const ZERO_WIDTH_JOINER = 0x200d;

const ASCII_CLASSES = Uint16Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  if (/[a-z]/i.test(character)) return LETTER;
  if (/\d/.test(character)) return DIGIT;
  if (character === "_") return CONNECTOR;
  return (
    (".':".includes(character) ? JOINS_LETTERS : 0) |
      (".',;".includes(character) ? JOINS_DIGITS : 0) || OTHER
  );
});

function classify(character: string): number {
  if (character === "\u200b") return OTHER;
  if (/[\p{M}\p{Cf}\p{Emoji_Modifier}\p{Grapheme_Extend}]/u.test(character)) return EXTEND;
  if (/\p{Nd}/u.test(character)) return DIGIT;
  if (/\p{Regional_Indicator}/u.test(character)) return FLAG;
  if (/\p{Alphabetic}/u.test(character)) {
    const unspaced =
      /[\p{Ideographic}\p{scx=Hani}\p{scx=Hira}\p{scx=Kana}\p{sc=Thai}\p{sc=Laoo}\p{sc=Khmr}\p{sc=Mymr}\p{sc=Tale}\p{sc=Talu}\p{sc=Lana}\p{sc=Tavt}]/u;
    return unspaced.test(character) ? UNSPACED : LETTER;
  }
  if (/\p{Extended_Pictographic}/u.test(character)) return EMOJI;
  if (/\p{Pc}/u.test(character)) return CONNECTOR;
  if (character === "\u05f3") return LETTER;
  if ("\u2018\u2019\u2024\ufe52\uff07\uff0e".includes(character))
    return JOINS_LETTERS | JOINS_DIGITS;
  if ("\u00b7\u0387\u05f4\u2027\ufe13\ufe55\uff1a".includes(character)) return JOINS_LETTERS;
  if (
    "\u037e\u0589\u060c\u060d\u066b\u066c\u07f8\u2044\ufe10\ufe14\ufe50\ufe54\uff0c\uff1b".includes(
      character,
    )
  ) {
    return JOINS_DIGITS;
  }
  return OTHER;
}

/**
 * A quotation mark inside a Hebrew acronym, where it stands for the gershayim. After a one-letter
 * prefix and before a longer word, it opens a quotation instead.
 */
export const ACRONYM_QUOTE = (() => {
  const letter = String.raw`[\u05d0-\u05ea]`;
  const opensQuotation = `(?<=(?<!${letter})[ובכלמשה])["”]${letter}{2}`;
  return String.raw`(?<=${letter}[\u0591-\u05c7]*)(?!${opensQuotation})["”](?=${letter})`;
})();
const AT_ACRONYM_QUOTE = new RegExp(ACRONYM_QUOTE, "y");

function isAcronymQuote(text: string, at: number): boolean {
  if (text[at] !== '"' && text[at] !== "”") return false;
  AT_ACRONYM_QUOTE.lastIndex = at;
  return AT_ACRONYM_QUOTE.test(text);
}

/** Keyboards lack the gershayim and the geresh, so people type quotation marks for them. */
function normalizeHebrew(word: string): string {
  if (!/[\u05d0-\u05ea]/.test(word)) return word;
  return word
    .replace(/["”]/g, "\u05f4")
    .replace(/\u05f3$/, "")
    .replaceAll("\u05f3", "'");
}

/** Whether the character at an offset belongs to a script that is written without spaces. */
export function isUnspaced(text: string, at: number): boolean {
  return classOf(text.codePointAt(at) as number) === UNSPACED;
}

let knownClasses: Uint16Array | undefined;

function classOf(code: number): number {
  if (code < 128) return ASCII_CLASSES[code];
  knownClasses ??= new Uint16Array(0x20000);
  if (code >= knownClasses.length) return classify(String.fromCodePoint(code));
  knownClasses[code] ||= classify(String.fromCodePoint(code));
  return knownClasses[code];
}

/**
 * Lower case in NFC, without the characters that only guide layout, and with one width, apostrophe
 * and sigma.
 */
export function normalizeTerm(word: string, revision = 1): string {
  if (!/[^\0-\x7f]/.test(word)) return word.toLowerCase();
  return (revision > 1 ? normalizeHebrew(word) : word)
    .replace(/\p{Variation_Selector}|[\u00ad\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]/gu, "")
    .replace(/[\uff00-\uffef]+/g, (wide) => wide.normalize("NFKC"))
    .toLowerCase()
    .replaceAll("i\u0307", "i")
    .replaceAll("ς", "σ")
    .replaceAll("\u2019", "'")
    .normalize("NFC");
}

/** Steps through a text by characters, each with the marks that extend it. */
class Clusters {
  start = 0;
  end = 0;
  kind = OTHER;

  constructor(private readonly text: string) {
    this.next();
  }

  next(): void {
    const { text } = this;
    this.start = this.end;
    this.kind = OTHER;
    for (let previous = 0; this.end < text.length; ) {
      const code = text.codePointAt(this.end) as number;
      const kind = classOf(code);
      if (this.end === this.start) this.kind = kind;
      else if (
        kind !== EXTEND &&
        !(kind === EMOJI && this.kind === EMOJI && previous === ZERO_WIDTH_JOINER)
      )
        break;
      this.end += code > 0xffff ? 2 : 1;
      previous = code;
    }
  }

  /** The class of the character after this one. */
  peek(): number {
    return this.end < this.text.length ? classOf(this.text.codePointAt(this.end) as number) : OTHER;
  }
}

export function standardTokens(text: string, revision = 1): (Token & { position: number })[] {
  const tokens: (Token & { position: number })[] = [];
  const at = new Clusters(text);
  while (at.start < text.length) {
    const { start, kind } = at;
    let seen = kind;
    at.next();
    if (kind === FLAG && at.kind === FLAG) at.next();
    for (let last = kind; last & WORD; at.next()) {
      if (at.kind & WORD) last = at.kind;
      else if (revision > 1 && isAcronymQuote(text, at.start)) continue;
      else if (!(last !== CONNECTOR && at.kind & (last << 3) && at.peek() === last)) break;
      seen |= last;
    }
    if (!(seen & (LETTER | DIGIT | UNSPACED | EMOJI | FLAG))) continue;
    for (let from = start, to = start; from < at.start; from = to) {
      to = Math.min(at.start, from + MAX_TOKEN_LENGTH);
      if (to < at.start && (text.codePointAt(to - 1) as number) > 0xffff) to--;
      const term = normalizeTerm(text.slice(from, to), revision);
      if (term !== "") tokens.push({ term, start: from, end: to, position: tokens.length });
    }
  }
  return tokens;
}

/** For each ASCII word character its lower case, and otherwise 0. */
const WORD_BYTES = Uint8Array.from(ASCII_CLASSES, (kind, code) =>
  kind === LETTER ? code | 32 : kind & WORD ? code : 0,
);

/**
 * `standardTokens` for ASCII, without a string or object for any token. Puts `bytes` in lower case,
 * writes the start and end of each token to `bounds`, and returns how many numbers that took. Two
 * zero bytes must follow the text, and `bounds` needs room for `length + 2` numbers.
 */
export function standardAsciiTokens(bytes: Uint8Array, length: number, bounds: Int32Array): number {
  let count = 0;
  for (let at = 0; at < length; at++) {
    let lower = WORD_BYTES[bytes[at]];
    if (lower === 0) continue;
    let start = at;
    for (;;) {
      do {
        bytes[at++] = lower;
        lower = WORD_BYTES[bytes[at]];
      } while (lower !== 0);
      const mark = ASCII_CLASSES[bytes[at]];
      if (mark === OTHER) break;
      const last = ASCII_CLASSES[bytes[at - 1]];
      if (last === CONNECTOR || (mark & (last << 3)) === 0 || ASCII_CLASSES[bytes[at + 1]] !== last)
        break;
      lower = bytes[at];
    }
    let firstReal = start;
    while (bytes[firstReal] === 0x5f) firstReal++;
    if (firstReal === at) continue;
    for (; at - start > MAX_TOKEN_LENGTH; start += MAX_TOKEN_LENGTH) {
      bounds[count++] = start;
      bounds[count++] = start + MAX_TOKEN_LENGTH;
    }
    bounds[count++] = start;
    bounds[count++] = at;
  }
  return count;
}

const SHORT_TEXT = 4096;
let scratch: { bytes: Uint8Array; bounds: Int32Array } | undefined;

/** The same tokens as `standardTokens`, found faster, if the text is short and ASCII. */
export function shortAsciiTokens(text: string): (Token & { position: number })[] | undefined {
  const { length } = text;
  if (length > SHORT_TEXT) return undefined;
  scratch ??= { bytes: new Uint8Array(SHORT_TEXT + 2), bounds: new Int32Array(SHORT_TEXT + 2) };
  const { bytes, bounds } = scratch;
  for (let at = 0; at < length; at++) {
    const code = text.charCodeAt(at);
    if (code > 127) return undefined;
    bytes[at] = code;
  }
  bytes.fill(0, length, length + 2);
  const count = standardAsciiTokens(bytes, length, bounds);
  const lower = text.toLowerCase();
  const tokens: (Token & { position: number })[] = [];
  for (let i = 0; i < count; i += 2) {
    const start = bounds[i];
    const end = bounds[i + 1];
    tokens.push({ term: lower.slice(start, end), start, end, position: i / 2 });
  }
  return tokens;
}
