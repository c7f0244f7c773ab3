import { type Fields, spelledTextOf } from "../schema/schema.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { is, isRecord } from "../util/options.js";
import type { Analyzer } from "./analyzer.js";
import { assemble } from "./assemble.js";
import { revisionsOf } from "./revisions.js";
import {
  type AnalysisSettings,
  isLanguage,
  LANGUAGES,
  LATEST_REVISION,
  type Language,
} from "./settings.js";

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

/** Returns `undefined` if the settings name a custom analyzer that is not among `custom`. */
async function loadRevision(
  settings: AnalysisSettings,
  custom: CustomAnalyzers,
  revision: number,
  earlier: readonly Analyzer[],
): Promise<Analyzer | undefined> {
  const { analyzer: name = "standard" } = settings;
  const languages = () => import("./languages.js");
  const language = isLanguage(name)
    ? await (await languages()).loadLanguage(name, revision)
    : undefined;
  const base = language?.base ?? (Object.hasOwn(custom, name) ? custom[name] : BASIC.get(name));
  if (!base) return undefined;
  const listed = settings.stopWords ?? (language?.stopsByDefault ? (name as Language) : []);
  const stopWords =
    typeof listed === "string" ? await (await languages()).loadStopWords(listed) : listed;
  const standardWords = language !== undefined || !base.tokenize;
  return assemble({ base, language, stopWords, settings, revision, standardWords, earlier });
}

async function loadAnalyzer(
  settings: AnalysisSettings,
  custom: CustomAnalyzers,
  where: string,
): Promise<Analyzer> {
  const revisions = revisionsOf(settings);
  const known = is.integer(1, LATEST_REVISION).accepts;
  if (!Array.isArray(revisions) || revisions.length === 0 || !revisions.every(known)) {
    return new MissingAnalyzer(
      `${where} was analyzed by a later release (revisions ${quote(revisions)}): upgrade Varve`,
    );
  }
  const loaded: Analyzer[] = [];
  for (const revision of revisions) {
    const analyzer = await loadRevision(settings, custom, revision, [...loaded]);
    if (!analyzer) {
      return new MissingAnalyzer(
        `${where} needs the analyzer ${quote(settings.analyzer)}: give it in the "analyzers" ` +
          `option of openIndex. Built in are ${[...BASIC.keys(), ...LANGUAGES].join(", ")}`,
      );
    }
    loaded.push(analyzer);
  }
  return loaded[loaded.length - 1];
}

/**
 * Makes the analyzer of each text field. It is the entry to this folder: the writer and the query
 * compiler pass what it returns to the functions of analyze.ts. A custom analyzer that is not among
 * `custom` throws only when it is used: see `requireAnalyzers`.
 */
export async function loadAnalyzers(
  fields: Fields,
  custom: CustomAnalyzers,
  location: string,
): Promise<FieldAnalyzers> {
  for (const [name, analyzer] of Object.entries(custom)) checkCustom(name, analyzer);
  const analyzers = new Map<string, Analyzer>();
  for (const [name, field] of Object.entries(fields)) {
    const settings = field.type === "text" || field.type === "json" ? field : spelledTextOf(field);
    if (!settings) continue;
    analyzers.set(name, await loadAnalyzer(settings, custom, `${location}: field ${quote(name)}`));
  }
  return analyzers;
}
