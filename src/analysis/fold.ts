/** Letters that Unicode does not take apart. */
const PLAIN: Record<string, string> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  đ: "d",
  ð: "d",
  þ: "th",
  ł: "l",
  ħ: "h",
  ŧ: "t",
  ŋ: "n",
  ı: "i",
};
const WHOLE_LETTERS = new RegExp(`[${Object.keys(PLAIN).join("")}ẞÆŒØĐÐÞŁĦŦŊ]`, "g");

// The marks of Indic scripts, Thai and kana are vowels or change the consonant, and й is a letter
// of its own, so only accents and the optional vowel points of Hebrew and Arabic go.
const ACCENTS =
  // biome-ignore lint/suspicious/noMisleadingCharacterClass: the marks are meant to match on their own
  /(?!(?<=[иИ])\u0306)(?=\p{Mn})[\u0300-\u036f\u0591-\u05c7\u064b-\u0670\u1ab0-\u1aff\u1dc0-\u1dff]/gu;
const LATIN_LIGATURES = /[\u0132\u0133\u017f\u01c4-\u01cc\ufb00-\ufb06]/g;

function plainLetter(letter: string): string {
  return PLAIN[letter] ?? PLAIN[letter.toLowerCase()].toUpperCase();
}

/** The term without accents and ligatures. Case is kept. */
export function foldAccents(term: string): string {
  if (!/[^\0-\x7f]/.test(term)) return term;
  return term
    .replace(LATIN_LIGATURES, (ligature) => ligature.normalize("NFKD"))
    .normalize("NFD")
    .replace(ACCENTS, "")
    .replace(WHOLE_LETTERS, plainLetter)
    .normalize("NFC");
}
