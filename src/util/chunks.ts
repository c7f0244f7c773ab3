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

export function concat(chunks: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  let at = 0;
  for (const chunk of chunks) {
    whole.set(chunk, at);
    at += chunk.length;
  }
  return whole;
}

/**
 * Copies chunks into pieces of `size` bytes. Only the last may be shorter, and it is empty only if
 * there were no bytes at all.
 */
export async function* cutInto(
  size: number,
  chunks: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const held: Uint8Array[] = [];
  let total = 0;
  for await (const chunk of chunks) {
    for (let done = 0; done < chunk.length; ) {
      const slice = chunk.subarray(done, done + size - (total % size));
      held.push(new Uint8Array(slice));
      done += slice.length;
      total += slice.length;
      if (total % size === 0) yield concat(held.splice(0));
    }
  }
  if (held.length > 0 || total === 0) yield concat(held);
}
