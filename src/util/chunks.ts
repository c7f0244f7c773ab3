import { abortable } from "./promises.js";

/** Yields the chunks, and stops with the signal's reason even if the producer has stalled. */
export async function* untilAborted<T>(
  chunks: AsyncIterable<T> | Iterable<T>,
  signal: AbortSignal | undefined,
): AsyncGenerator<T> {
  signal?.throwIfAborted();
  const source = (async function* () {
    yield* chunks;
  })();
  try {
    for (;;) {
      const next = await abortable(source.next(), signal);
      signal?.throwIfAborted();
      if (next.done) return;
      yield next.value;
    }
  } finally {
    // Not awaited: a stalled producer would handle `return` only after its next chunk.
    source.return().catch(() => {});
  }
}
