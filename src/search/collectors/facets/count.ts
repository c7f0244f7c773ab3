import { lowestBit } from "../../../codec/bit-set.js";
import { COLUMN_BLOCK_DOCS, type ColumnBlock } from "../../../codec/columns.js";
import type { Column } from "../../../segment/leaf.js";
import type { YieldBudget } from "../../../store/yield-budget.js";
import { readBlocks } from "../../column-blocks.js";
import { blocksOf, type MatchBlock, type MatchSet } from "../../match-sets.js";
import { ENTRY_BYTES, sizeOf } from "../../memory.js";
import type { FacetResult } from "./counters.js";
import type { FacetPlan } from "./facets.js";

/** One facet that is being counted. */
interface Counting {
  readonly plan: FacetPlan;
  missing: number;
}

/** A block that a facet has to read. */
interface Unread {
  readonly facet: Counting;
  readonly block: MatchBlock;
  readonly column: Column;
}

/** Counts the block from its bounds if they are enough, and otherwise returns what to read. */
function settle(facet: Counting, block: MatchBlock): Unread | undefined {
  const { counters } = facet.plan;
  const column = block.set.leaf.column(facet.plan.column);
  const info = column?.blocks[block.index];
  if (!column || !info?.docCount) {
    facet.missing += block.count;
    return undefined;
  }
  const full = counters.length === 1 && info.docCount === info.docs;
  const shortcut = full ? counters[0].shortcut?.(info) : undefined;
  if (!shortcut) return { facet, block, column };
  shortcut(block.count);
  return undefined;
}

/** Whether every document has exactly one value, so that its row is the index of that value. */
const hasOneEach = ({ values }: ColumnBlock, docs: number, docCount: number) =>
  docCount === docs && values.length === docs;

/** Lists the block's matches that have a value in `rows`, and returns how many there are. */
function rowsOf(
  { set, from, to }: MatchBlock,
  { starts }: ColumnBlock,
  oneEach: boolean,
  rows: Int32Array,
): number {
  const { words } = set.docs;
  let found = 0;
  for (let word = from >>> 5, base = 0; word < (to + 31) >>> 5; word++, base += 32) {
    for (let bits = words[word]; bits !== 0; bits &= bits - 1) {
      const row = base + lowestBit(bits);
      if (oneEach || starts[row] < starts[row + 1]) rows[found++] = row;
    }
  }
  return found;
}

/**
 * Counts all facets in one pass, each over the matches that `setsOf` gives for it. A column block
 * is read only if it holds a match, and its minimum and maximum do not already decide the counts.
 */
export async function countFacets(
  plans: readonly FacetPlan[],
  setsOf: (plan: FacetPlan) => readonly MatchSet[],
  yieldBudget: YieldBudget,
): Promise<Record<string, FacetResult>> {
  const { io } = yieldBudget;
  const facets = plans.map((plan): Counting => ({ plan, missing: 0 }));
  const blocksBySets = new Map<readonly MatchSet[], MatchBlock[]>();
  const unread: Unread[] = [];
  for (const facet of facets) {
    const sets = setsOf(facet.plan);
    const blocks = blocksBySets.get(sets) ?? sets.flatMap(blocksOf);
    blocksBySets.set(sets, blocks);
    io.memory?.charge(blocks.length * ENTRY_BYTES, "facets");
    for (const block of blocks) {
      if (block.index % 64 === 63) while (yieldBudget.due) await yieldBudget.pause();
      const read = settle(facet, block);
      if (read) unread.push(read);
    }
  }

  const rows = new Int32Array(COLUMN_BLOCK_DOCS);
  await readBlocks(
    unread,
    1,
    yieldBudget,
    ({ block, column }) => column.block(block.index, io),
    ({ facet, block, column }, values) => {
      const { docs, docCount } = column.blocks[block.index];
      const oneEach = hasOneEach(values, docs, docCount);
      const found = rowsOf(block, values, oneEach, rows);
      facet.missing += block.count - found;
      for (const counter of facet.plan.counters) {
        const before = counter.byteLength ?? 0;
        counter.add(values, rows.subarray(0, found), oneEach);
        io.memory?.charge((counter.byteLength ?? 0) - before, "facets");
      }
    },
  );

  const results: [string, FacetResult][] = [];
  for (const { plan, missing } of facets) {
    const result: FacetResult = { buckets: [], missing };
    for (const counter of plan.counters) Object.assign(result, await counter.result(yieldBudget));
    io.memory?.charge(sizeOf(result), "facets");
    results.push([plan.name, result]);
  }
  return Object.fromEntries(results);
}
