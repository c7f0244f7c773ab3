// Prefixes and typos on a field that holds stems.
//
// The index does not have "organization", only "organ", so neither "organizatio" nor
// "organizatoin" is near any term. These functions work out which words the text could be, by
// trying the language's endings on it, and ask the stemmer for the terms of those words. A stem is
// found only if the stemmer confirms such a word. Whether a document spells it so is not known.

import {
  allRevisions,
  filterTerm,
  normalizePattern,
  termsOfWord,
} from "../../../analysis/analyze.js";
import type { Analyzer } from "../../../analysis/analyzer.js";
import type { FuzzyPattern } from "../../plans/fuzzy.js";
import { EditsPattern, editDistance, type Nearness } from "./edits.js";
import { TermListPattern, UnionPattern } from "./unions.js";

/** What precedes an ending has at least this many characters. */
const MIN_BASE = 2;
const MAX_ENDING = 14;
/** A stem or an ending takes two typos only from this length on. A shorter one is near too much. */
const TWO_TYPOS_FROM = 5;
/** How many completions of a typed ending are tried on each misspelled stem. */
const MAX_COMPLETIONS = 4;

/** Each way to cut a word in two, with what may be an ending in `tail`. */
function* cutsOf(word: string): Generator<{ base: string; tail: string }> {
  for (let at = Math.max(MIN_BASE, word.length - MAX_ENDING); at <= word.length; at++)
    yield { base: word.slice(0, at), tail: word.slice(at) };
}

/** No stemmer takes this for an ending. */
const NO_ENDING = "qxq";

/**
 * The beginning of a word as its stem spells it. Some stemmers change letters throughout a word:
 * German "häus" becomes "haus".
 */
function asInStems(analyzer: Analyzer, text: string): string {
  const stem = analyzer.traits?.endings && filterTerm(analyzer, text + NO_ENDING);
  return stem?.endsWith(NO_ENDING) && stem !== NO_ENDING ? stem.slice(0, -NO_ENDING.length) : text;
}

/** What the terms of words that begin with `text` begin with, unless their stems are shorter. */
export function prefixesOf(analyzer: Analyzer, text: string): string[] {
  const prefixes = allRevisions(analyzer).flatMap((revision) => {
    const prefix = normalizePattern(revision, text);
    return [prefix, asInStems(revision, prefix)];
  });
  return [...new Set(prefixes)];
}

/**
 * The terms of words that begin with `text`, other than the terms that begin with it themselves.
 */
export function stemsOfCompletions(analyzer: Analyzer, text: string): string[] {
  const stems = new Set<string>();
  for (const revision of allRevisions(analyzer)) {
    const endings = revision.traits?.endings;
    if (!endings) continue;
    const prefix = normalizePattern(revision, text);
    for (const { base, tail } of cutsOf(prefix)) {
      for (const ending of tail === "" ? [] : endings) {
        const stem = ending.startsWith(tail) ? filterTerm(revision, base + ending) : undefined;
        if (stem !== undefined && !stem.startsWith(prefix)) stems.add(stem);
      }
    }
  }
  return [...stems];
}

/** Words that differ from `word` in their ending or by a swap, each with its number of edits. */
function* correctionsOf(
  word: string,
  endings: readonly string[],
  { maxEdits, asPrefix = false }: Nearness,
): Generator<[string, number]> {
  // A swap may straddle the stem and the ending, where neither alone can be corrected.
  for (let at = 1; at < word.length; at++)
    yield [word.slice(0, at - 1) + word[at] + word[at - 1] + word.slice(at + 1), 1];
  for (const { base, tail } of cutsOf(word)) {
    // One character is within an edit of the beginning of every ending.
    if (asPrefix && tail.length < 2) continue;
    const most = tail.length < TWO_TYPOS_FROM ? 1 : maxEdits;
    for (const ending of endings) {
      const edits = editDistance(tail, ending, most, asPrefix);
      if (edits <= most && (edits > 0 || !asPrefix)) yield [base + ending, edits];
    }
  }
}

