import { is, isRecord, type Rules, rule } from "../util/options.js";
import type { WriterEvent } from "./events.js";
import type { MergePolicy } from "./merge/policy.js";

/** How a writer buffers, flushes and merges. None of it is stored in the index. */
export interface WriterSettings {
  /** The memory for buffered changes, including what flushing them takes. The default is 128. */
  ramBudgetMb?: number;
  /** Also flushes when this many documents are buffered. */
  maxBufferedDocs?: number;
  /**
   * Also flushes when this many deletes, undeletes and updates are buffered. Each id or query
   * counts as one.
   */
  maxBufferedDeletes?: number;
  /**
   * Indexes only so many tokens of each text field, and sends a `truncated` event for each field
   * that has more.
   */
  maxTokensPerField?: number;
  /**
   * Chooses the segments to merge in the background. The default is a `TieredMergePolicy` from
   * `varve/expert`.
   */
  mergePolicy?: MergePolicy;
  /**
   * The most terms in a block. Fewer make lookups read less, and opening a segment read more. The
   * default is 64.
   */
  termBlockSize?: number;
  /**
   * How stored documents are compressed. `best` makes them about as small as gzip does, and each
   * hit slower to fetch. The default is what most documents of the index have, at first `fast`.
   */
  compression?: "fast" | "best";
  /**
   * With more than one, so many worker threads invert and encode long runs of puts, within one
   * `ramBudgetMb`, and large merges run on a thread too. The default is 1.
   */
  threads?: number;
  /** Is told of flushes, merges, commits and cut fields. What it throws is ignored. */
  onEvent?: (event: WriterEvent) => void;
}

export const SETTINGS_RULES: Rules<WriterSettings> = {
  ramBudgetMb: rule(
    "a number above 0, up to 2048",
    (mb) => typeof mb === "number" && mb > 0 && mb <= 2048,
  ),
  maxBufferedDocs: is.integer(1),
  maxBufferedDeletes: is.integer(1),
  maxTokensPerField: is.integer(1),
  mergePolicy: rule(
    "a merge policy",
    (policy) => isRecord(policy) && typeof policy.select === "function",
  ),
  compression: is.oneOf("fast", "best"),
  threads: is.integer(1, 256),
  termBlockSize: is.integer(1, 4096),
  onEvent: is.function,
};
