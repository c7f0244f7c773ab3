import type { Reader } from "../reader/reader.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";

/**
 * The index as it would be if a writer committed at one moment. It never changes, and its leaves
 * are open.
 */
export interface WriterView {
  readonly reader: Reader & { readonly leaves: readonly Segment[] };
  /** True if the writer has taken no change since, and nobody has committed. */
  isCurrent(io: Io): Promise<boolean>;
  /**
   * Until this is called, the writer deletes none of the view's files, whether it commits, rolls
   * back or closes.
   */
  release(): Promise<void>;
}
