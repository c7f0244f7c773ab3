import type { Compression } from "../codec/documents/map.js";
import type { IndexSort } from "../commit/segment-info.js";
import type { Fields } from "../schema/schema.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";
import type { DocMap } from "./merge/job.js";
import type { Staging } from "./staging.js";

/** The part of `Staging` that flushes and merges use. A worker thread has its own. */
export type FileMaker = Pick<Staging, "writeFile" | "writeSegment" | "store">;

/** Returns `undefined` to leave a merge to the writer's own thread. */
export type MergeElsewhere = (
  sources: readonly Segment[],
  layout: { readonly fields: Fields; readonly sort?: IndexSort },
  context: WriterContext,
  io: Io,
) => Promise<{ segment: Segment; map: DocMap } | undefined>;

/** A `WriterContext` as far as making a segment needs it. */
export type SegmentContext = Omit<WriterContext, "staging"> & { readonly staging: FileMaker };

/** What flushes, merges and edits need from their writer in order to make files. */
export interface WriterContext {
  readonly staging: Staging;
  /** The most terms in one block of a term dictionary. */
  readonly termsPerPage: number;
  /** How stored documents are compressed. Without it, merges keep what their sources have. */
  readonly compression?: Compression;
  /** The memory that one merge, or one pass of edits over the segments, may work in. */
  readonly workBytes: number;
  /** Runs large merges away from the writer's thread. */
  elsewhere?: { readonly merge: MergeElsewhere; readonly atOnce: number };
}
