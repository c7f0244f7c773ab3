// Puts together what the shares have found, into what one process would have found.

import type { FacetResult } from "../search/collectors/facets/counters.js";
import type { FacetPlan } from "../search/collectors/facets/facets.js";
import {
  comparePositions,
  type Position,
  type SortKey,
  type SortValue,
} from "../search/collectors/sort/order.js";
import { TopK } from "../search/collectors/top-k.js";
import { ENTRY_BYTES } from "../search/memory.js";
import { positionOf, type RankedDoc } from "../search/rank.js";
import type { YieldBudget } from "../store/yield-budget.js";
import type { Ranked } from "./protocol.js";

/** The first `wanted` hits that follow `after`, and the total. */
export async function mergeHits(
  shares: readonly Ranked[],
  { keys, wanted, after }: { keys: readonly SortKey[]; wanted: number; after?: Position },
  yieldBudget: YieldBudget,
): Promise<Pick<Ranked, "best" | "total" | "totalExact">> {
  const compare = (a: RankedDoc, b: RankedDoc) =>
    comparePositions(keys, positionOf(a), positionOf(b));
  const best = new TopK<RankedDoc>(Math.max(1, wanted), compare);
  const leaders = new Map<SortValue, RankedDoc | null>();
  for (const share of shares) {
    while (yieldBudget.due) await yieldBudget.pause();
    for (const hit of share.best) best.offer(hit);
    const before = leaders.size;
    for (const [value, first] of share.groups ?? []) {
      const leader = leaders.get(value);
      if (!leader || (first && compare(first, leader) < 0)) leaders.set(value, first);
    }
    yieldBudget.io.memory?.charge((leaders.size - before) * ENTRY_BYTES, "sort");
  }
  for (const leader of leaders.values())
    if (leader && (!after || comparePositions(keys, positionOf(leader), after) > 0))
      best.offer(leader);
  return {
    best: best.sorted(),
    total: shares.reduce((sum, { total }) => sum + total, leaders.size),
    totalExact: shares.every(({ totalExact }) => totalExact),
  };
}

/** Shares return all their counts, not only the highest, so that the top values are exact. */
export async function mergeFacets(
  shares: readonly Ranked[],
  plans: readonly FacetPlan[],
  yieldBudget: YieldBudget,
): Promise<Record<string, FacetResult>> {
  const results: [string, FacetResult][] = [];
  for (const [i, { name, counters }] of plans.entries()) {
    const parts = shares.map(({ facets }) => (facets as NonNullable<typeof facets>)[i]);
    const missing = parts.reduce((sum, part) => sum + part.missing, 0);
    const result: FacetResult = { buckets: [], missing };
    for (const [k, counter] of counters.entries()) {
      for (const part of parts) {
        while (yieldBudget.due) await yieldBudget.pause();
        const before = counter.byteLength ?? 0;
        counter.merge(part.counters[k]);
        yieldBudget.io.memory?.charge((counter.byteLength ?? 0) - before, "facets");
      }
      Object.assign(result, await counter.result(yieldBudget));
    }
    results.push([name, result]);
  }
  return Object.fromEntries(results);
}
