// Compiles plain words: each gives a clause in each field, with its typos, completions and
// synonyms.

import { allRevisions, termsOfWord, wordsOf } from "../../analysis/analyze.js";
import type { Analyzer } from "../../analysis/analyzer.js";
import { hasHangul, particleLength } from "../../analysis/split.js";
import { quote } from "../../util/errors.js";
import { PatternPlan, TermSetPlan } from "../plans/expansion.js";
import { type FuzzyPattern, FuzzyPlan } from "../plans/fuzzy.js";
import type { PlacedTerm, Plan } from "../plans/plan.js";
import { allowPattern, type Context, type Target } from "./context.js";
import type { OptionalClauses } from "./minimum.js";
import { EditsPattern, editsFor } from "./patterns/edits.js";
import { prefixPattern } from "./patterns/ranges.js";
import { prefixesOf, stemsOfCompletions, typoPattern } from "./patterns/stems.js";
import { bestOfPlans, keyOf, rulesAt, termsPlan, variantsOf } from "./phrases.js";
import type { WordOptions } from "./query.js";
import { addSlots, type PhraseSlot, type Span, type StopWord } from "./slots.js";

export interface Matching extends Pick<WordOptions, "fuzzy" | "prefix"> {
  /** Whether a long run of a script without spaces may match in part. */
  readonly partial: boolean;
}

type Phrases = readonly (readonly PlacedTerm[])[];

/** Adds the ways in which each word can match, in each field, to `into`. */
export function addWords(
  into: OptionalClauses,
  context: Context,
  targets: readonly Target[],
  words: readonly string[],
  matching: Matching,
): void {
  const offsets = words.map((word) => into.reserve(word.length));
  for (const target of targets) {
    const clauses = new FieldClauses(into, context, target, matching);
    if (!target.analyzer) clauses.addValues(words, offsets);
    else
      for (const analyzer of allRevisions(target.analyzer))
        clauses.addText(analyzer, words, offsets);
    if (matching.prefix) clauses.addPrefix(words[words.length - 1], offsets[words.length - 1]);
  }
}

export function fuzzyPlan(context: Context, target: Target, pattern: FuzzyPattern): Plan {
  return new FuzzyPlan(target.name, pattern, allowPattern(context), context.boost * target.weight);
}

/** Adds the clauses of some words in one field. */
class FieldClauses {
  /**
   * If the field has terms of several revisions: the clauses so far, so that none is added twice.
   */
  private readonly added: Set<string> | undefined;

  constructor(
    private readonly into: OptionalClauses,
    private readonly context: Context,
    private readonly target: Target,
    private readonly matching: Matching,
  ) {
    if (target.analyzer?.traits?.earlier.length) this.added = new Set();
  }

  /** In a keyword field, each word is a whole value. */
  addValues(words: readonly string[], offsets: readonly number[]): void {
    for (const [i, term] of words.entries()) {
      if (term === "") continue;
      const maxEdits = editsFor(term, this.matching.fuzzy);
      const plan =
        maxEdits > 0
          ? fuzzyPlan(this.context, this.target, new EditsPattern(term, { maxEdits }))
          : termsPlan(this.context, this.target, [{ term, position: 0 }]);
      this.into.add(plan, offsets[i], offsets[i] + term.length);
    }
  }

  addText(analyzer: Analyzer, words: readonly string[], offsets: readonly number[]): void {
    const slots: PhraseSlot[] = [];
    const stopWords: StopWord[] = [];
    for (const [i, word] of words.entries()) addSlots(analyzer, word, offsets[i], slots, stopWords);
    for (const stopWord of stopWords) {
      this.into.dropped.push(stopWord);
      this.add(
        stopWord,
        stopWord.terms.map((term) => [{ term, position: 0 }]),
      );
    }
    // The pieces of a word make one run. So do tokens that touch, in a script without spaces.
    const continues = (at: number) =>
      at < slots.length &&
      (slots[at].whole
        ? slots[at].whole === slots[at - 1].whole
        : slots[at].start === slots[at - 1].end);
    for (let first = 0, end = 1; first < slots.length; first = end++) {
      while (continues(end)) end++;
      this.addRun(analyzer, slots, first, end, continues);
    }
  }

