import { BitSet, NO_MORE_DOCS, popCount } from "../codec/bit-set.js";
import { COLUMN_BLOCK_DOCS } from "../codec/columns.js";
import type { Leaf } from "../segment/leaf.js";
import type { YieldBudget } from "../store/yield-budget.js";
import type { Matcher } from "./matcher.js";
import type { Scorer } from "./scorers/scorer.js";
import { collectInSlices } from "./stopping.js";

/**
 * `Scorer.liveMatches` is faster than `advance` in a loop, but cannot pause. A call with a signal
 * uses it only for scorers whose cost is at most this.
 */
const MAX_BULK_COST = 2 ** 17;

/** The live matches of one leaf. */
export interface MatchSet {
  /** The leaf's index in `reader.leaves`. */
  readonly leafOrd: number;
  readonly leaf: Leaf;
  readonly docs: BitSet;
  /** The score of each document, if the sort needs scores. */
  readonly scores?: Float32Array;
}

/** The matches that lie in one column block, whose documents are `from` up to `to`. */
export interface MatchBlock {
  readonly set: MatchSet;
  readonly leafOrd: number;
  readonly index: number;
  readonly from: number;
  readonly to: number;
  readonly count: number;
}

const inBulk = (scorer: Scorer, yieldBudget: YieldBudget) =>
  !yieldBudget.stoppable || scorer.fillsCheaply || scorer.cost <= MAX_BULK_COST;

/** The first `limit` live matches. */
export async function firstMatches(
  scorer: Scorer,
  leaf: Leaf,
  limit: number,
  yieldBudget: YieldBudget,
): Promise<BitSet> {
  const docs = new BitSet(leaf.maxDoc);
  for (let doc = -1, found = 0, look = 0; found < limit; ) {
    doc = scorer.advance(doc + 1);
    if (doc === NO_MORE_DOCS) break;
    if (doc >= look) {
      look = doc + COLUMN_BLOCK_DOCS;
      if (yieldBudget.due) await yieldBudget.pause();
    }
    if (leaf.deleted?.has(doc)) continue;
    docs.add(doc);
    found++;
  }
  return docs;
}

export async function allMatches(
  scorer: Scorer,
  leaf: Leaf,
  yieldBudget: YieldBudget,
): Promise<BitSet> {
  if (yieldBudget.due) await yieldBudget.pause();
  return inBulk(scorer, yieldBudget)
    ? scorer.liveMatches(leaf.maxDoc, leaf.deleted)
    : firstMatches(scorer, leaf, leaf.maxDoc, yieldBudget);
}

export async function scoredMatches(
  scorer: Scorer,
  leaf: Leaf,
  yieldBudget: YieldBudget,
): Promise<Pick<MatchSet, "docs" | "scores">> {
  yieldBudget.io.memory?.charge(4 * leaf.maxDoc, "sort");
  const docs = new BitSet(leaf.maxDoc);
  const scores = new Float32Array(leaf.maxDoc);
  const collect = (doc: number, score: number) => {
    docs.add(doc);
    scores[doc] = score;
  };
  await collectInSlices(
    scorer,
    { threshold: Number.NEGATIVE_INFINITY, collect },
    leaf.maxDoc,
    yieldBudget,
  );
  return { docs: leaf.deleted ? docs.andNot(leaf.deleted) : docs, scores };
}

export function countMatches(
  matcher: Matcher,
  leaves: readonly (Leaf | undefined)[],
  yieldBudget: YieldBudget,
): number | Promise<number> {
  return yieldBudget.stoppable ? countInSlices(matcher, leaves, yieldBudget) : matcher.count();
}

async function countInSlices(
  matcher: Matcher,
  leaves: readonly (Leaf | undefined)[],
  yieldBudget: YieldBudget,
): Promise<number> {
  let total = 0;
  for (const [leafOrd, leaf] of leaves.entries()) {
    if (yieldBudget.due) await yieldBudget.pause();
    const scorer = leaf && matcher.scorer(leafOrd);
    if (!scorer) continue;
    if (inBulk(scorer, yieldBudget)) total += scorer.count(leaf.maxDoc, leaf.deleted);
    else total += (await allMatches(scorer, leaf, yieldBudget)).count();
  }
  return total;
}

/** The column blocks that hold a match, in order. */
export function blocksOf(set: MatchSet): MatchBlock[] {
  const { words, size } = set.docs;
  const blocks: MatchBlock[] = [];
  for (let from = 0; from < size; from += COLUMN_BLOCK_DOCS) {
    const to = Math.min(size, from + COLUMN_BLOCK_DOCS);
    let count = 0;
    for (let word = from >>> 5; word < (to + 31) >>> 5; word++) count += popCount(words[word]);
    if (count > 0)
      blocks.push({ set, leafOrd: set.leafOrd, index: from / COLUMN_BLOCK_DOCS, from, to, count });
  }
  return blocks;
}
