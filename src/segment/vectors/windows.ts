import type { BitSet } from "../../codec/bit-set.js";

/** The members of a set, ascending. */
export function listOf(docs: BitSet): Int32Array {
  const list = new Int32Array(docs.count());
  for (let i = 0, doc = -1; i < list.length; i++) {
    doc = docs.next(doc + 1);
    list[i] = doc;
  }
  return list;
}

/** So few ranges go side by side, and the gaps between them are not read. */
const MIN_SPARSE_WINDOW = 32;

/**
 * How many of `wanted` vectors, which are spread among `span`, to read at once if `perWindow` fit
 * in memory. The vectors between those that are wanted may be read along with them.
 */
export function sparseWindow(perWindow: number, wanted: number, span: number): number {
  return Math.max(Math.min(perWindow, MIN_SPARSE_WINDOW), (perWindow * wanted) / span);
}

/**
 * Reads the vectors of many documents, `perWindow` at a time and one window ahead of the caller.
 */
export async function* vectorWindows(
  docs: Int32Array,
  perWindow: number,
  read: (docs: Int32Array) => Uint8Array | Promise<Uint8Array>,
): AsyncGenerator<{ docs: Int32Array; rows: Uint8Array }> {
  const step = Math.max(1, Math.floor(perWindow));
  const start = (first: number) => {
    if (first >= docs.length) return undefined;
    const window = docs.subarray(first, first + step);
    const rows = Promise.resolve(read(window));
    // The caller may stop before it gets to this window.
    rows.catch(() => {});
    return { first, window, rows };
  };
  for (let next = start(0); next; ) {
    const { first, window } = next;
    const rows = await next.rows;
    next = start(first + step);
    yield { docs: window, rows };
  }
}