/** The stems that make a word near the typed one when its own ending is put on them. */
class MisspelledStems extends EditsPattern {
  /** By the number of characters before them, the endings that the word has. */
  private readonly endingsAt: (readonly string[] | undefined)[] = [];

  constructor(
    private readonly analyzer: Analyzer,
    word: string,
    { maxEdits, prefixLength, asPrefix }: Nearness,
  ) {
    super(word, { maxEdits, prefixLength });
    for (const { base, tail } of cutsOf(word)) {
      const fits = (ending: string) => (asPrefix ? ending.startsWith(tail) : ending === tail);
      const endings = tail === "" ? [""] : (analyzer.traits?.endings ?? []).filter(fits);
      if (endings.length > 0)
        this.endingsAt[[...base].length] = endings
          .sort((a, b) => a.length - b.length)
          .slice(0, MAX_COMPLETIONS);
    }
  }

  /** Goes one character past a possible stem, since the stemmer may have added that one. */
  protected override step(depth: number, code: number): boolean {
    if (super.step(depth, code)) return true;
    for (let typed = depth - this.maxEdits; typed <= depth + this.maxEdits; typed++)
      if (this.endingsAt[typed] && this.distance(depth, typed) <= this.maxEdits) return true;
    return false;
  }

  protected override accepts(depth: number): boolean {
    this.edits = this.maxEdits + 1;
    // The stemmer may have added the term's last character, as in "hope" for "hoping".
    for (let kept = depth; kept > MIN_BASE && kept >= depth - 1; kept--) {
      for (let typed = kept - this.maxEdits; typed <= kept + this.maxEdits; typed++) {
        const endings = this.endingsAt[typed];
        const edits = endings ? this.distance(kept, typed) : this.edits;
        if (!endings || edits >= this.edits || (edits > 1 && typed < TWO_TYPOS_FROM)) continue;
        const [base, term] = [this.textUpTo(kept), this.textUpTo(depth)];
        if (endings.some((ending) => filterTerm(this.analyzer, base + ending) === term))
          this.edits = edits;
      }
    }
    return this.edits <= this.maxEdits;
  }
}

/** For a field that holds stems: patterns for the terms of the words that are near `token`. */
export function stemPatterns(
  analyzer: Analyzer,
  token: string,
  nearness: Nearness,
): FuzzyPattern[] {
  const endings = analyzer.traits?.endings;
  if (!endings || nearness.maxEdits === 0) return [];
  const word = normalizePattern(analyzer, token);
  const fixed = [...word].slice(0, nearness.prefixLength ?? 0).join("");
  const corrected = new Map<string, number>();
  for (const [correction, edits] of correctionsOf(word, endings, nearness)) {
    const term = correction.startsWith(fixed) ? filterTerm(analyzer, correction) : undefined;
    if (term !== undefined) corrected.set(term, Math.min(edits, corrected.get(term) ?? edits));
  }
  return [
    new TermListPattern(corrected),
    new MisspelledStems(analyzer, asInStems(analyzer, word), nearness),
  ];
}

/**
 * The terms that a word with typos may stand for, or `undefined` for a stop word. `editsOf` says
 * how many typos to allow in a word or stem.
 */
export function typoPattern(
  analyzer: Analyzer,
  token: string,
  editsOf: (word: string) => number,
  prefixLength = 0,
): FuzzyPattern | undefined {
  const patterns = allRevisions(analyzer).flatMap((revision) => {
    const [term, ...others] = termsOfWord(revision, token).terms;
    if (term === undefined) return [];
    return [
      new EditsPattern(term, { maxEdits: editsOf(term), prefixLength }),
      ...(others.length > 0 ? [new TermListPattern(new Map(others.map((t) => [t, 0])))] : []),
      ...stemPatterns(revision, token, { maxEdits: editsOf(token), prefixLength }),
    ];
  });
  return patterns.length > 1 ? new UnionPattern(patterns) : patterns[0];
}
