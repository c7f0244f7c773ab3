// Decides what the typed words may stand for in one field.

import { termsOfWord } from "../../analysis/analyze.js";
import { hasHangul, particleLength } from "../../analysis/split.js";
import type { Question } from "../peers.js";
import type { Context, Target } from "../query/context.js";
import { editsFor } from "../query/patterns/edits.js";
import { phrasesOf } from "../query/phrases.js";
import type { Lookout } from "./lexicon-scan.js";
import { type FoundReading, Probe } from "./probe.js";
import { COSTS, LIKENESS } from "./reading.js";
import { MAX_SPLIT_LENGTH, MIN_SPLIT_LENGTH, Splitter } from "./splits.js";
import type { TypedWord } from "./words.js";

/** Up to this many neighbours are also tried as one word. All the words together always are. */
const MAX_JOINED = 3;
/** The same for a field whose terms are whole values, such as "New York City". */
const MAX_JOINED_IN_VALUES = 6;
/** After other words, a last word this short says nothing of whether it is finished. */
const TOO_SHORT_TO_TELL = 2;

/** The typos to allow in a word when nothing has all the words with the usual number. */
function widerEdits(token: string, unfinished: boolean): number {
  const { length } = [...token];
  if (/\d/.test(token) || length < (unfinished ? 3 : 2)) return 0;
  return length < 6 ? 1 : 2;
}

/**
 * The probes of one field. A search scans the lexicon for `usualLookouts`, then calls `addSplits`.
 * If no document has all the words, it scans again for `widerLookouts`.
 */
export class FieldProbes {
  /** One for each typed word. */
  private readonly singles: Probe[];
  /** For neighbours that a document may have as one term. */
  private readonly joined: Probe[] = [];
  /** For neighbours that a document may have as a phrase, or as a synonym. */
  private readonly phrases: Probe[] = [];
  private readonly splitter: Splitter | undefined;
  private readonly hasWords: boolean;

  constructor(
    private readonly context: Context,
    readonly target: Target,
    private readonly words: readonly TypedWord[],
  ) {
    const { analyzer } = target;
    this.hasWords =
      analyzer?.traits?.splitKorean === true || (analyzer !== undefined && !analyzer.tokenize);
    this.splitter = analyzer && new Splitter(analyzer);
    this.singles = words.map((_, i) => this.probe(i, 1, ""));
    for (const [i, word] of words.entries()) {
      // In a script without spaces, a character is found only beside the one typed next to it.
      if (this.isCharacter(i) && word.touchesNext && this.isCharacter(i + 1)) {
        this.phrases.push(this.addExact(this.probe(i, 2, "")));
      } else if (!(this.isCharacter(i) && this.isCharacter(i - 1) && words[i - 1].touchesNext)) {
        this.addExact(this.singles[i]);
      }
      this.addJoined(i);
    }
  }

  /** Whether the field may have dropped the word as a stop word. */
  drops(word: number): boolean {
    const { analyzer } = this.target;
    return analyzer !== undefined && termsOfWord(analyzer, this.singles[word].token).optional;
  }

  /** Whether the lexicons have anything that is, or begins with, the word. */
  knows(word: number): boolean {
    return this.singles[word].isKnown;
  }

  usualLookouts(): Lookout[] {
    const { fuzzy = true } = this.context.options;
    const lookouts = this.joined.flatMap((probe) => probe.lookouts(0, this.completes(probe)));
    for (const probe of this.spelledOut())
      lookouts.push(...probe.lookouts(editsFor(probe.token, fuzzy), this.completes(probe)));
    const { splitter } = this;
    const long = this.splittable();
    for (const probe of long) splitter?.watch(probe.plainText, this.completes(probe));
    // Without this, short words would read the rest of the lexicon in a round of their own later.
    const mayWiden =
      this.words.length > 1 && this.spelledOut().some((probe) => this.extraEdits(probe));
    if (splitter && (long.length > 0 || mayWiden)) {
      const { known, pattern } = splitter;
      const found: Lookout["found"] = (term, _, docFreq) =>
        known.set(term, (known.get(term) ?? 0) + docFreq);
      lookouts.push({ pattern, found });
    }
    return lookouts;
  }

  /** What other shares have a say in, after a scan. Only the usual one looks for parts of words. */
  questions(wider: boolean): Question[] {
    const probes = [...this.singles, ...this.joined].flatMap((probe) => probe.questions());
    return wider || !this.splitter ? probes : [...probes, ...this.splitter.questions()];
  }

  /** With `thorough`, even a word that the field has is cut in every way. */
  addSplits(thorough: boolean): void {
    for (const probe of this.splittable()) {
      const splits = this.splitter?.split(
        probe.plainText,
        this.completes(probe),
        probe.isKnown && !thorough,
      );
      for (const { terms, cost, likeness } of splits ?? []) probe.add(terms, cost, likeness);
    }
  }

