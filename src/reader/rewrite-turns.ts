import pLimit, { type LimitFunction } from "p-limit";
import type { Io } from "../store/io.js";
import { takeTurn } from "../util/take-turn.js";

const TURN_MS = 8;

const turns = new WeakMap<Io, { limit: LimitFunction; since: number }>();

/**
 * Runs the rewrites of one call's long postings lists one after another, and lets timers and other
 * calls run between them. A query may ask a filtered view for thousands of lists at once, and would
 * otherwise hold the thread until all are done, far past its timeout.
 */
export function rewriteInTurn<T>(io: Io, rewrite: () => Promise<T> | T): Promise<T> | T {
  const { signal } = io;
  if (!signal) return rewrite();
  const turn = turns.get(io) ?? { limit: pLimit(1), since: performance.now() };
  turns.set(io, turn);
  return turn.limit(async () => {
    if (performance.now() - turn.since > TURN_MS) {
      await takeTurn(signal);
      turn.since = performance.now();
    }
    signal.throwIfAborted();
    return rewrite();
  });
}
