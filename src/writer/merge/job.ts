import type { Compression } from "../../codec/documents/map.js";
import type { Leaf } from "../../segment/leaf.js";
import type { SegmentOutput } from "../../segment/segment-output.js";
import type { Io } from "../../store/io.js";

export const DROPPED = -1;

/** Where the documents of some leaves go in the segment that they are merged into. */
export interface DocMap {
  readonly maxDoc: number;
  /** For each leaf, the new number of each of its documents, or DROPPED. */
  readonly newDocs: readonly Int32Array[];
  /**
   * Under an index sort the new numbers come in any order. Otherwise they ascend, leaf after leaf.
   */
  readonly reordered: boolean;
}

/** What every part of one merge works with. */
export interface MergeJob extends DocMap {
  readonly leaves: readonly Leaf[];
  readonly out: SegmentOutput;
  readonly termsPerPage: number;
  readonly compression?: Compression;
  /** What one part of the merge may hold at a time, beyond a run of blocks from each leaf. */
  readonly workBytes: number;
  readonly io: Io;
}

/** Puts the live documents of each leaf after those of the leaf before. */
export function appendLeaves(leaves: readonly Leaf[]): DocMap {
  let maxDoc = 0;
  const newDocs = leaves.map((leaf) => {
    const docs = new Int32Array(leaf.maxDoc);
    for (let doc = 0; doc < docs.length; doc++)
      docs[doc] = leaf.deleted?.has(doc) ? DROPPED : maxDoc++;
    return docs;
  });
  return { maxDoc, newDocs, reordered: false };
}
