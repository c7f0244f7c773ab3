// In data that arrives in order, such as logs by time, the first page of a sort lies in a few
// column blocks. This visits the blocks of all leaves in the order of their bounds, and stops when
// the rest cannot reach the page. Of a long postings list, only the runs in those blocks are read.

import { BitSet } from "../../../codec/bit-set.js";
import { COLUMN_BLOCK_DOCS } from "../../../codec/columns.js";
import type { Leaf } from "../../../segment/leaf.js";
import type { YieldBudget } from "../../../store/yield-budget.js";
import { allMatches, type MatchSet } from "../../match-sets.js";
import type { Matcher } from "../../matcher.js";
import type { Scorer } from "../../scorers/scorer.js";
import { compareValues, type Position, type SortKey } from "./order.js";
import { type SortRequest, startsAfter, thresholdOf } from "./top-sorted.js";

/** The first wave is expected to hold this many times the matches that are wanted. */
const SLACK = 4;
/** If it holds too few, the next has this many times the blocks, and the third has all. */
const GROWTH = 32;
/** A wave of up to this many blocks reads their values and scores too, which saves two rounds. */
const EAGER_BLOCKS = 16;

/** A column block, with the earliest and latest value that its documents can have. */
export interface OrderedBlock {
  readonly leafOrd: number;
  readonly from: number;
  readonly first: number | null;
  readonly last: number | null;
}

/**
 * The blocks that may hold a document after the cursor, in the order of `key`. Returns `undefined`
 * if their ranges overlap so much that most would have to be visited anyway.
 */
export function blocksInOrder(
  leaves: readonly (Leaf | undefined)[],
  key: SortKey,
  after: Position | undefined,
): OrderedBlock[] | undefined {
  const blocks: OrderedBlock[] = [];
  for (const [leafOrd, leaf] of leaves.entries()) {
    const infos = leaf?.column(key.field)?.blocks;
    for (let from = 0; leaf && from < leaf.maxDoc; from += COLUMN_BLOCK_DOCS) {
      const info = infos?.[from / COLUMN_BLOCK_DOCS];
      const [low, high] = (info?.docCount ? [info.min, info.max] : [null, null]) as number[];
      const first = key.descending ? high : low;
      const last = key.descending ? low : high;
      const hasHoles = !info || info.docCount < info.docs;
      if (after && !hasHoles && compareValues(key, last, after.values[0]) < 0) continue;
      blocks.push({ leafOrd, from, first, last });
    }
  }
  blocks.sort((a, b) => compareValues(key, a.first, b.first));
  // The newest blocks may be tiny, so the one a sixteenth of the way along stands for them all.
  const [sample, middle] = [blocks[blocks.length >>> 4], blocks[blocks.length >>> 1]];
  return sample && compareValues(key, sample.last, middle.first) < 0 ? blocks : undefined;
}

/** Collects the matches of the blocks that can hold the first hits. */
export class LeadingMatches {
  /** Whether no block was left out, so that the sets hold every match after the cursor. */
  sawAll = true;
  private readonly sets = new Map<number, MatchSet>();

  constructor(
    private readonly matcher: Matcher,
    private readonly leaves: readonly (Leaf | undefined)[],
    private readonly request: SortRequest,
    private readonly yieldBudget: YieldBudget,
  ) {}

  async collect(blocks: readonly OrderedBlock[]): Promise<MatchSet[]> {
    const { request } = this;
    const sizes = this.waveSizes();
    const found = () => [...this.sets.values()].sort((a, b) => a.leafOrd - b.leafOrd);
    let rest = blocks;
    while (rest.length > 0) {
      const size = sizes.shift() ?? rest.length;
      await this.visit(rest.slice(0, size));
      const threshold = thresholdOf(found(), request, this.yieldBudget);
      rest = rest.slice(size);
      if (!threshold) continue;
      const left = rest.length;
      rest = rest.filter((block) => !startsAfter(request.keys, block.first, block, threshold));
      this.sawAll &&= rest.length === left;
      sizes.length = 0;
    }
    return found();
  }

