// A scorer looks for its next match for as long as that takes, and cannot be stopped meanwhile. For
// a costly query that may be the whole leaf. Such a query is therefore run over one slice of
// documents after another, by scorers that end with their slice, and what they find is recorded.

import { BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import { TURN_MS, type YieldBudget } from "../../store/yield-budget.js";
import { InvalidInputError } from "../../util/errors.js";
import { SLICE_DOCS } from "../stopping.js";
import { Scorer } from "./scorer.js";

const FIRST_SLICE_DOCS = 64;
/** A slice whose scorers take more steps is begun again, shorter. One document may take more. */
const SLICE_STEPS = 10_000_000;
const DOCUMENT_STEPS = 80_000_000;
const OUT_OF_STEPS = new Error("the slice is too long");
/**
 * A slice may take this many times as long as making its scorers did, so that most of the time is
 * of use.
 */
const SETUP_RATIO = 4;
/** Beyond this it is a filter that takes the time, and that does grow with the slice. */
const LONGEST_SETUP_MS = 50;

/** The documents from `from` up to `to`. */
export interface Slice {
  readonly from: number;
  readonly to: number;
  /** Called by costly scorers for their work on a document. Throws if the slice takes too long. */
  readonly spend?: (steps: number) => void;
}

/** Ends with the slice, and so ends the loops of the scorers above it. */
export class SliceScorer extends Scorer {
  readonly cost: number;

  constructor(
    private readonly inner: Scorer,
    private readonly slice: Slice,
  ) {
    super();
    this.cost = inner.cost;
  }

  advance(target: number): number {
    const { from, to } = this.slice;
    const doc = target < to ? this.inner.reach(Math.max(from, target)) : to;
    this.doc = doc < to ? doc : NO_MORE_DOCS;
    return this.doc;
  }

  score(): number {
    return this.inner.score();
  }

  maxScore(): number {
    return Number.POSITIVE_INFINITY;
  }
}

/**
 * The matches of one leaf, deleted ones too, and the score of each document if scores were asked
 * for.
 */
export interface Recording {
  readonly docs: BitSet;
  readonly scores: Float32Array | undefined;
}

export async function record(
  scorerOf: (slice: Slice) => Scorer | undefined,
  maxDoc: number,
  scoring: boolean,
  yieldBudget: YieldBudget,
): Promise<Recording> {
  yieldBudget.io.memory?.charge(maxDoc / 8 + (scoring ? 4 * maxDoc : 0), "query");
  const docs = new BitSet(maxDoc);
  const scores = scoring ? new Float32Array(maxDoc) : undefined;
  const collect = (doc: number, score: number) => {
    docs.add(doc);
    if (scores) scores[doc] = score;
  };
  for (let from = 0, size = FIRST_SLICE_DOCS; from < maxDoc; ) {
    while (yieldBudget.due) await yieldBudget.pause();
    const to = Math.min(maxDoc, from + size);
    const began = performance.now();
    let steps = size === 1 ? DOCUMENT_STEPS : SLICE_STEPS;
    const spend = (spent: number) => {
      steps -= spent;
      if (steps < 0) throw OUT_OF_STEPS;
    };
    let setupMs: number;
    try {
      const scorer = scorerOf({ from, to, spend });
      setupMs = performance.now() - began;
      scorer?.collect({ threshold: Number.NEGATIVE_INFINITY, collect }, from, to);
    } catch (error) {
      if (error !== OUT_OF_STEPS) throw error;
      if (size === 1)
        throw new InvalidInputError(
          "the query's phrases take too long to match in one long document: use fewer or shorter ones",
        );
      size = Math.max(1, size >>> 3);
      continue;
    }
    const ms = performance.now() - began;
    const quick = ms < TURN_MS || (ms < SETUP_RATIO * setupMs && setupMs < LONGEST_SETUP_MS);
    size = quick
      ? Math.min(SLICE_DOCS, 2 * size)
      : Math.max(Math.min(size, FIRST_SLICE_DOCS), size >>> 1);
    from = to;
  }
  return { docs, scores };
}
