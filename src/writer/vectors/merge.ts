import { type VectorShape, vectorBytes } from "../../codec/vectors/workspace.js";
import type { Vectors } from "../../segment/leaf.js";
import { sparseWindow, vectorWindows } from "../../segment/vectors/windows.js";
import { DROPPED, type MergeJob } from "../merge/job.js";
import { windowBytesFor, writeVectors } from "./write.js";

/** Clusters the vectors that survive anew. The new document numbers may be in any order. */
export async function mergeVectors(job: MergeJob, name: string, shape: VectorShape): Promise<void> {
  const { leaves, newDocs, maxDoc, out, io } = job;
  const sources = leaves.map((leaf) => leaf.vectors(name));
  if (!sources.some(Boolean)) return;
  const leafOf = new Int32Array(maxDoc).fill(DROPPED);
  const oldDocs = new Int32Array(maxDoc);
  let count = 0;
  for (const [leaf, vectors] of sources.entries()) {
    for (const doc of vectors?.docs ?? []) {
      if (newDocs[leaf][doc] === DROPPED) continue;
      leafOf[newDocs[leaf][doc]] = leaf;
      oldDocs[newDocs[leaf][doc]] = doc;
      count++;
    }
  }
  const docs = new Int32Array(count);
  const latest = new Int32Array(leaves.length);
  let scattered = false;
  for (let doc = 0, i = 0; i < count; doc++) {
    if (leafOf[doc] === DROPPED) continue;
    docs[i++] = doc;
    scattered ||= oldDocs[doc] < latest[leafOf[doc]];
    latest[leafOf[doc]] = oldDocs[doc];
  }

  const size = vectorBytes(shape);
  const perRead = windowBytesFor(job.workBytes) / size;
  /**
   * Copies one leaf's vectors to their places. They are read in the order in which they lie, a
   * bounded span at a time.
   */
  const gather = async (vectors: Vectors, places: Map<number, number>, rows: Uint8Array) => {
    const olds = Int32Array.from(places.keys()).sort();
    const span = ((olds[olds.length - 1] - olds[0] + 1) * vectors.count) / vectors.docs.size;
    const perWindow = sparseWindow((perRead * olds.length * size) / rows.length, olds.length, span);
    for await (const window of vectorWindows(olds, Math.ceil(perWindow), (some) =>
      vectors.read(some, io),
    )) {
      for (const [i, old] of window.docs.entries()) {
        rows.set(
          window.rows.subarray(i * size, (i + 1) * size),
          (places.get(old) as number) * size,
        );
      }
    }
  };
  const read = async (wanted: Int32Array) => {
    const places = sources.map(() => new Map<number, number>());
    for (const [place, doc] of wanted.entries()) places[leafOf[doc]].set(oldDocs[doc], place);
    const rows = new Uint8Array(wanted.length * size);
    await Promise.all(
      sources.map(
        (from, leaf) => from && places[leaf].size > 0 && gather(from, places[leaf], rows),
      ),
    );
    return rows;
  };
  await writeVectors(
    out,
    name,
    { shape, docs, read, scattered, memoryBytes: job.workBytes },
    io.signal,
  );
}
