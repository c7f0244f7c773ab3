import { onAbort } from "./abort.js";

/** Stops waiting for `work` when the signal aborts. The work itself goes on. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    work.then(resolve, reject).finally(onAbort(signal, () => reject(signal.reason)));
  });
}

/**
 * Like `Promise.all`, but waits for every promise to settle before it rejects, so that no write is
 * still under way when the caller sees the error.
 */
export async function allEnded<T>(work: readonly (Promise<T> | T)[]): Promise<T[]> {
  return (await Promise.allSettled(work)).map((result) => {
    if (result.status === "rejected") throw result.reason;
    return result.value;
  });
}

/** Calls `load` the first time only. Even a module that is loaded takes `import()` long to find. */
export function lazily<T>(load: () => Promise<T>): () => Promise<T> {
  let loading: Promise<T> | undefined;
  return () => {
    loading ??= load();
    return loading;
  };
}
