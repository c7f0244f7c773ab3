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

/** Letters that Arabic, Persian and Urdu keyboards type differently, and their Arabic forms. */
const ARABIC_LETTERS: Record<string, string> = {
  "\u06a9": "\u0643", // kaf
  "\u06aa": "\u0643",
  "\u06cc": "\u064a", // yeh
  "\u06d2": "\u064a",
  "\u0671": "\u0627", // alef
  "\u06c1": "\u0647", // heh
  "\u06d5": "\u0647",
  "\u0640": "", // tatweel, which only stretches a word
};
const ARABIC_VARIANTS = new RegExp(`[${Object.keys(ARABIC_LETTERS).join("")}]`, "g");

/** Gives each Arabic letter one form. It keeps what the Arabic stemmer tells apart. */
export function unifyArabic(word: string): string {
  return word
    .replace(/[\ufb50-\ufdf9\ufe70-\ufefc]+/g, (shaped) => shaped.normalize("NFKC"))
    .replace(ARABIC_VARIANTS, (letter) => ARABIC_LETTERS[letter]);
}

/** Removes the differences that writers of Arabic script and Hebrew often leave out. */
function foldSemitic(word: string): string {
  if (!/[\u05f4-\u06ff\ufb50-\ufefc]/.test(word)) return word;
  return unifyArabic(word.normalize("NFD"))
    .replaceAll("\u0649", "\u064a") // alef maksura is yeh without its dots
    .replaceAll("\u0629", "\u0647") // teh marbuta is heh with dots
    .replace(/[\u0660-\u0669\u06f0-\u06f9]/g, (digit) => String(digit.charCodeAt(0) & 15))
    .replace(/[\u05f4\u200c]/g, "");
}

/**
 * The term without accents and ligatures, as that revision of the analysis folds it. Case is kept.
 */
export function foldAccents(term: string, revision: number): string {
  if (!/[^\0-\x7f]/.test(term)) return term;
  return (revision > 1 ? foldSemitic(term) : term)
    .replace(LATIN_LIGATURES, (ligature) => ligature.normalize("NFKD"))
    .normalize("NFD")
    .replace(ACCENTS, "")
    .replace(WHOLE_LETTERS, plainLetter)
    .normalize("NFC");
}
