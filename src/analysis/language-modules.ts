// The modules that hold each language's data. Each import is spelled out so that bundlers find it,
// and none runs until a schema names its language. Stems and stop words decide which terms an index
// holds, so their packages are pinned to exact versions, and test/analysis/frozen.test.ts fails if
// what they give changes.

import type { Language } from "./settings.js";

/**
 * The package's English list has words that people search for, such as "us", "may" and "down". This
 * is Lucene's set.
 */
const ENGLISH_STOP_WORDS = (
  "a an and are as at be but by for if in into is it no not of on or such that the their then there these they this " +
  "to was will with"
).split(" ");

export const STEMMERS: Record<Language, () => Promise<{ stemmer(word: string): string }>> = {
  arabic: () => import("@orama/stemmers/arabic"),
  armenian: () => import("@orama/stemmers/armenian"),
  danish: () => import("@orama/stemmers/danish"),
  dutch: () => import("@orama/stemmers/dutch"),
  english: () => import("./porter2.js"),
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

export const STOP_WORDS: Record<Language, () => Promise<{ stopwords: readonly string[] }>> = {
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

/** The English stemmer of revision 1. It is close to Porter's first algorithm, and has faults. */
export const FIRST_ENGLISH_STEMMER = () => import("@orama/stemmers/english");

/** Only queries use the endings, so they can change without a new revision. */
export const ENDINGS: Record<Language, () => Promise<{ endings: string }>> = {
  arabic: () => import("./endings/arabic.generated.js"),
  armenian: () => import("./endings/armenian.generated.js"),
  danish: () => import("./endings/danish.generated.js"),
  dutch: () => import("./endings/dutch.generated.js"),
  english: () => import("./endings/english.generated.js"),
  finnish: () => import("./endings/finnish.generated.js"),
  french: () => import("./endings/french.generated.js"),
  german: () => import("./endings/german.generated.js"),
  greek: () => import("./endings/greek.generated.js"),
  hindi: () => import("./endings/hindi.generated.js"),
  hungarian: () => import("./endings/hungarian.generated.js"),
  indonesian: () => import("./endings/indonesian.generated.js"),
  irish: () => import("./endings/irish.generated.js"),
  italian: () => import("./endings/italian.generated.js"),
  lithuanian: () => import("./endings/lithuanian.generated.js"),
  nepali: () => import("./endings/nepali.generated.js"),
  norwegian: () => import("./endings/norwegian.generated.js"),
  portuguese: () => import("./endings/portuguese.generated.js"),
  romanian: () => import("./endings/romanian.generated.js"),
  russian: () => import("./endings/russian.generated.js"),
  serbian: () => import("./endings/serbian.generated.js"),
  spanish: () => import("./endings/spanish.generated.js"),
  swedish: () => import("./endings/swedish.generated.js"),
  tamil: () => import("./endings/tamil.generated.js"),
  turkish: () => import("./endings/turkish.generated.js"),
};
