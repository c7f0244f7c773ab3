// What goes to a thread that builds segments, and what comes back. All of it is plain data.

import { DeletedDocs } from "../codec/deletions.js";
import type { Compression } from "../codec/documents/map.js";
import type { IndexSort } from "../commit/segment-info.js";
import type { Fields } from "../schema/schema.js";
import { Segment, type SegmentShape } from "../segment/segment.js";
import type { DataFile } from "../store/data-file.js";
import { concat } from "../store/file-output.js";
import type { FileRef } from "../store/frames.js";
import type { Io } from "../store/io.js";
import type { SharedTable } from "./shared-table.js";

/** All that it takes to build segments that a writer can take as its own. */
export interface BuildSettings {
  readonly location: string;
  readonly fields: Fields;
  readonly sort: IndexSort | undefined;
  readonly compression: Compression;
  readonly termsPerPage: number;
  readonly maxTokensPerField: number | undefined;
  /** The memory that one builder may buffer documents in. */
  readonly budgetBytes: number;
  /** How many documents of the same load come before these. A large load gets the large layout. */
  readonly docsBefore: number;
  readonly table?: SharedTable;
}

/** A segment's deleted documents, encoded. */
export interface PackedDeletions {
  readonly count: number;
  readonly bytes: Uint8Array;
}

export interface BuiltSegment {
  readonly ref: FileRef;
  readonly shape: SegmentShape;
  /** The file as it is to be stored. Without it, the file is in the store under its name. */
  readonly bytes?: Uint8Array;
  /** The documents that later ones in the same segment have replaced. */
  readonly deletions: PackedDeletions | undefined;
  /** How long its flush took. */
  readonly ms: number;
}

/** What one builder made of its documents. */
export interface Built {
  readonly segments: readonly BuiltSegment[];
  /** The fields that `maxTokensPerField` cut. */
  readonly cuts: readonly { readonly id: string; readonly field: string }[];
  /** The table that it learned, if it was given none, or one that did not suit its documents. */
  readonly table?: SharedTable;
}

export async function packDeletions(
  segment: Segment,
  io: Io,
): Promise<PackedDeletions | undefined> {
  const docs = await segment.deletedDocs(io);
  return (
    docs && { count: segment.maxDoc - segment.numDocs, bytes: concat(docs.encode(segment.id)) }
  );
}

export function withPackedDeletions(
  segment: Segment,
  packed: PackedDeletions | undefined,
): Segment {
  if (!packed) return segment;
  const expected = { segmentId: segment.id, maxDoc: segment.maxDoc, count: packed.count };
  return segment.withDeletions(DeletedDocs.decode(packed.bytes, expected));
}

/** `file` holds the bytes of `built`. */
export function segmentOf(built: BuiltSegment, file: DataFile): Segment {
  return withPackedDeletions(new Segment(file, built.shape), built.deletions);
}
