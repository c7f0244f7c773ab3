// Stems and stop words decide which terms an index holds, so they are part of its format. The two
// packages are pinned to exact versions, and test/analysis/frozen.test.ts fails if what they give
// changes. Each import is spelled out so that bundlers find it, and none runs until a schema names
// its language.

import type { Analyzer } from "./analyzer.js";
import type { Language } from "./settings.js";
import { normalizeTerm, standardTokens } from "./standard.js";

/**
 * The package's English list has words that people search for, such as "us", "may" and "down". This
 * is Lucene's set.
 */
const ENGLISH_STOP_WORDS = (
  "a an and are as at be but by for if in into is it no not of on or such that the their then there these they this " +
  "to was will with"
).split(" ");

const STEMMERS: Record<Language, () => Promise<{ stemmer(word: string): string }>> = {
  arabic: () => import("@orama/stemmers/arabic"),
  armenian: () => import("@orama/stemmers/armenian"),
  danish: () => import("@orama/stemmers/danish"),
  dutch: () => import("@orama/stemmers/dutch"),
  english: () => import("@orama/stemmers/english"),
  finnish: () => import("@orama/stemmers/finnish"),
  french: () => import("@orama/stemmers/french"),
  german: () => import("@orama/stemmers/german"),
  greek: () => import("@orama/stemmers/greek"),
  hindi: () => import("@orama/stemmers/indian"),
  hungarian: () => import("@orama/stemmers/hungarian"),
  indonesian: () => import("@orama/stemmers/indonesian"),
  irish: () => import("@orama/stemmers/irish"),
  italian: () => import("@orama/stemmers/italian"),
  lithuanian: () => import("@orama/stemmers/lithuanian"),
  nepali: () => import("@orama/stemmers/nepali"),
  norwegian: () => import("@orama/stemmers/norwegian"),
  portuguese: () => import("@orama/stemmers/portuguese"),
  romanian: () => import("@orama/stemmers/romanian"),
  russian: () => import("@orama/stemmers/russian"),
  serbian: () => import("@orama/stemmers/serbian"),
  spanish: () => import("@orama/stemmers/spanish"),
  swedish: () => import("@orama/stemmers/swedish"),
  tamil: () => import("@orama/stemmers/tamil"),
  turkish: () => import("@orama/stemmers/turkish"),
};

const STOP_WORDS: Record<Language, () => Promise<{ stopwords: readonly string[] }>> = {
  arabic: () => import("@orama/stopwords/arabic"),
  armenian: () => import("@orama/stopwords/armenian"),
  danish: () => import("@orama/stopwords/danish"),
  dutch: () => import("@orama/stopwords/dutch"),
  english: async () => ({ stopwords: ENGLISH_STOP_WORDS }),
  finnish: () => import("@orama/stopwords/finnish"),
  french: () => import("@orama/stopwords/french"),
  german: () => import("@orama/stopwords/german"),
  greek: () => import("@orama/stopwords/greek"),
  hindi: () => import("@orama/stopwords/indian"),
  hungarian: () => import("@orama/stopwords/hungarian"),
  indonesian: () => import("@orama/stopwords/indonesian"),
  irish: () => import("@orama/stopwords/irish"),
  italian: () => import("@orama/stopwords/italian"),
  lithuanian: () => import("@orama/stopwords/lithuanian"),
  nepali: () => import("@orama/stopwords/nepali"),
  norwegian: () => import("@orama/stopwords/norwegian"),
  portuguese: () => import("@orama/stopwords/portuguese"),
  romanian: () => import("@orama/stopwords/romanian"),
  russian: () => import("@orama/stopwords/russian"),
  serbian: () => import("@orama/stopwords/serbian"),
  spanish: () => import("@orama/stopwords/spanish"),
  swedish: () => import("@orama/stopwords/swedish"),
  tamil: () => import("@orama/stopwords/tamil"),
  turkish: () => import("@orama/stopwords/turkish"),
};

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

const TURKISH_CASE: Analyzer = {
  tokenize: (text) => standardTokens(dotless(text)),
  normalize: (text) => normalizeTerm(dotless(text)),
};

/** The parts of an analyzer, between which stop words and accents are taken out. */
export interface AnalyzerParts extends Analyzer {
  readonly clitic?: RegExp;
  readonly stopWords?: Language;
}

export async function loadLanguage(language: Language): Promise<AnalyzerParts> {
  const { stemmer } = await STEMMERS[language]();
  return {
    ...(language === "turkish" && TURKISH_CASE),
    clitic: CLITICS[language],
    stopWords: STOPPED_BY_DEFAULT.includes(language) ? language : undefined,
    // Some stemmers take a short word for an ending, and leave nothing.
    filter: (term) => stemmer(term) || term,
  };
}

export async function loadStopWords(language: Language): Promise<readonly string[]> {
  const { stopwords } = await STOP_WORDS[language]();
  // Part of the Turkish list was decoded with the wrong code page.
  const repair = (word: string) => word.replace(/ý/g, "ı").replace(/[þţ]/g, "ş").replace(/đ/g, "ğ");
  return language === "turkish" ? stopwords.map(repair) : stopwords;
}
