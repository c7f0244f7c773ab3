import { filterTerm, tokenize } from "../../analysis/analyze.js";
import type { Analyzer, Token } from "../../analysis/analyzer.js";
import { memoized } from "../../analysis/memo.js";
import { BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import type { TermPostings } from "../../codec/postings/cursor.js";
import { compareText, encodeText } from "../../codec/text.js";
import { collectValues } from "../../schema/values.js";
import type { Leaf } from "../../segment/leaf.js";
import type { Io } from "../../store/io.js";
import type { YieldBudget } from "../../store/yield-budget.js";
import { detach, expand, type TermPattern } from "../plans/expansion.js";
import { UNSCORED } from "../plans/terms.js";
import type { Target } from "../query/context.js";
import { LIMITS } from "../query/limits.js";
import type { Scorer } from "../scorers/scorer.js";
import { TermScorer } from "../scorers/term.js";
import { UnionScorer } from "../scorers/union.js";

/**
 * A leaf, with the documents whose words must not be suggested: deleted ones, and those that fail
 * the filter.
 */
export interface VisibleLeaf {
  readonly leaf: Leaf;
  readonly hidden: BitSet | undefined;
}

/** A term that might be suggested. */
export interface Candidate {
  readonly term: string;
  edits: number;
  /** The docFreq in the lexicons, which counts hidden documents too. */
  docFreq: number;
  /** Once it has been looked up: where it occurs, and in how many documents that are not hidden. */
  readonly found: { part: number; target: Target; postings: TermPostings }[];
  count: number;
}

/** At least this many candidates are looked up at once, since a round costs more than they do. */
const FIRST_BATCH = 24;
const SPELLING_DOCS = 3;

export function candidateOf(term: string, edits = 0): Candidate {
  return { term, edits, docFreq: 0, found: [], count: 0 };
}

/** The words of some texts that have a term, each with how often it occurs. */
function spellingsIn(analyzer: Analyzer, texts: readonly string[], term: string) {
  const uses = new Map<string, number>();
  const termOf = memoized((word) => filterTerm(analyzer, word));
  for (const text of texts) {
    let word: Token | undefined;
    for (const token of tokenize(analyzer, text)) {
      // A second token for the same text is the word without its accents, which is not to be shown.
      const isTwin =
        analyzer.traits?.accents && word?.start === token.start && word.end === token.end;
      if (!word || !isTwin) word = token;
      if (termOf(token.term) === term) uses.set(word.term, (uses.get(word.term) ?? 0) + 1);
    }
  }
  return uses;
}

const scorerOf = (postings: TermPostings) => new TermScorer(postings, UNSCORED, undefined);

/**
 * The terms of some fields, restricted to documents that are not hidden. `suggest` calls `scan` to
 * find candidates in the lexicons, `confirm` to count them in the postings, and `spell` to turn a
 * stem back into a word.
 */
export class Vocabulary {
  constructor(
    private readonly parts: readonly VisibleLeaf[],
    readonly targets: readonly Target[],
    private readonly yieldBudget: YieldBudget,
    private readonly io: Io,
  ) {}

  /** The terms that fit each field's pattern, from the lexicons alone. */
  async scan(
    patternFor: (target: Target) => (TermPattern & { edits?: number }) | undefined,
  ): Promise<Candidate[]> {
    const { yieldBudget, io } = this;
    const limit = { terms: LIMITS.expansions, truncate: true, together: new Map() };
    const candidates = new Map<string, Candidate>();
    const scans = this.targets.flatMap((target) => {
      const pattern = patternFor(target);
      if (!pattern) return [];
      return this.parts.map(({ leaf }) =>
        expand(leaf, target.name, pattern, limit, { yieldBudget, io }, (found) => {
          const term = found.text();
          const { edits = 0 } = pattern;
          const candidate = candidates.get(term) ?? candidateOf(term, edits);
          candidate.edits = Math.min(candidate.edits, edits);
          candidate.docFreq += found.docFreq;
          candidates.set(term, candidate);
        }),
      );
    });
    await Promise.all(scans);
    return [...candidates.values()];
  }

  /**
   * Looks up the likeliest candidates, batch after batch, until no other could be among the
   * `wanted` best: those with the fewest edits, then the most documents. Returns all that it found
   * in use, the best first.
   */
  async confirm(candidates: readonly Candidate[], wanted: number): Promise<Candidate[]> {
    const waiting = candidates.toSorted(
      (a, b) => a.edits - b.edits || b.docFreq - a.docFreq || compareText(a.term, b.term),
    );
    const confirmed: Candidate[] = [];
    for (let size = Math.max(FIRST_BATCH, 2 * wanted); waiting.length > 0; size *= 8) {
      const worst = confirmed[wanted - 1];
      if (worst && (worst.edits - waiting[0].edits || waiting[0].docFreq - worst.count) <= 0) break;
      const batch = waiting.splice(0, size);
      await this.lookUp(batch);
      for (const candidate of batch) {
        while (this.yieldBudget.due) await this.yieldBudget.pause();
        candidate.count = this.count(candidate, this.parts);
        if (candidate.count > 0) confirmed.push(candidate);
      }
      confirmed.sort(
        (a, b) => a.edits - b.edits || b.count - a.count || compareText(a.term, b.term),
      );
    }
    return confirmed;
  }

  count(candidate: Candidate, parts: readonly VisibleLeaf[]): number {
    return parts.reduce(
      (sum, { leaf, hidden }, i) =>
        sum + (this.scorer(candidate, i)?.count(leaf.maxDoc, hidden) ?? 0),
      0,
    );
  }

  /** Returns the leaves with more documents hidden: those that lack any of `words`. */
  having(words: readonly Candidate[]): VisibleLeaf[] {
    return this.parts.map(({ leaf, hidden }, i) => {
      const shown = new BitSet(leaf.maxDoc).fill();
      for (const word of words)
        shown.and(
          this.scorer(word, i)?.liveMatches(leaf.maxDoc, hidden) ?? new BitSet(leaf.maxDoc),
        );
      return { leaf, hidden: new BitSet(leaf.maxDoc).fill().andNot(shown) };
    });
  }

  /**
   * Returns a word to show for a term, which may be a stem. It reads a few documents that have the
   * term, and prefers a spelling that begins with `typed`.
   */
  async spell({ term, found }: Candidate, typed: string): Promise<string> {
    for (const { part, target, postings } of found) {
      const { leaf, hidden } = this.parts[part];
      const { name, analyzer } = target;
      const docs: number[] = [];
      const scorer = scorerOf(postings);
      while (docs.length < SPELLING_DOCS && scorer.advance(scorer.doc + 1) !== NO_MORE_DOCS) {
        if (!hidden?.has(scorer.doc)) docs.push(scorer.doc);
      }
      if (docs.length === 0) continue;
      if (!analyzer?.filter) return term;
      const texts = collectValues(await leaf.documents(docs, this.io), name, []).filter(
        (text) => typeof text === "string",
      );
      while (this.yieldBudget.due) await this.yieldBudget.pause();
      const forms = [...spellingsIn(analyzer, texts, term)];
      const fits = (word: string) => Number(word.startsWith(typed));
      return (
        forms.sort(([a, aUses], [b, bUses]) => fits(b) - fits(a) || bUses - aUses)[0]?.[0] ?? term
      );
    }
    return term;
  }

  private async lookUp(batch: Candidate[]): Promise<void> {
    const keys = batch
      .sort((a, b) => compareText(a.term, b.term))
      .map(({ term }) => encodeText(term));
    const lookups = this.parts.flatMap(({ leaf }, part) =>
      this.targets.map((target) =>
        leaf.terms(target.name)?.lookupAll(keys, this.io, (term, at) => {
          batch[at].found.push({ part, target, postings: detach(term) });
        }),
      ),
    );
    await Promise.all(lookups);
    // They arrive in any order, and the spelling must not depend on that.
    const { targets } = this;
    for (const { found } of batch)
      found.sort(
        (a, b) => targets.indexOf(a.target) - targets.indexOf(b.target) || a.part - b.part,
      );
  }

  private scorer({ found }: Candidate, part: number): Scorer | undefined {
    const scorers = found
      .filter((entry) => entry.part === part)
      .map(({ postings }) => scorerOf(postings));
    return scorers.length > 1 ? new UnionScorer(scorers) : scorers[0];
  }
}
