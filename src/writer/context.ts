import type { Compression } from "../codec/documents/map.js";
import type { Staging } from "./staging.js";

/** What flushes, merges and edits need from their writer in order to make files. */
export interface WriterContext {
  readonly staging: Staging;
  /** The most terms in one block of a term dictionary. */
  readonly termsPerPage: number;
  /** How stored documents are compressed. Without it, merges keep what their sources have. */
  readonly compression?: Compression;
  /** The memory that one merge, or one pass of edits over the segments, may work in. */
  readonly workBytes: number;
}
