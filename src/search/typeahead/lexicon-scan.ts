// Walks a field's lexicon once for all the patterns of a search.

import { encodeText } from "../../codec/text.js";
import type { Leaf } from "../../segment/leaf.js";
import { expand, type TermPattern } from "../plans/expansion.js";
import type { FuzzyPattern } from "../plans/fuzzy.js";
import type { PlanContext } from "../plans/plan.js";
import { boundsOfPrefix } from "../query/patterns/ranges.js";

/** About the memory that a term takes from being found until the search ends. */
const BYTES_PER_TERM = 800;

/**
 * Where the Latin letters with accents lie. A term that begins with one may match a plain letter.
 */
const ACCENTED_LATIN = { from: encodeText("\u00df"), to: encodeText("\u0250") };

export interface Lookout {
  readonly pattern: FuzzyPattern;
  /** The ASCII character that every match begins with, accents aside, if there is one. */
  readonly initial?: string;
  found(term: string, edits: number, docFreq: number, leafOrd: number): void;
}

/** Tests each term against several patterns, and remembers which it has passed. */
class SharedWalk implements TermPattern {
  readonly description = "the typed words";
  readonly passed: Lookout[] = [];
  deadPrefix = 0;
  private readonly deadPrefixes: Int32Array;

  constructor(
    private readonly lookouts: readonly Lookout[],
    readonly from?: Uint8Array,
    readonly to?: Uint8Array,
  ) {
    this.deadPrefixes = new Int32Array(lookouts.length).fill(1);
  }

  test(term: Uint8Array, length: number, shared: number): boolean {
    const { lookouts, deadPrefixes, passed } = this;
    if (passed.length > 0) passed.length = 0;
    let longest = 0;
    for (let i = 0; i < lookouts.length; i++) {
      if (shared < deadPrefixes[i]) {
        const { pattern } = lookouts[i];
        if (pattern.test(term, length, shared)) passed.push(lookouts[i]);
        deadPrefixes[i] = pattern.deadPrefix;
      }
      if (deadPrefixes[i] > longest) longest = deadPrefixes[i];
    }
    this.deadPrefix = longest;
    return passed.length > 0;
  }
}

function walksFor(lookouts: readonly Lookout[]): SharedWalk[] {
  if (lookouts.some(({ initial }) => initial === undefined)) return [new SharedWalk(lookouts)];
  const walks = Array.from(new Set(lookouts.map(({ initial }) => initial as string)), (initial) => {
    const { from, to } = boundsOfPrefix(initial);
    return new SharedWalk(
      lookouts.filter((each) => each.initial === initial),
      from,
      to,
    );
  });
  return [...walks, new SharedWalk(lookouts, ACCENTED_LATIN.from, ACCENTED_LATIN.to)];
}

/**
 * Calls each lookout for its terms in every leaf, in one round. A walk stops after `maxTerms`, or
 * sooner if the search is short of memory, so that it never fails for having found too much.
 */
export async function scanLexicons(
  byField: ReadonlyMap<string, readonly Lookout[]>,
  source: PlanContext,
  maxTerms: number,
): Promise<void> {
  const scans: { leaf: Leaf; leafOrd: number; field: string; walk: SharedWalk }[] = [];
  for (const [field, lookouts] of byField) {
    const walks = lookouts.length > 0 ? walksFor(lookouts) : [];
    for (const [leafOrd, leaf] of source.leaves.entries())
      if (leaf?.terms(field)) scans.push(...walks.map((walk) => ({ leaf, leafOrd, field, walk })));
  }
  const room = (source.io.memory?.available ?? Number.POSITIVE_INFINITY) / 2;
  const terms = Math.min(maxTerms, Math.ceil(room / BYTES_PER_TERM / scans.length));
  await Promise.all(
    scans.map(({ leaf, leafOrd, field, walk }) =>
      expand(leaf, field, walk, { terms, truncate: true, together: new Map() }, source, (block) => {
        const term = block.text();
        for (const { found, pattern } of walk.passed)
          found(term, pattern.edits, block.docFreq, leafOrd);
      }),
    ),
  );
}
