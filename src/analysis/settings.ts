import { is, type Rules, rule } from "../util/options.js";

/** The languages that have an analyzer and a list of stop words. */
export const LANGUAGES = [
  "arabic",
  "armenian",
  "danish",
  "dutch",
  "english",
  "finnish",
  "french",
  "german",
  "greek",
  "hindi",
  "hungarian",
  "indonesian",
  "irish",
  "italian",
  "lithuanian",
  "nepali",
  "norwegian",
  "portuguese",
  "romanian",
  "russian",
  "serbian",
  "spanish",
  "swedish",
  "tamil",
  "turkish",
] as const;

export type Language = (typeof LANGUAGES)[number];

export function isLanguage(name: unknown): name is Language {
  return LANGUAGES.includes(name as Language);
}

/** How a text field becomes terms. The index records it, and only `reindex` can change it. */
export interface AnalysisSettings {
  /**
   * `standard` (the default), `keyword`, `whitespace`, a language such as `english`, or the name of
   * a custom analyzer that is given to `openIndex`.
   */
  readonly analyzer?: string;
  /** Makes `café` and `cafe` one term. */
  readonly foldAccents?: boolean;
  /**
   * Words that are not indexed: a language's, or your own. They replace the analyzer's, so `[]`
   * keeps every word.
   */
  readonly stopWords?: Language | readonly string[];
  /**
   * Also finds the parts of `budget.pdf`, `max_retry` and `fetchUser`. The whole word is still
   * found.
   */
  readonly splitWords?: boolean;
  /** @internal The revisions of the analysis that made the field's terms. See revisions.ts. */
  readonly revisions?: readonly number[];
}

/** The revision of the analysis that new fields get. */
export const LATEST_REVISION = 2;

/** Every manifest repeats the schema, so a list must stay small. */
const MAX_STOP_WORDS = 2000;

export const ANALYSIS_RULES: Rules<AnalysisSettings> = {
  analyzer: is.string,
  foldAccents: is.boolean,
  splitWords: is.boolean,
  revisions: is.internal,
  stopWords: rule(
    `a list of at most ${MAX_STOP_WORDS} words, or one of ${LANGUAGES.join(", ")}`,
    (value) =>
      isLanguage(value) ||
      (is.strings.accepts(value) && (value as string[]).length <= MAX_STOP_WORDS),
  ),
};

/**
 * The settings of a new field. Settings that mean the same are written the same, so that schemas
 * can be compared.
 */
export function normalizeAnalysis({
  analyzer = "standard",
  foldAccents,
  stopWords,
  splitWords,
}: AnalysisSettings): AnalysisSettings {
  return {
    analyzer,
    ...(foldAccents && { foldAccents }),
    ...(stopWords && {
      stopWords: typeof stopWords === "string" ? stopWords : [...new Set(stopWords)].sort(),
    }),
    ...(splitWords && { splitWords }),
    revisions: [LATEST_REVISION],
  };
}
