import pLimit, { type LimitFunction } from "p-limit";
import type { Io } from "../store/io.js";
import { YieldBudget } from "../store/yield-budget.js";

const turns = new WeakMap<Io, { limit: LimitFunction; budget: YieldBudget }>();

/**
 * Runs the rewrites of one call's long postings lists one after another, and lets timers and other
 * calls run between them. A query may ask a filtered view for thousands of lists at once, and would
 * otherwise hold the thread until all are done, far past its timeout.
 */
export function rewriteInTurn<T>(io: Io, rewrite: () => Promise<T> | T): Promise<T> | T {
  const { signal } = io;
  if (!signal) return rewrite();
  const turn = turns.get(io) ?? { limit: pLimit(1), budget: new YieldBudget(io) };
  turns.set(io, turn);
  return turn.limit(async () => {
    if (turn.budget.due) await turn.budget.pause();
    signal.throwIfAborted();
    return rewrite();
  });
}
