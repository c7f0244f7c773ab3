import type { Fields } from "../schema/schema.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { isRecord } from "../util/options.js";
import { normalizePattern } from "./analyze.js";
import type { Analyzer } from "./analyzer.js";
import { foldAccents } from "./fold.js";
import type { AnalyzerParts } from "./languages.js";
import { type AnalysisSettings, isLanguage, LANGUAGES } from "./settings.js";

/** Custom analyzers by the names that schemas call them. */
export type CustomAnalyzers = Readonly<Record<string, Analyzer>>;

/** The analyzer of each text field, by the field's name. */
export type FieldAnalyzers = ReadonlyMap<string, Analyzer>;

const composed = (text: string) => text.normalize("NFC");

const BASIC = new Map<string, Analyzer>([
  ["standard", {}],
  [
    "keyword",
    {
      tokenize: (text) =>
        text === "" ? [] : [{ term: composed(text), start: 0, end: text.length }],
      normalize: composed,
    },
  ],
  [
    "whitespace",
    {
      *tokenize(text) {
        for (const { 0: word, index } of text.matchAll(/\S+/g)) {
          yield { term: composed(word), start: index, end: index + word.length };
        }
      },
      normalize: composed,
    },
  ],
]);

/**
 * Stands in for a custom analyzer that was not given, so that only the calls which need it fail.
 */
class MissingAnalyzer implements Analyzer {
  constructor(private readonly problem: string) {}

  tokenize(): never {
    throw new InvalidInputError(this.problem);
  }

  normalize(): never {
    return this.tokenize();
  }
}

/** Throws if a field's custom analyzer was not given. */
export function requireAnalyzers(analyzers: FieldAnalyzers): void {
  for (const analyzer of analyzers.values())
    if (analyzer instanceof MissingAnalyzer) analyzer.tokenize();
}

function checkCustom(name: string, analyzer: unknown): void {
  // An index records only the name, so whoever opened it without the option would silently get
  // other terms.
  if (BASIC.has(name) || isLanguage(name)) {
    throw new InvalidInputError(`the analyzer ${quote(name)} is built in: give yours another name`);
  }
  const parts = isRecord(analyzer) ? [analyzer.tokenize, analyzer.filter, analyzer.normalize] : [];
  const given = parts.filter((part) => part !== undefined);
  if (given.length === 0 || given.some((part) => typeof part !== "function")) {
    throw new InvalidInputError(
      `the analyzer ${quote(name)} must be an object with a "tokenize" or "filter" function`,
    );
  }
}

/**
 * Accents go before the stemmer runs, since it could give two spellings of one word different
 * stems.
 */
async function assemble(
  base: Analyzer,
  settings: AnalysisSettings,
  language?: AnalyzerParts,
): Promise<Analyzer> {
  const wanted = settings.stopWords ?? language?.stopWords;
  if (!language && !wanted && !settings.foldAccents) return base;
  const fold = settings.foldAccents ? foldAccents : (term: string) => term;
  const normalize = (text: string) => fold(normalizePattern(base, text));
  const words =
    typeof wanted === "string"
      ? await (await import("./languages.js")).loadStopWords(wanted)
      : wanted;
  const stopWords = new Set(words?.map(normalize));
  const clitic = language?.clitic;
  return {
    tokenize: base.tokenize?.bind(base),
    normalize,
    filter(token) {
      const word = fold(clitic ? token.replace(clitic, "") : token);
      if (stopWords.has(word)) return undefined;
      return base.filter ? base.filter(word) : word;
    },
  };
}

async function loadAnalyzer(
  settings: AnalysisSettings,
  custom: CustomAnalyzers,
): Promise<Analyzer | undefined> {
  const { analyzer: name = "standard" } = settings;
  if (isLanguage(name)) {
    const language = await (await import("./languages.js")).loadLanguage(name);
    return assemble(language, settings, language);
  }
  const base = Object.hasOwn(custom, name) ? custom[name] : BASIC.get(name);
  return base && assemble(base, settings);
}

/** A custom analyzer that is not among `custom` throws when it is used: see `requireAnalyzers`. */
export async function loadAnalyzers(
  fields: Fields,
  custom: CustomAnalyzers,
  location: string,
): Promise<FieldAnalyzers> {
  for (const [name, analyzer] of Object.entries(custom)) checkCustom(name, analyzer);
  const analyzers = new Map<string, Analyzer>();
  for (const [name, field] of Object.entries(fields)) {
    if (field.type !== "text" && field.type !== "json") continue;
    const analyzer =
      (await loadAnalyzer(field, custom)) ??
      new MissingAnalyzer(
        `${location}: field ${quote(name)} needs the analyzer ${quote(field.analyzer)}: give it in the "analyzers" ` +
          `option of openIndex. Built in are ${[...BASIC.keys(), ...LANGUAGES].join(", ")}`,
      );
    analyzers.set(name, analyzer);
  }
  return analyzers;
}
