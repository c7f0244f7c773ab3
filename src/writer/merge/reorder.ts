import type { Leaf } from "../../segment/leaf.js";
import { DROPPED, type MergeJob } from "./job.js";

const BATCH_DOCS = 256;

/** Something that every document has one of, and that can only be read in the order of its leaf. */
export interface PerDocument<T> {
  /** One value for each document, deleted ones too, in batches. */
  scan(leaf: Leaf): AsyncIterable<readonly T[]>;
  /** Makes a value that will wait for long independent of its batch. */
  detach?(value: T): T;
  byteLength(value: T): number;
}

function ascends(newDocs: Int32Array): boolean {
  for (let doc = 0, last = DROPPED; doc < newDocs.length; doc++) {
    if (newDocs[doc] === DROPPED) continue;
    if (newDocs[doc] < last) return false;
    last = newDocs[doc];
  }
  return true;
}

async function* kept<T>(
  leaf: Leaf,
  newDocs: Int32Array,
  source: PerDocument<T>,
): AsyncGenerator<T[]> {
  let first = 0;
  for await (const batch of source.scan(leaf)) {
    yield batch.filter((_, i) => newDocs[first + i] !== DROPPED);
    first += batch.length;
  }
}

/**
 * Reads a leaf as often as it takes, each time keeping as many of the next documents as fit in
 * `maxBytes`.
 */
async function* keptInPasses<T>(
  leaf: Leaf,
  newDocs: Int32Array,
  source: PerDocument<T>,
  { maxDoc, maxBytes }: { maxDoc: number; maxBytes: number },
): AsyncGenerator<T[]> {
  for (let from = 0, to = maxDoc; from < maxDoc; from = to, to = maxDoc) {
    const waiting = new Map<number, T>();
    let bytes = 0;
    let doc = 0;
    for await (const batch of source.scan(leaf)) {
      for (const value of batch) {
        const newDoc = newDocs[doc++];
        if (newDoc < from || newDoc >= to) continue;
        waiting.set(newDoc, source.detach?.(value) ?? value);
        bytes += source.byteLength(value);
      }
      while (bytes > maxBytes && waiting.size > BATCH_DOCS) {
        const order = Int32Array.from(waiting.keys()).sort();
        const late = order.subarray((3 * order.length) >>> 2);
        to = late[0];
        for (const newDoc of late) {
          bytes -= source.byteLength(waiting.get(newDoc) as T);
          waiting.delete(newDoc);
        }
      }
    }
    yield Array.from(Int32Array.from(waiting.keys()).sort(), (newDoc) => waiting.get(newDoc) as T);
  }
}

/**
 * The values of the documents that a merge keeps, in batches, in the order of their new numbers.
 */
export async function* inNewOrder<T>(job: MergeJob, source: PerDocument<T>): AsyncGenerator<T[]> {
  const { leaves, newDocs, maxDoc } = job;
  if (!job.reordered) {
    for (const [i, leaf] of leaves.entries()) yield* kept(leaf, newDocs[i], source);
    return;
  }
  const inOrder = newDocs.map(ascends);
  const maxBytes = job.workBytes / inOrder.filter((ordered) => !ordered).length;
  const leafOf = new Int32Array(maxDoc);
  const streams = leaves.map((leaf, i) => {
    for (const newDoc of newDocs[i]) if (newDoc !== DROPPED) leafOf[newDoc] = i;
    const batches = inOrder[i]
      ? kept(leaf, newDocs[i], source)
      : keptInPasses(leaf, newDocs[i], source, { maxDoc, maxBytes });
    return { batches, values: [] as T[], taken: 0 };
  });
  for (let first = 0; first < maxDoc; first += BATCH_DOCS) {
    const batch: T[] = [];
    for (const leaf of leafOf.subarray(first, first + BATCH_DOCS)) {
      const stream = streams[leaf];
      while (stream.taken === stream.values.length) {
        stream.values = [];
        stream.values = (await stream.batches.next()).value;
        stream.taken = 0;
      }
      batch.push(stream.values[stream.taken++]);
    }
    yield batch;
  }
}
