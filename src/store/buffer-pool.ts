import type { Directory } from "./directory.js";

/**
 * The `read` methods that are given `into`. That of a wrapper or a subclass is never among them: it
 * might keep the bytes that it returns, and the caller writes over those.
 */
export const BORROWERS = new WeakSet<Directory["read"]>();

const LOANS = new WeakMap<Uint8Array, () => () => void>();

/**
 * If a chunk has been lent, its memory stays as it is until the result is called. Any other chunk
 * must be copied.
 */
export function keep(chunk: Uint8Array): (() => void) | undefined {
  return LOANS.get(chunk)?.();
}

/**
 * Large buffers that a transfer has finished with. New ones would outlive the young generation, and
 * every 64 MB of them costs a full garbage collection.
 */
export class BufferPool {
  private buffers: Uint8Array[] = [];

  /** Its content is whatever its last user left. */
  take(length: number): Uint8Array {
    const place = this.buffers.findIndex((buffer) => buffer.length === length);
    return place < 0 ? new Uint8Array(length) : this.buffers.splice(place, 1)[0];
  }

  /** Nothing may read or write the buffer any more. */
  give(buffer: Uint8Array): void {
    this.buffers.push(buffer);
  }

  /**
   * Lets others `keep` a chunk that lies in `buffer`, which comes back when they and the result
   * have let go of it.
   */
  lend(chunk: Uint8Array, buffer: Uint8Array): () => void {
    let holders = 0;
    const hold = () => {
      holders++;
      return () => {
        if (--holders > 0) return;
        LOANS.delete(chunk);
        this.give(buffer);
      };
    };
    LOANS.set(chunk, hold);
    return hold();
  }

  clear(): void {
    this.buffers = [];
  }
}
