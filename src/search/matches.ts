import { Bits } from "../codec/bits.js";
import { openLeaves, type Reader } from "../reader/reader.js";
import type { Leaf } from "../segment/leaf.js";
import type { Io } from "../store/io.js";
import type { Plan } from "./plans/plan.js";
import { compile, type QueryScope } from "./query/compile.js";
import type { Query } from "./query/query.js";

/** Counts the matches of a plan that is loaded. */
export function countMatches(plan: Plan, leaves: readonly Leaf[]): number {
  return leaves.reduce((sum, leaf, i) => sum + (plan.scorer(i)?.count(leaf.maxDoc, leaf.deleted) ?? 0), 0);
}

export async function count(reader: Reader, query: Query, io: Io): Promise<number> {
  const plan = compile(reader, query);
  const leaves = await openLeaves(reader, io);
  await plan.load(leaves, false, io);
  return countMatches(plan, leaves);
}

/** Throws if the query is not valid. */
export function checkQuery(scope: QueryScope, query: Query): void {
  compile(scope, query);
}

/** The live documents of one leaf that match. */
export async function matchingDocs(scope: QueryScope, query: Query, leaf: Leaf, io: Io): Promise<Bits> {
  const plan = compile(scope, query);
  await plan.load([leaf], false, io);
  return plan.scorer(0)?.liveMatches(leaf.maxDoc, leaf.deleted) ?? new Bits(leaf.maxDoc);
}
