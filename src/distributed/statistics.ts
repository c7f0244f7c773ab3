// A score depends on how common its terms are in the whole commit. So each share first counts its
// own part, the coordinator adds the counts up, and the shares then score with the sums.

import { withJsonNames } from "../reader/json-leaf.js";
import { openLeaves, type Reader } from "../reader/reader.js";
import { ColumnPasses } from "../search/column-blocks.js";
import { SCORER_BYTES } from "../search/memory.js";
import type { CommitStatistics } from "../search/plans/plan.js";
import { UNSCORED } from "../search/plans/terms.js";
import { compile } from "../search/query/compile.js";
import type { QueryOptions } from "../search/query/options.js";
import type { Query } from "../search/query/query.js";
import type { Io } from "../store/io.js";
import { YieldBudget } from "../store/yield-budget.js";
import { ConflictError } from "../util/errors.js";
import type { Counts } from "./protocol.js";

type Table = Map<string, Map<string, number>>;

/** A field by itself, with a term, or with the number of a pattern. */
const keyOf = (...parts: (string | number)[]) => JSON.stringify(parts);
const listed = (table: Table): Counts => Array.from(table, ([key, row]) => [key, [...row]]);

/** Counts what the query's scores depend on. It reads lexicons, and no postings. */
export async function countStatistics(
  share: Reader,
  query: Query,
  options: QueryOptions,
  io: Io,
): Promise<Counts> {
  const { plan, scorers } = compile(share, query, options);
  io.memory?.charge(scorers * share.leaves.length * SCORER_BYTES, "query");
  const leaves = (await openLeaves(share, io)).map((leaf) => withJsonNames(leaf, share.fields));
  const table: Table = new Map();
  let patterns = 0;
  const statistics: CommitStatistics = {
    field(field) {
      const totals = { docCount: 0, tokens: 0 };
      for (const leaf of leaves) {
        const stats = leaf.terms(field)?.stats;
        totals.docCount += stats?.docCount ?? 0;
        totals.tokens += stats?.sumTotalFreq ?? 0;
      }
      return totals;
    },
    docFreq: (field, term, own) => note(field, term, new Map([[term, own]])),
    nextPattern(field) {
      const pattern = patterns++;
      return (own) => note(field, pattern, own);
    },
  };
  /** Nothing is scored here, so the plans are told that no document has their terms. */
  function note(field: string, clause: string | number, own: ReadonlyMap<string, number>): number {
    if (!table.has(keyOf(field)))
      table.set(keyOf(field), new Map(Object.entries(statistics.field(field))));
    table.set(keyOf(field, clause), new Map(own));
    return 0;
  }
  // Leaves that are ruled out are counted but not searched, which is just what is wanted here.
  const yieldBudget = new YieldBudget(io);
  const columnPasses = new ColumnPasses(yieldBudget);
  const nothing = { leaves: [], blocks: [], secondRound: [], weigh: () => UNSCORED };
  await plan.load(
    { ...nothing, ruledOut: leaves, statistics, columnPasses, yieldBudget, io },
    true,
  );
  return listed(table);
}

export function addStatistics(shares: readonly Counts[]): Counts {
  const table: Table = new Map();
  for (const [key, counts] of shares.flat()) {
    const row = table.get(key) ?? new Map<string, number>();
    table.set(key, row);
    for (const [name, count] of counts) row.set(name, (row.get(name) ?? 0) + count);
  }
  // Of the terms of a clause only the commonest matters, so the others need not be sent back.
  return listed(table).map(([key, counts]) => [
    key,
    JSON.parse(key).length === 1
      ? counts
      : [["highest", counts.reduce((highest, [, count]) => Math.max(highest, count), 0)]],
  ]);
}

/** Lets the plans of one query score with what `addStatistics` gave. */
export function useStatistics(sums: Counts): CommitStatistics {
  const table: Table = new Map(sums.map(([key, counts]) => [key, new Map(counts)]));
  const countOf = (key: string, name: string) => {
    const count = table.get(key)?.get(name);
    if (count !== undefined) return count;
    throw new ConflictError("this worker analyzes the query differently from the others");
  };
  let patterns = 0;
  return {
    field: (field) => ({
      docCount: countOf(keyOf(field), "docCount"),
      tokens: countOf(keyOf(field), "tokens"),
    }),
    docFreq: (field, term) => countOf(keyOf(field, term), "highest"),
    nextPattern(field) {
      const key = keyOf(field, patterns++);
      return () => countOf(key, "highest");
    },
  };
}
