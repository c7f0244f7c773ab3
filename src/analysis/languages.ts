// What each language adds to the standard analyzer. This module is loaded only when a schema names
// a language.

import type { Analyzer } from "./analyzer.js";
import { unifyArabic } from "./fold.js";
import { ENDINGS, FIRST_ENGLISH_STEMMER, STEMMERS, STOP_WORDS } from "./language-modules.js";
import type { Language } from "./settings.js";
import { normalizeTerm, standardTokens } from "./standard.js";

/**
 * The short lists of function words. Most others hold nouns and verbs too, so they apply only when
 * asked for.
 */
const STOPPED_BY_DEFAULT: readonly Language[] = [
  "danish",
  "dutch",
  "english",
  "finnish",
  "french",
  "german",
  "italian",
  "norwegian",
  "portuguese",
  "russian",
  "swedish",
];

/**
 * What an apostrophe attaches to a word. The tokenizer leaves it on, and the stemmers do not take
 * it off.
 */
const CLITICS: Partial<Record<Language, RegExp>> = {
  english: /'s$/,
  french: /^(?:[cdjlmnst]|(?:jus|lors|puis|quoi)?qu)'/,
  irish: /^[bdm]'/,
  italian: /^(?:[cdlmstv]|un|gl|(?:a|da|de|ne|su|co|que)(?:ll|gl)|quest)'/,
  turkish: /'.*/,
};

/** In Turkish the lower case of I is ı. Both take one unit, so offsets stay as they are. */
const dotless = (text: string) => text.replace(/I(?!\u0307)/g, "ı");

const turkishCase = (revision: number): Analyzer => ({
  tokenize: (text) => standardTokens(dotless(text), revision),
  normalize: (text) => normalizeTerm(dotless(text), revision),
});

/**
 * From revision 2 on, these give a word the letters that its stemmer and stop list are written in.
 */
const RESPELLINGS: Partial<Record<Language, (word: string) => string>> = {
  arabic: unifyArabic,
  // Romanian is written with a comma below s and t. The stemmer knows only the older cedilla.
  romanian: (word) => word.replaceAll("\u0219", "\u015f").replaceAll("\u021b", "\u0163"),
};

/** The accented letters on which a stemmer's choice of ending depends. */
const ENDING_LETTERS: Partial<Record<Language, string>> = {
  finnish: "äö",
  french: "âèéîï",
  hungarian: "áéíóöőúüű",
  irish: "áéíóú",
  italian: "àéìò",
  lithuanian: "ąčėęįšūųž",
  portuguese: "áâãçéêíõ",
  romanian: "ăâî\u015f\u0163",
  serbian: "čćđšž",
  spanish: "áéíó",
  swedish: "ö",
  turkish: "çğıöşü",
};

export interface LanguageRules {
  /** The tokenizer, which is the standard one unless the language has its own rules of case. */
  readonly base: Analyzer;
  readonly clitic?: RegExp;
  readonly respell?: (word: string) => string;
  readonly stem: (word: string) => string;
  readonly stopsByDefault: boolean;
  readonly endings: readonly string[];
  readonly endingLetters?: string;
}

export async function loadLanguage(language: Language, revision: number): Promise<LanguageRules> {
  const first = revision === 1;
  const [{ stemmer }, { endings }] = await Promise.all([
    first && language === "english" ? FIRST_ENGLISH_STEMMER() : STEMMERS[language](),
    ENDINGS[language](),
  ]);
  return {
    base: language === "turkish" ? turkishCase(revision) : {},
    clitic: CLITICS[language],
    respell: first ? undefined : RESPELLINGS[language],
    // Some stemmers take a short word for an ending, and leave nothing.
    stem: (word) => stemmer(word) || word,
    stopsByDefault: STOPPED_BY_DEFAULT.includes(language),
    endings: endings.split(" "),
    endingLetters: ENDING_LETTERS[language],
  };
}

export async function loadStopWords(language: Language): Promise<readonly string[]> {
  const { stopwords } = await STOP_WORDS[language]();
  // Part of the Turkish list was decoded with the wrong code page.
  const repair = (word: string) => word.replace(/ý/g, "ı").replace(/[þţ]/g, "ş").replace(/đ/g, "ğ");
  return language === "turkish" ? stopwords.map(repair) : stopwords;
}