  addPrefix(text: string, offset: number): void {
    const { context, target } = this;
    const { name, analyzer } = target;
    const start = unfinishedStart(analyzer, text);
    if (start === undefined) return;
    const typed = text.slice(start);
    const score = context.boost * target.weight;
    const plans: Plan[] = (analyzer ? prefixesOf(analyzer, typed) : [typed]).map(
      (prefix) => new PatternPlan(name, prefixPattern(prefix), allowPattern(context), score),
    );
    const stems = analyzer ? stemsOfCompletions(analyzer, typed) : [];
    if (stems.length > 0)
      plans.push(new TermSetPlan(`${name}:the stems of ${quote(typed)}*`, name, stems, score));
    this.into.add(bestOfPlans(plans), offset + start, offset + text.length);
  }

  private addRun(
    analyzer: Analyzer,
    slots: readonly PhraseSlot[],
    first: number,
    end: number,
    continues: (at: number) => boolean,
  ): void {
    const table = this.context.synonyms?.tableFor(analyzer);
    const spanOf = (from: number, to: number) => ({
      start: slots[from].start,
      end: slots[to - 1].end,
    });
    const run = slots.slice(first, end);
    const { whole, word } = run[0];
    const span = spanOf(first, end);
    this.add(span, variantsOf(analyzer, run, table), run.length === 1 && !whole ? word : undefined);
    if (whole) this.addWhole(analyzer, span, whole.term, run);

    const piece = this.matching.partial && !whole ? pieceLength(run) : 0;
    for (let at = first; piece > 0 && at + piece <= end; at++)
      this.add(spanOf(at, at + piece), [slots.slice(at, at + piece)]);
    // `variantsOf` has applied the synonyms within one run. Those for several words get a clause
    // here.
    for (let at = first; table && at < (piece > 0 ? end : first + 1); at++) {
      for (const { terms, alternatives } of rulesAt(table, slots, at)) {
        const last = at + terms.length;
        if (
          last > end ? piece === 0 && continues(last) : piece === 0 || terms.length === run.length
        )
          continue;
        this.add(spanOf(at, last), alternatives);
      }
    }
  }

  /**
   * A word that was split also scores as a whole, so that documents which spell it so come first.
   */
  private addWhole(analyzer: Analyzer, span: Span, word: string, run: readonly PhraseSlot[]): void {
    const { terms } = termsOfWord(analyzer, word);
    this.add(
      span,
      terms.map((term) => [{ term, position: 0 }]),
      word,
    );
    const particles = hasHangul(word) && !this.context.exact ? particleLength(word) : 0;
    if (particles > 0 && particles < run.length) this.add(span, [run.slice(0, -particles)]);
  }

  /**
   * Adds a clause for the best of `phrases`. With `word`, the first is that word, and may have
   * typos.
   */
  private add(span: Span, phrases: Phrases, word?: string): void {
    const { context, target, added } = this;
    if (phrases.length === 0) return;
    const editsOf = (text: string) => editsFor(text, this.matching.fuzzy);
    const fuzzy = word !== undefined && editsOf(word) + editsOf(phrases[0][0].term) > 0;
    if (added) {
      // A pattern for typos covers every revision at once.
      const key = `${span.start} ${span.end} ${fuzzy || phrases.map(keyOf)}`;
      if (added.has(key)) return;
      added.add(key);
    }
    const plans = phrases.map((terms, i) => {
      const pattern = i === 0 && fuzzy && typoPattern(target.analyzer as Analyzer, word, editsOf);
      return pattern ? fuzzyPlan(context, target, pattern) : termsPlan(context, target, terms);
    });
    this.into.add(bestOfPlans(plans), span.start, span.end);
  }
}

/**
 * A run that is longer than a word is likely a sentence, and is also searched in overlapping pieces
 * of this length. It is 0 for a short run. The scripts of South East Asia spell sounds, so their
 * words have more characters.
 */
function pieceLength(run: readonly PhraseSlot[]): number {
  if (run.length <= 4) return 0;
  if (!/[\u0e00-\u1aaf\uaa60-\uaadf]/.test(run[0].term)) return 2;
  return run.length <= 6 ? 0 : 3;
}

/**
 * Where the word that is still being typed begins: the last one, if it ends the text and stands
 * alone.
 */
function unfinishedStart(analyzer: Analyzer | undefined, text: string): number | undefined {
  if (!analyzer) return text === "" ? undefined : 0;
  const [last, before] = wordsOf(analyzer, text).reverse();
  return last?.end === text.length && last.start < last.end && before?.end !== last.start
    ? last.start
    : undefined;
}
