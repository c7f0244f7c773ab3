import { BitSet } from "../codec/bit-set.js";
import type { Reader } from "../reader/reader.js";
import type { Schema } from "../schema/schema.js";
import type { Leaf } from "../segment/leaf.js";
import type { Io } from "../store/io.js";
import { YieldBudget } from "../store/yield-budget.js";
import type { Rules } from "../util/options.js";
import { countMatches } from "./match-sets.js";
import { withMemory } from "./memory.js";
import type { CompletelyBounded } from "./plans/plan.js";
import { compile, type QueryScope } from "./query/compile.js";
import { QUERY_RULES, type QueryOptions } from "./query/options.js";
import { PreparedQuery } from "./query/prepared.js";
import type { Query } from "./query/query.js";
import { checkSelection } from "./query/selection.js";
import { STOPPABLE, type Stoppable } from "./stopping.js";

/** The options of a search that decide what matches. */
export interface CountOptions<S extends Schema = Schema> extends QueryOptions<S>, Stoppable {}

export const COUNT_RULES: Rules<CountOptions> = { ...STOPPABLE, ...QUERY_RULES };

export async function count(
  reader: Reader,
  query: Query,
  options: CountOptions,
  io: Io,
): Promise<number> {
  const prepared = new PreparedQuery(reader, query, options);
  return await withMemory(io, options, async () => {
    const leaves = await prepared.open(reader.leaves, false, io);
    await prepared.load(io, { matches: "count", byScore: false });
    await prepared.partial?.loadMatches(true);
    return await countMatches(prepared, leaves, new YieldBudget(io));
  });
}

/** Throws if the query is not valid. */
export function checkViewQuery(scope: QueryScope, query: Query): void {
  new PreparedQuery(scope, query);
}

/**
 * Throws if the query is not valid, or is unsafe for choosing the documents to delete or update.
 */
export function checkQuery(scope: QueryScope, query: Query): void {
  checkViewQuery(scope, query);
  checkSelection(query);
}

/** Whether all or none of a segment's documents match, if its bounds alone can tell. */
export function matchByBounds(
  scope: QueryScope,
  query: Query,
  segment: CompletelyBounded,
): "all" | "none" | undefined {
  const { plan } = compile(scope, query, {});
  if (!plan.mayMatch(segment)) return "none";
  return plan.matchesAll?.(segment) ? "all" : undefined;
}

/** The live documents of one leaf that match. */
export async function matchingDocs(
  scope: QueryScope,
  query: Query,
  leaf: Leaf,
  io: Io,
): Promise<BitSet> {
  const prepared = new PreparedQuery(scope, query);
  const { maxDoc } = leaf;
  // A `Leaf` does not know its column bounds, so it claims the widest and is never skipped.
  const bounds = () => [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY] as const;
  await prepared.open(
    [{ maxDoc, numDocs: maxDoc, sort: undefined, bounds, open: () => leaf }],
    false,
    io,
  );
  await prepared.load(io);
  return prepared.matches(0) ?? new BitSet(maxDoc);
}
