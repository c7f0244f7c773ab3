const watchers = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `stop` when the signal aborts, or at once if it has, and returns a function that ends the
 * watch. All watches of a signal share one listener: a call sends many requests side by side, and
 * Node warns of a leak at eleven.
 */
export function onAbort(signal: AbortSignal | undefined, stop: () => void): () => void {
  if (signal?.aborted) stop();
  if (!signal || signal.aborted) return () => {};
  const stops = watchers.get(signal) ?? new Set();
  if (stops.size === 0) {
    watchers.set(signal, stops);
    signal.addEventListener("abort", stopAll);
  }
  stops.add(stop);
  return () => {
    if (stops.delete(stop) && stops.size === 0) signal.removeEventListener("abort", stopAll);
  };
}

function stopAll(event: Event): void {
  for (const stop of watchers.get(event.target as AbortSignal) ?? []) stop();
}

/** Runs `work` with a controller of its own, which also aborts when `signal` does. */
export async function withController<T>(
  signal: AbortSignal | undefined,
  work: (controller: AbortController) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const unwatch = onAbort(signal, () => controller.abort(signal?.reason));
  try {
    return await work(controller);
  } finally {
    unwatch();
  }
}