  /** `known` says for each word whether any field has it. If so, it gets no second typo. */
  widerLookouts(known: readonly boolean[]): Lookout[] {
    const lookouts: Lookout[] = [];
    for (const [i, probe] of this.singles.entries())
      if (this.isCharacter(i))
        probe.add([{ term: probe.token, position: 0 }], COSTS.completion, LIKENESS.same);
    for (const probe of this.spelledOut()) {
      const edits = this.extraEdits(probe);
      if (edits === 1 || (edits > 1 && !known[probe.settings.words.first]))
        lookouts.push(...probe.lookouts(edits, this.completes(probe)));
      // People also cut earlier words short, as in "har pot".
      if (this.context.options.prefix !== false && !this.completes(probe) && probe.key.length > 1)
        lookouts.push(...probe.lookouts(0, true));
    }
    const { fuzzy = true } = this.context.options;
    for (const probe of this.joined.filter(({ settings }) => settings.words.count === 2)) {
      const edits = Math.min(1, editsFor(probe.token, fuzzy));
      if (edits > 0) lookouts.push(...probe.lookouts(edits, this.completes(probe)));
    }
    return lookouts;
  }

  /** The readings that have been found since the last call. */
  takeReadings(): FoundReading[] {
    const probes = [...this.singles, ...this.joined, ...this.phrases];
    return ([] as FoundReading[]).concat(...probes.map((probe) => probe.takeReadings()));
  }

  private probe(first: number, count: number, between: string, likeness = 1): Probe {
    const covered = this.words.slice(first, first + count);
    const text = covered.map((word) => word.text).join(between);
    const isTooShort = first > 0 && covered[0].unfinished && text.length <= TOO_SHORT_TO_TELL;
    const completionCost = isTooShort ? COSTS.whole : COSTS.completion;
    return new Probe({
      target: this.target,
      words: { first, count },
      text,
      likeness,
      completionCost,
    });
  }

  /** Adds the terms that a plain search would look for. They need no scan of the lexicon. */
  private addExact(probe: Probe): Probe {
    const { analyzer } = this.target;
    if (!analyzer) return probe;
    const { text } = probe.settings;
    for (const [i, terms] of phrasesOf(this.context, analyzer, text).phrases.entries())
      probe.add(
        terms,
        COSTS.whole,
        i === 0 && terms.length === 1 ? LIKENESS.same : LIKENESS.respelled,
      );
    const particles = hasHangul(text) ? particleLength(text) : 0;
    if (particles > 0) {
      for (const terms of phrasesOf(this.context, analyzer, text.slice(0, -particles)).phrases)
        probe.add(terms, COSTS.completion, LIKENESS.respelled);
    }
    return probe;
  }

  private addJoined(first: number): void {
    const { words } = this;
    const most = this.hasWords ? MAX_JOINED : MAX_JOINED_IN_VALUES;
    for (let count = 2; first + count <= words.length; count++) {
      const [before, last] = [words[first + count - 2], words[first + count - 1]];
      if (count <= MAX_JOINED_IN_VALUES && this.context.synonyms) this.addSynonyms(first, count);
      // "1 2" is not 12.
      const digitsMeet = /\d$/.test(before.text) && /^\d/.test(last.text);
      if (this.hasWords && (digitsMeet || before.unspaced || last.unspaced)) return;
      if (count > most && count < words.length) continue;
      const probe = this.probe(first, count, "", this.hasWords ? LIKENESS.respaced : LIKENESS.same);
      // The scan finds the joined term. Only a stemmer or a synonym could make another of it.
      this.joined.push(this.target.analyzer?.filter && count === 2 ? this.addExact(probe) : probe);
    }
  }

  private addSynonyms(first: number, count: number): void {
    const { analyzer } = this.target;
    if (!analyzer) return;
    const probe = this.probe(first, count, " ", LIKENESS.respelled);
    const [own = []] = phrasesOf(this.context, analyzer, probe.settings.text).phrases;
    const rules = own.length > 1 ? this.context.synonyms?.tableFor(analyzer).get(own[0].term) : [];
    const rule = rules?.find(({ terms }) => terms.join() === own.map(({ term }) => term).join());
    for (const terms of rule?.alternatives ?? []) probe.add(terms, COSTS.whole, LIKENESS.same);
    if (rule) this.phrases.push(probe);
  }

  private isCharacter(word: number): boolean {
    return this.hasWords && this.words[word]?.unspaced === true;
  }

  /** The single words that can have completions and typos. */
  private spelledOut(): Probe[] {
    return this.singles.filter((_, i) => !this.isCharacter(i));
  }

  private splittable(): Probe[] {
    const fits = ({ plainText: { length } }: Probe) =>
      length >= MIN_SPLIT_LENGTH && length <= MAX_SPLIT_LENGTH;
    return this.spelledOut().filter(fits);
  }

  private completes({ settings: { words } }: Probe): boolean {
    return (
      this.context.options.prefix !== false && this.words[words.first + words.count - 1].unfinished
    );
  }

  /** The typos of the wider search, or 0 if that allows no more than the usual one. */
  private extraEdits(probe: Probe): number {
    if (this.context.options.fuzzy !== undefined) return 0;
    const edits = widerEdits(probe.token, this.completes(probe));
    return edits > editsFor(probe.token, true) ? edits : 0;
  }
}
