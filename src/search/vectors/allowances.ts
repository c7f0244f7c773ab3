import { compareKeys, type Entry, type Peers } from "../peers.js";

/** Vectors of one leaf that are visited together: a cluster, or all that are compared exactly. */
export interface Batch {
  readonly leaf: number;
  /** Infinite for those that are compared exactly. */
  readonly closeness: number;
  readonly count: number;
}

/**
 * Deals `maxVisited` out to the leaves. The batches of all leaves are taken closest first, so that
 * the limit cuts off the least likely. Returns how many vectors each leaf may visit.
 */
export function allowancesOf(
  batches: readonly Batch[],
  maxVisited: number,
  peers: Peers,
  name: string,
): Map<number, number> {
  const entries = batches.map(
    ({ leaf, closeness, count }, i): Entry => [peers.keyOf(leaf, i), -closeness, count],
  );
  const leaves = new Map(entries.map(([key], i) => [key, batches[i].leaf]));
  const allowances = new Map(batches.map(({ leaf }) => [leaf, 0]));
  const settle = (all: readonly Entry[]) => {
    let left = maxVisited;
    for (const [key, , count] of all.toSorted((a, b) => a[1] - b[1] || compareKeys(a[0], b[0]))) {
      const leaf = leaves.get(key);
      const taken = Math.min(count, left);
      if (leaf !== undefined) allowances.set(leaf, (allowances.get(leaf) ?? 0) + taken);
      left -= taken;
    }
  };
  peers.agree(name, [{ entries, limit: Number.POSITIVE_INFINITY, settle }]);
  return allowances;
}
