import type { Compression } from "../codec/documents/map.js";
import type { Staging } from "./staging.js";

/** The part of `Staging` that flushes and merges use. A worker thread has its own. */
export type FileMaker = Pick<Staging, "writeFile" | "writeSegment" | "store">;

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
  /** Whether large merges run on a worker thread. */
  readonly mergesOnThreads?: boolean;
}
