import { NO_MORE_DOCS } from "../../codec/bit-set.js";
import type { PostingsCursor } from "../../codec/postings/cursor.js";
import type { PhraseTerm } from "./phrase.js";
import { Scorer } from "./scorer.js";
import type { TermScorer } from "./term.js";

/** One word of the phrase, standing on one of its occurrences in the current document. */
interface Word {
  readonly cursor: PostingsCursor;
  readonly offset: number;
  /**
   * The next word of the phrase with the same term. It always stands on a later occurrence than
   * this one.
   */
  repeat: Word | undefined;
  /** How many earlier words have the same term. */
  repeats: number;
  count: number;
  occurrence: number;
  /** Where the phrase would start, judging by this word alone. */
  start: number;
}

/**
 * Matches words that are at most `slop` moves away from a phrase: the distance between the earliest
 * and the latest start that they imply. As in Lucene, each match adds 1 / (1 + distance) to the
 * frequency.
 */
export class SloppyPhraseScorer extends Scorer {
  readonly cost: number;
  freq = 0;
  private readonly words: Word[] = [];
  private readonly rarestFirst: readonly TermScorer[];
  private latestStart = 0;

  /**
   * `terms` are in the phrase's order. The frequency may exceed that of each, so their bounds do
   * not hold for it.
   */
  constructor(
    terms: readonly (PhraseTerm & { term: string })[],
    private readonly slop: number,
    private readonly bound: number,
    /** No document from here on is looked at. */
    private readonly end = NO_MORE_DOCS,
    private readonly spend?: (steps: number) => void,
  ) {
    super();
    this.rarestFirst = terms.map(({ scorer }) => scorer).sort((a, b) => a.cost - b.cost);
    this.cost = this.rarestFirst[0].cost;
    const latest = new Map<string, Word>();
    for (const { scorer, offset, term } of terms) {
      const before = latest.get(term);
      const repeats = before ? before.repeats + 1 : 0;
      const word = {
        cursor: scorer.cursor,
        offset,
        repeat: undefined,
        repeats,
        count: 0,
        occurrence: 0,
        start: 0,
      };
      if (before) before.repeat = word;
      latest.set(term, word);
      this.words.push(word);
    }
  }

  advance(target: number): number {
    const { rarestFirst } = this;
    let doc = target;
    for (let agreeing = 0; doc < this.end; ) {
      const next = rarestFirst[agreeing].reach(doc);
      agreeing = next === doc ? agreeing + 1 : 0;
      doc = next;
      if (agreeing < rarestFirst.length) continue;
      this.freq = this.frequencyIn();
      if (this.freq > 0) break;
      agreeing = 0;
      doc++;
    }
    this.doc = doc < this.end ? doc : NO_MORE_DOCS;
    return this.doc;
  }

  score(): number {
    return this.rarestFirst[0].scoreOf(this.freq, this.doc);
  }

  maxScore(): number {
    return this.bound;
  }

  /**
   * For the document on which all the terms stand. Again and again, it moves the word that lags up
   * to the next one. The closest that the words come on that move is one candidate match.
   */
  frequencyIn(): number {
    this.latestStart = Number.NEGATIVE_INFINITY;
    for (const word of this.words) {
      word.count = word.cursor.readPositions();
      this.spend?.(word.count * (this.words.length + 4));
      if (!this.place(word, word.repeats)) return 0;
    }
    let freq = 0;
    for (let more = true; more; ) {
      let lagging = this.words[0];
      let nextStart = Number.POSITIVE_INFINITY;
      for (let i = 1; i < this.words.length; i++) {
        const word = this.words[i];
        nextStart = Math.min(nextStart, Math.max(word.start, lagging.start));
        if (word.start < lagging.start) lagging = word;
      }
      let distance = Number.POSITIVE_INFINITY;
      while (more && lagging.start <= nextStart) {
        distance = Math.min(distance, this.latestStart - lagging.start);
        more = this.step(lagging);
      }
      if (distance <= this.slop) freq += 1 / (1 + distance);
    }
    return freq;
  }

  /**
   * Moves a word on, and with it the repeats that it runs into: two words never stand on one token.
   */
  private step(first: Word): boolean {
    for (let word = first; this.place(word, word.occurrence + 1); word = word.repeat) {
      if (word.repeat?.occurrence !== word.occurrence) return true;
    }
    return false;
  }

  private place(word: Word, occurrence: number): boolean {
    if (occurrence >= word.count) return false;
    word.occurrence = occurrence;
    word.start = word.cursor.positions[occurrence] - word.offset;
    this.latestStart = Math.max(this.latestStart, word.start);
    return true;
  }
}
