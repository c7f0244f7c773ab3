// `distinct` keeps the first match of each group. Every match has to be looked at, since the number
// of groups is the total. The best of a group in several leaves is the best of each leaf's best, so
// results from different leaves can be merged.

import type { YieldBudget } from "../../../store/yield-budget.js";
import { readBlocks } from "../../column-blocks.js";
import { blocksOf, type MatchSet } from "../../match-sets.js";
import { ENTRY_BYTES } from "../../memory.js";
import { TopK } from "../top-k.js";
import { comparePositions, compareValues, type Position, type SortValue } from "./order.js";
import { columnSource } from "./sources.js";
import { type SortRequest, sourcesOf } from "./top-sorted.js";

/**
 * The first `limit` groups, each by its first match, and how many groups there are. A document
 * with several values goes by its lowest, and one with none is a group of its own.
 */
export async function topDistinct(
  sets: readonly MatchSet[],
  field: string,
  request: SortRequest,
  yieldBudget: YieldBudget,
): Promise<{
  found: Position[];
  groups: number;
  /** For merging with other leaves: each group's first match, and the best without a group. */
  leaders: ReadonlyMap<SortValue, Position | undefined>;
  loners: Position[];
}> {
  const { keys, limit, after } = request;
  const { io } = yieldBudget;
  const groups = new Map<SortValue, Position | undefined>();
  const best = new TopK<Position>(Math.max(1, limit), (a, b) => comparePositions(keys, a, b));
  const offer = (position: Position | undefined) => {
    if (position && (!after || comparePositions(keys, position, after) > 0)) best.offer(position);
  };
  const groupBytes = 2 * ENTRY_BYTES + 16 * keys.length;
  let alone = 0;

  const blocks = sets.flatMap((set) => {
    // A group's first match may lie before the cursor, so the sources must leave nothing out.
    const whole = { ...request, after: undefined, limit: Number.POSITIVE_INFINITY };
    const sorting = limit > 0 ? sourcesOf(set, whole, yieldBudget) : [];
    const sources = [columnSource(set.leaf.column(field), false), ...sorting];
    return blocksOf(set).map((block) => ({ block, sources }));
  });
  await readBlocks(
    blocks,
    1 + keys.length,
    yieldBudget,
    ({ block, sources }) => Promise.all(sources.map((source) => source.read(block, io))),
    ({ block: { set, from, to } }, [groupOf, ...readers]) => {
      const before = groups.size;
      for (let doc = set.docs.next(from); doc < to; doc = set.docs.next(doc + 1)) {
        const group = groupOf(doc) as SortValue;
        const leader = groups.get(group);
        if (leader && compareValues(keys[0], readers[0](doc) as SortValue, leader.values[0]) > 0)
          continue;
        const values = readers.map((read) => read(doc) as SortValue);
        const position = limit > 0 ? { leaf: set.leafOrd, doc, values } : undefined;
        if (group === null) {
          alone++;
          offer(position);
        } else if (!leader || comparePositions(keys, position as Position, leader) < 0) {
          groups.set(group, position);
        }
      }
      io.memory?.charge((groups.size - before) * groupBytes, "sort");
    },
  );

  const loners = [...best.sorted()];
  let seen = 0;
  for (const leader of groups.values()) {
    if (++seen % 1024 === 0) while (yieldBudget.due) await yieldBudget.pause();
    offer(leader);
  }
  return { found: best.sorted(), groups: groups.size + alone, leaders: groups, loners };
}
