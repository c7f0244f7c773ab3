// A scorer looks for its next match for as long as that takes, and cannot be stopped meanwhile. For a costly query that
// may be the whole leaf. Such a query is therefore run over one slice of documents after another, by scorers that end
// with their slice, and what they find is recorded.

import { BitSet, NO_MORE_DOCS } from "../../codec/bit-set.js";
import { SLICE_DOCS, TURN_MS, type YieldBudget } from "../yield-budget.js";
import { Scorer } from "./scorer.js";

const FIRST_SLICE_DOCS = 64;
/** A slice may take this many times as long as making its scorers did, so that most of the time is of use. */
const SETUP_RATIO = 4;
/** Beyond this it is a filter that takes the time, and that does grow with the slice. */
const LONGEST_SETUP_MS = 50;

/** The documents from `from` up to `to`. */
export interface Slice {
  readonly from: number;
  readonly to: number;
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

/** The matches of one leaf, deleted ones too, and the score of each document if scores were asked for. */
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
    const scorer = scorerOf({ from, to });
    const setupMs = performance.now() - began;
    scorer?.collect({ threshold: Number.NEGATIVE_INFINITY, collect }, from, to);
    const ms = performance.now() - began;
    const quick = ms < TURN_MS || (ms < SETUP_RATIO * setupMs && setupMs < LONGEST_SETUP_MS);
    size = quick ? Math.min(SLICE_DOCS, 2 * size) : Math.max(FIRST_SLICE_DOCS, size >>> 1);
    from = to;
  }
  return { docs, scores };
}
