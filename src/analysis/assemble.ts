// Builds one field's analyzer from a tokenizer, a language and the field's settings.

import { Accents } from "./accents.js";
import { normalizePattern } from "./analyze.js";
import type { Analyzer, AnalyzerTraits } from "./analyzer.js";
import { foldAccents } from "./fold.js";
import type { LanguageRules } from "./languages.js";
import { memoized } from "./memo.js";
import type { AnalysisSettings } from "./settings.js";
import { cutWord } from "./split.js";

export interface Ingredients {
  /** The built-in or custom analyzer. For a language, it only tokenizes. */
  readonly base: Analyzer;
  readonly language?: LanguageRules;
  readonly stopWords: readonly string[];
  readonly settings: AnalysisSettings;
  readonly revision: number;
  /** Whether `base` finds words by Unicode's rules. */
  readonly standardWords: boolean;
  readonly earlier: readonly Analyzer[];
}

const same = (word: string) => word;

export function assemble(ingredients: Ingredients): Analyzer {
  const { base, language, settings, revision } = ingredients;
  const fold = settings.foldAccents ? (word: string) => foldAccents(word, revision) : same;
  const respell = language?.respell ?? same;
  const prepare = (token: string) =>
    respell(language?.clitic ? token.replace(language.clitic, "") : token);
  const spell = (text: string): string => normalizePattern(bare, text);
  const traits: AnalyzerTraits = {
    revision,
    earlier: ingredients.earlier,
    tokenizer: base.tokenize,
    splitWords: revision > 1 && settings.splitWords === true,
    splitKorean: revision > 1 && ingredients.standardWords,
    cutsOf: memoized((word) => cutWord(word, traits.splitWords, spell)),
    endings: language && [...new Set(language.endings.map(fold))],
  };
  const bare: Analyzer = {
    tokenize: base.tokenize?.bind(base),
    normalize: base.normalize?.bind(base),
    traits,
  };
  const listed = ingredients.stopWords.map((word) => respell(spell(word)));
  const analyzer = { ...bare, normalize: (text: string) => fold(respell(spell(text))) };
  if (!language && !settings.foldAccents && listed.length === 0)
    return { ...analyzer, filter: base.filter?.bind(base) };

  // Queries stem the same words again and again, and several spellings of each.
  const stem = language ? memoized(language.stem) : same;
  const ownFilter = base.filter?.bind(base) ?? stem;
  if (revision === 1 || !settings.foldAccents) {
    const stopWords = new Set(listed.map(fold));
    const filter = (token: string) => {
      const word = fold(prepare(token));
      return stopWords.has(word) ? undefined : ownFilter(word);
    };
    return { ...analyzer, filter };
  }
  const accents = new Accents({
    fold,
    stem,
    prepare,
    stopWords: new Set(listed),
    endingLetters: language?.endingLetters ?? "",
  });
  const filter = (token: string) => {
    const term = accents.filter(token);
    // A custom filter is given folded words in every revision.
    return term !== undefined && base.filter ? base.filter(term) : term;
  };
  const matters = language !== undefined || listed.length > 0;
  return { ...analyzer, filter, traits: { ...traits, accents: matters ? accents : undefined } };
}
