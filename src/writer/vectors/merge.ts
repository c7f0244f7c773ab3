import { type VectorShape, vectorBytes } from "../../codec/vectors/workspace.js";
import { DROPPED, type MergeJob } from "../merge/job.js";
import { writeVectors } from "./write.js";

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
  for (let doc = 0, i = 0; i < count; doc++) if (leafOf[doc] !== DROPPED) docs[i++] = doc;

  const size = vectorBytes(shape);
  const read = async (wanted: Int32Array) => {
    const places = sources.map((): number[] => []);
    for (const [place, doc] of wanted.entries()) places[leafOf[doc]].push(place);
    const oldOf = (place: number) => oldDocs[wanted[place]];
    const parts = await Promise.all(sources.map((vectors, leaf) => vectors?.read(places[leaf].map(oldOf), io)));
    const whole = parts.find((part) => part?.length === wanted.length * size);
    if (whole) return whole;
    const rows = new Uint8Array(wanted.length * size);
    for (const [leaf, part] of parts.entries()) {
      for (const [i, place] of places[leaf].entries()) {
        rows.set((part as Uint8Array).subarray(i * size, (i + 1) * size), place * size);
      }
    }
    return rows;
  };
  await writeVectors(out, name, { shape, docs, read, memoryBytes: job.workBytes }, io.signal);
}
