import type { Staging } from "./staging.js";

/** What every part of a writer needs in order to make files. */
export interface WriterContext {
  readonly staging: Staging;
  readonly termsPerPage: number;
  /** The memory that one merge, or one pass of edits over the segments, may work in. */
  readonly workBytes: number;
}
