// Typeahead and approximate vector searches decide what to do next from what all leaves have shown
// so far. When the leaves are dealt out to workers, each share puts those decisions to its peers as
// questions, so that all go on just as one process would. src/distributed/agreement.ts answers
// them.

import { TopK } from "./collectors/top-k.js";

/** Shares that name the same key add up its counts, and keep its lowest cost. */
export type Entry = readonly [key: string, cost: number, count: number];

/** What one share has found, of which only the `limit` first of all shares together matter. */
export interface Tally {
  readonly entries: readonly Entry[];
  readonly limit: number;
  /** Asks only for the entry at the limit. There is none if the shares have fewer. */
  readonly lastOnly?: boolean;
}

export interface Question extends Tally {
  /** Is given the leading entries of all shares. */
  settle(entries: readonly Entry[]): void;
}

/** The other shares of one search, as one part of its query sees them. */
export interface Peers {
  /**
   * Settles the questions, or throws if the answers are not known yet. The search is then run again
   * once they are. So every share must ask the same questions, whatever its own leaves hold.
   */
  agree(name: string, questions: readonly Question[]): void;
  /** A key for a document of the share, which sorts in the order of the commit. */
  keyOf(leaf: number, doc: number): string;
}

export const compareKeys = (a: string, b: string) => (a < b ? -1 : a > b ? 1 : 0);

/** The cheapest first, and of those the commonest. Keys break ties, so arrival never matters. */
export const compareEntries = (a: Entry, b: Entry) =>
  a[1] - b[1] || b[2] - a[2] || compareKeys(a[0], b[0]);

/** The `limit` first entries, once those with the same key are put together. */
export function leaders(entries: Iterable<Entry>, limit: number): Entry[] {
  const byKey = new Map<string, Entry>();
  for (const entry of entries) {
    const [key, cost, count] = entry;
    const known = byKey.get(key);
    byKey.set(key, known ? [key, Math.min(cost, known[1]), count + known[2]] : entry);
  }
  if (limit === 0) return [];
  const top = new TopK(limit, compareEntries);
  for (const entry of byKey.values()) top.offer(entry);
  return top.sorted();
}

/** Asks for the sum of a number over all shares. */
export function sumOf(own: number, settle: (sum: number) => void): Question {
  return { entries: [["", 0, own]], limit: 1, settle: ([entry]) => settle(entry?.[2] ?? 0) };
}

export const addressKey = (leaf: number, doc: number) =>
  `${leaf}`.padStart(7, "0") + `${doc}`.padStart(10, "0");

/** The peers of a search that has all the leaves itself. */
export const ALONE: Peers = {
  agree(_, questions) {
    for (const { entries, limit, lastOnly, settle } of questions)
      settle(leaders(entries, limit).slice(lastOnly ? limit - 1 : 0));
  },
  keyOf: addressKey,
};
