// Sorts matches in one round of reads. The lowest and highest value of each block are known from
// the hot area, and the number of matches in it from the query, which together rule most blocks out
// before any is read.

import { ID_FIELD } from "../../../schema/schema.js";
import type { YieldBudget } from "../../../store/yield-budget.js";
import { readBlocks } from "../../column-blocks.js";
import { blocksOf, type MatchBlock, type MatchSet } from "../../match-sets.js";
import { TopK } from "../top-k.js";
import type { Boost } from "./boost.js";
import { idSource } from "./ids.js";
import {
  comparePositions,
  compareValues,
  type Position,
  type SortKey,
  type SortValue,
} from "./order.js";
import {
  columnSource,
  distanceSource,
  type SortSource,
  scoreSource,
  type ValueOf,
} from "./sources.js";

export interface SortRequest {
  readonly keys: readonly SortKey[];
  readonly boost: Boost | undefined;
  /** At least 1. */
  readonly limit: number;
  /** Only documents that come after this are wanted. */
  readonly after: Position | undefined;
  /** Whether the leaf with this index is stored in the order of the keys. */
  inOrder(leafOrd: number): boolean;
}

interface BlockCandidate {
  readonly block: MatchBlock;
  readonly sources: readonly SortSource[];
  /**
   * By the first sort key, no match in the block comes before `first`, and at least `sure` matches
   * that follow the cursor come no later than `last`.
   */
  readonly first: SortValue | undefined;
  readonly last: SortValue;
  readonly sure: number;
}

/** A source for each key, and with a boost one more for the boosted score. */
export function sourcesOf(
  set: MatchSet,
  { keys, boost, limit, after }: SortRequest,
  yieldBudget: YieldBudget,
): SortSource[] {
  const score = () => scoreSource(set.leaf, set.scores as Float32Array, boost);
  const sources = keys.map((key, i) => {
    const { field, descending, near, collate } = key;
    if (!key.type) return score();
    if (near) return distanceSource(set.leaf, key, near);
    if (field !== ID_FIELD) return columnSource(set.leaf.column(field), descending, collate);
    return idSource(
      set,
      i === 0 && !collate
        ? { descending, from: after?.values[0] as string, count: limit }
        : undefined,
      yieldBudget,
    );
  });
  return boost ? [...sources, score()] : sources;
}

/**
 * The blocks of one leaf, without those that lie before the cursor, or in a sorted leaf after
 * enough matches.
 */
function candidatesOf(
  set: MatchSet,
  request: SortRequest,
  yieldBudget: YieldBudget,
): BlockCandidate[] {
  const { keys, limit, after } = request;
  const [key] = keys;
  const sources = sourcesOf(set, request, yieldBudget);
  const inOrder = request.inOrder(set.leafOrd);
  const candidates: BlockCandidate[] = [];
  let wanted = 0;
  for (const block of blocksOf(set)) {
    if (inOrder && wanted >= limit) break;
    const resumes = inOrder && after?.leaf === set.leafOrd;
    if (resumes && block.to <= after.doc + 1) continue;
    const spread = sources[0].spread(block);
    if (!spread) {
      candidates.push({ block, sources, first: undefined, last: null, sure: 0 });
      continue;
    }
    const [early, last] = key.descending ? [spread.high, spread.low] : [spread.low, spread.high];
    const first = spread.holes > 0 && key.missingFirst ? null : early;
    const trailing = key.missingFirst ? 0 : spread.holes;
    if (after && compareValues(key, trailing > 0 ? null : last, after.values[0]) < 0) continue;
    const allWanted =
      !after || (resumes && block.from > after.doc) || startsAfter(keys, first, block, after);
    if (allWanted) wanted += block.count;
    candidates.push({
      block,
      sources,
      first,
      last,
      sure: allWanted ? Math.max(0, block.count - trailing) : 0,
    });
  }
  return candidates;
}

/** Whether a block whose first key begins at `first` lies wholly after a position. */
export function startsAfter(
  keys: readonly SortKey[],
  first: SortValue,
  block: Pick<MatchBlock, "leafOrd" | "from">,
  position: Position,
): boolean {
  const tie = keys.length > 1 ? 0 : block.leafOrd - position.leaf || block.from - position.doc;
  return (compareValues(keys[0], first, position.values[0]) || tie) > 0;
}

/**
 * A position that at least `limit` matches are known to reach, going by the blocks' bounds alone.
 * Blocks that start after it need not be read.
 */
function provenThreshold(
  candidates: readonly BlockCandidate[],
  { keys, limit }: SortRequest,
): Position | undefined {
  const proving = candidates
    .filter(({ sure }) => sure > 0)
    .sort((a, b) => compareValues(keys[0], a.last, b.last));
  let count = 0;
  for (const { block, last, sure } of proving) {
    count += sure;
    if (count >= limit) return { values: [last], leaf: block.set.leafOrd, doc: block.to - 1 };
  }
  return undefined;
}

/** What `provenThreshold` finds for these matches. It needs no I/O. */
export function thresholdOf(
  sets: readonly MatchSet[],
  request: SortRequest,
  yieldBudget: YieldBudget,
): Position | undefined {
  return provenThreshold(
    sets.flatMap((set) => candidatesOf(set, request, yieldBudget)),
    request,
  );
}

/**
 * The first matches in the order of the keys. With a boost, each has its score as one more value.
 */
export async function topSorted(
  sets: readonly MatchSet[],
  request: SortRequest,
  yieldBudget: YieldBudget,
): Promise<Position[]> {
  const { keys, limit, after } = request;
  const [key] = keys;
  const beyond = ({ first, block }: BlockCandidate, threshold: Position | undefined) =>
    threshold !== undefined && first !== undefined && startsAfter(keys, first, block, threshold);
  yieldBudget.io.memory?.charge(2 * limit * (100 + 16 * keys.length), "sort");
  const all: BlockCandidate[] = [];
  for (const set of sets) {
    while (yieldBudget.due) await yieldBudget.pause();
    for (const candidate of candidatesOf(set, request, yieldBudget)) all.push(candidate);
  }
  const threshold = provenThreshold(all, request);
  // The most promising blocks go first, so that the rest need not be looked at.
  const candidates = all
    .filter((candidate) => !beyond(candidate, threshold))
    .sort((a, b) => compareValues(key, a.first ?? null, b.first ?? null));

  const best = new TopK<Position>(limit, (a, b) => comparePositions(keys, a, b));
  const load = (candidate: BlockCandidate) => {
    if (beyond(candidate, best.threshold)) return undefined;
    const { block, sources } = candidate;
    return Promise.all(sources.map((source) => source.read(block, yieldBudget.io)));
  };
  await readBlocks(
    candidates,
    keys.length,
    yieldBudget,
    load,
    (candidate, readers: ValueOf[] | undefined) => {
      if (!readers || beyond(candidate, best.threshold)) return;
      const { set, from, to } = candidate.block;
      const { docs } = set;
      for (let doc = docs.next(from); doc < to; doc = docs.next(doc + 1)) {
        const value = readers[0](doc);
        if (
          value === undefined ||
          (best.threshold && compareValues(key, value, best.threshold.values[0]) > 0)
        )
          continue;
        const position = {
          leaf: set.leafOrd,
          doc,
          values: readers.map((read) => read(doc) as SortValue),
        };
        if (!after || comparePositions(keys, position, after) > 0) best.offer(position);
      }
    },
  );
  return best.sorted();
}
