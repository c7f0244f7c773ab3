import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";

const RUN_BYTES = 512 * 1024;

/**
 * Reads `count` consecutive blocks in large runs, past the cache and one run ahead of the caller.
 * Block b lies from `offsetOf(b)` to `offsetOf(b + 1)`.
 */
export async function* scanBlocks(
  file: DataFile,
  count: number,
  offsetOf: (block: number) => number,
  io: Io,
): AsyncGenerator<{ block: number; bytes: Uint8Array }> {
  const start = (first: number) => {
    let end = first + 1;
    while (end < count && offsetOf(end + 1) - offsetOf(first) <= RUN_BYTES) end++;
    const bytes = file.read(offsetOf(first), offsetOf(end) - offsetOf(first), io);
    // The caller may stop before it gets to this run.
    bytes.catch(() => {});
    return { first, end, bytes };
  };
  for (let next = count > 0 ? start(0) : undefined; next; ) {
    const { first, end } = next;
    const bytes = await next.bytes;
    next = end < count ? start(end) : undefined;
    const base = offsetOf(first);
    for (let block = first; block < end; block++) {
      yield { block, bytes: bytes.subarray(offsetOf(block) - base, offsetOf(block + 1) - base) };
    }
  }
}