  private waveSizes(): number[] {
    let [docs, matches] = [0, 0];
    for (const [leafOrd, leaf] of this.leaves.entries()) {
      docs += leaf?.maxDoc ?? 0;
      matches += Math.min(leaf?.maxDoc ?? 0, (leaf && this.matcher.scorer(leafOrd)?.cost) ?? 0);
    }
    const perBlock = (COLUMN_BLOCK_DOCS * matches) / docs;
    // One more, because the newest block is rarely full, and the cursor may stand in the first.
    const first = 1 + Math.ceil((SLACK * this.request.limit) / perBlock);
    return [first, first * GROWTH];
  }

  private async visit(blocks: readonly OrderedBlock[]): Promise<void> {
    const { matcher, yieldBudget } = this;
    const starts = new Map<number, number[]>();
    for (const { leafOrd, from } of blocks)
      if (!starts.get(leafOrd)?.push(from)) starts.set(leafOrd, [from]);
    for (const froms of starts.values()) froms.sort((a, b) => a - b);
    if (matcher.partial) await this.loadRuns(starts, blocks.length <= EAGER_BLOCKS);

    for (const [leafOrd, froms] of starts) {
      const leaf = this.leaves[leafOrd] as Leaf;
      const scorer = matcher.scorer(leafOrd);
      if (!scorer) continue;
      if (!this.sets.has(leafOrd)) yieldBudget.io.memory?.charge(leaf.maxDoc / 8, "query");
      if (froms.length * COLUMN_BLOCK_DOCS >= leaf.maxDoc) {
        this.sets.set(leafOrd, {
          leafOrd,
          leaf,
          docs: await allMatches(scorer, leaf, yieldBudget),
        });
        continue;
      }
      const set = this.sets.get(leafOrd) ?? { leafOrd, leaf, docs: new BitSet(leaf.maxDoc) };
      this.sets.set(leafOrd, set);
      for (const from of froms) {
        while (yieldBudget.due) await yieldBudget.pause();
        addMatches(scorer, set, from, Math.min(leaf.maxDoc, from + COLUMN_BLOCK_DOCS));
      }
    }
  }

  /** Reads, in one round, the runs of long lists that the matches in these blocks depend on. */
  private async loadRuns(starts: ReadonlyMap<number, number[]>, eager: boolean): Promise<void> {
    const { matcher, yieldBudget } = this;
    const { io } = yieldBudget;
    const { reads } = matcher.partial as NonNullable<Matcher["partial"]>;
    const columns: (() => unknown)[] = [];
    for (const [leafOrd, froms] of starts) {
      const leaf = this.leaves[leafOrd] as Leaf;
      const scorer = matcher.scorer(leafOrd);
      if (!scorer) continue;
      for (const from of froms) {
        while (yieldBudget.due) await yieldBudget.pause();
        const to = Math.min(leaf.maxDoc, from + COLUMN_BLOCK_DOCS);
        // Where runs are missing, the scorer matches whatever might match.
        for (let doc = scorer.reach(from); doc < to; ) {
          const stretch = reads.stretchAt(leafOrd, doc);
          if (eager) reads.wantScores(stretch, true);
          else reads.wantMatches(stretch);
          doc = stretch.to < to ? scorer.advance(stretch.to) : to;
        }
        for (const { field } of eager ? this.request.keys : [])
          columns.push(() => leaf.column(field)?.block(from / COLUMN_BLOCK_DOCS, io));
      }
    }
    await Promise.all([reads.fetch(io), ...columns.map((read) => read())]);
  }
}

function addMatches(scorer: Scorer, { leaf, docs }: MatchSet, from: number, to: number): void {
  for (let doc = scorer.reach(from); doc < to; doc = scorer.advance(doc + 1))
    if (!leaf.deleted?.has(doc)) docs.add(doc);
}
