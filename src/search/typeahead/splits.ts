// Finds the words in something that was typed without its spaces, as "spiderman" is.

import { filterTerm } from "../../analysis/analyze.js";
import type { Analyzer } from "../../analysis/analyzer.js";
import { type Entry, leaders, type Question } from "../peers.js";
import type { FuzzyPattern } from "../plans/fuzzy.js";
import type { PlacedTerm } from "../plans/plan.js";
import { Walker } from "../query/patterns/walker.js";
import { COSTS, LIKENESS } from "./reading.js";

export const MIN_SPLIT_LENGTH = 4;
export const MAX_SPLIT_LENGTH = 32;
const MAX_PARTS = 6;
const MAX_PART_LENGTH = 16;
const MAX_SPLITS = 8;
/** The last part is completed only from this length on, and only to its commonest terms. */
const MIN_COMPLETED = 3;
const MAX_COMPLETIONS = 8;

interface TrieNode {
  readonly next: Map<number, TrieNode>;
  isTerm: boolean;
  /** Every term beneath this node matches. */
  isOpen: boolean;
}

const newNode = (): TrieNode => ({ next: new Map(), isTerm: false, isOpen: false });
const OPEN: TrieNode = { ...newNode(), isOpen: true };

/** Some terms, and all terms with some prefixes. */
class PartsPattern extends Walker implements FuzzyPattern {
  readonly edits = 0;
  private readonly path = [newNode()];

  add(text: string, kind: "isTerm" | "isOpen"): void {
    let node = this.path[0];
    for (const character of text) {
      const code = character.codePointAt(0) as number;
      if (!node.next.has(code)) node.next.set(code, newNode());
      node = node.next.get(code) as TrieNode;
    }
    node[kind] = true;
  }

  protected step(depth: number, code: number): boolean {
    const node = this.path[depth].isOpen ? OPEN : this.path[depth].next.get(code);
    if (node) this.path[depth + 1] = node;
    return node !== undefined;
  }

  protected accepts(depth: number): boolean {
    return this.path[depth].isTerm || this.path[depth].isOpen;
  }
}

export interface Split {
  readonly terms: readonly PlacedTerm[];
  readonly cost: number;
  readonly likeness: number;
}

/**
 * Splits the words of one search in one field. `watch` them, scan with `pattern`, then `split`
 * them.
 */
export class Splitter {
  readonly pattern = new PartsPattern("the parts of the typed words", "");
  /** The terms that `pattern` has found, with their docFreq. */
  readonly known = new Map<string, number>();
  /** Each part's term. A stop word has none. */
  private readonly terms = new Map<string, string | undefined>();
  /** The ends of unfinished words, whose completions are looked for. */
  private readonly rests = new Set<string>();

  constructor(private readonly analyzer: Analyzer) {}

  watch(word: string, unfinished: boolean): void {
    for (let start = 0; start < word.length; start++) {
      for (let end = start + 1; end <= Math.min(word.length, start + MAX_PART_LENGTH); end++) {
        const part = word.slice(start, end);
        if (this.terms.has(part)) continue;
        const term = filterTerm(this.analyzer, part);
        this.terms.set(part, term);
        if (term !== undefined) this.pattern.add(term, "isTerm");
      }
      if (unfinished && start > 0 && word.length - start >= MIN_COMPLETED) {
        this.rests.add(word.slice(start));
        this.pattern.add(word.slice(start), "isOpen");
      }
    }
  }

  /** Asks other shares for those of their terms that `split` can use. */
  questions(): Question[] {
    const { known } = this;
    const parts = new Set(this.terms.values());
    // What is not among the leaders keeps the share's own count, which is lower than theirs.
    const settle = (entries: readonly Entry[]) => {
      for (const [term, , docFreq] of entries) known.set(term, docFreq);
    };
    return [
      { entries: this.knownWhere((term) => parts.has(term)), limit: parts.size, settle },
      ...Array.from(this.rests, (rest) => ({
        entries: this.completing(rest),
        limit: MAX_COMPLETIONS,
        settle,
      })),
    ];
  }

  /**
   * The phrases that `word` may be, those of the fewest parts first. A word that the field `has` is
   * rarely meant as several, so it is only cut in two.
   */
  split(word: string, unfinished: boolean, has: boolean): Split[] {
    const splits: Split[] = [];
    /** The ways to cut the word's beginning into as many parts as there have been steps. */
    let heads: { end: number; terms: PlacedTerm[] }[] = [{ end: 0, terms: [] }];
    for (let position = 0; position < (has ? 2 : MAX_PARTS); position++) {
      const longer: typeof heads = [];
      const counts = new Map<number, number>();
      for (const head of heads) {
        for (let end = word.length; end > head.end; end--) {
          const terms = this.append(head.terms, word, head.end, end, position);
          if (!terms || (counts.get(end) ?? 0) >= MAX_SPLITS) continue;
          counts.set(end, (counts.get(end) ?? 0) + 1);
          if (end < word.length) longer.push({ end, terms });
          else if (terms.length > 1 && !(has && end - head.end < 2))
            splits.push({ terms, cost: COSTS.whole, likeness: LIKENESS.respaced });
        }
        if (unfinished && !has && head.terms.length > 0 && splits.length < MAX_SPLITS)
          splits.push(...this.completions(head.terms, word.slice(head.end), position));
      }
      if (splits.length >= MAX_SPLITS) break;
      heads = longer;
    }
    return splits;
  }

  /**
   * `terms` with the part from `start` to `end`, or `undefined` if that is no word of the field.
   */
  private append(terms: PlacedTerm[], word: string, start: number, end: number, position: number) {
    const part = word.slice(start, end);
    if (!this.terms.has(part) || /^\d\d/.test(word.slice(end - 1))) return undefined;
    const term = this.terms.get(part);
    if (term === undefined) return terms;
    return this.known.has(term) ? [...terms, { term, position }] : undefined;
  }

  private completions(head: readonly PlacedTerm[], rest: string, position: number): Split[] {
    if (rest.length < MIN_COMPLETED) return [];
    return leaders(this.completing(rest), MAX_COMPLETIONS).map(([term]) => ({
      terms: [...head, { term, position }],
      cost: COSTS.completion,
      likeness: LIKENESS.respaced * LIKENESS.completed(rest.length, term.length),
    }));
  }

  private completing(rest: string): Entry[] {
    return this.knownWhere((term) => term.length > rest.length && term.startsWith(rest));
  }

  private knownWhere(accepts: (term: string) => boolean): Entry[] {
    const entries: Entry[] = [];
    for (const [term, docFreq] of this.known) if (accepts(term)) entries.push([term, 0, docFreq]);
    return entries;
  }
}
