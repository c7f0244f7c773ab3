import type { LimitFunction } from "p-limit";
import { onAbort } from "./abort.js";

/**
 * Runs `task` when `limit` has room for it. An abort ends the wait, and the task is then never run.
 * Once the task has begun, it is up to the task to heed the signal.
 */
export function inTurn<T>(
  limit: LimitFunction,
  signal: AbortSignal | undefined,
  task: () => Promise<T>,
): Promise<T> {
  if (!signal) return limit(task);
  return new Promise((resolve, reject) => {
    const stopWatching = onAbort(signal, () => reject(signal.reason));
    limit(() => {
      stopWatching();
      signal.throwIfAborted();
      return task();
    }).then(resolve, reject);
  });
}
