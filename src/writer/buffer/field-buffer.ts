import type { IndexedValue } from "../../schema/values.js";
import type { SegmentOutput } from "../../segment/segment-output.js";

/** What the writer holds of one field, for the documents that it has not flushed. */
export interface FieldBuffer {
  readonly byteLength: number;
  /** The memory that `write` needs besides, while it runs. */
  readonly flushBytes?: number;
  /**
   * Runs a user's analyzer, and so may throw. All fields do this for a document before any of them
   * keeps it.
   */
  analyze?(values: readonly IndexedValue[]): void;
  /** Forgets what `analyze` did, because a field threw. */
  abandon?(): void;
  /**
   * Forgets what `analyze` found beyond the first `limit` tokens, and tells whether there was
   * anything.
   */
  keepTokens?(limit: number): boolean;
  /** Keeps the next document, which may have no values. It cannot fail. */
  add(values: readonly IndexedValue[]): void;
  /** Writes the field's sections, and changes nothing: a flush that fails can be repeated. */
  write(out: SegmentOutput, termsPerPage: number): Promise<void>;
}
