import type { Lease } from "../commit/lease.js";
import type { Manifest } from "../commit/manifest.js";
import type { ReaderManager } from "../reader/reader-manager.js";
import type { Emit } from "./events.js";
import type { MergeBudget } from "./merge/claims.js";
import type { WriterSettings } from "./settings.js";
import type { WriterSchema } from "./writer-schema.js";

/** All that an `IndexWriter` starts from. */
export interface WriterSetup extends Omit<WriterSettings, "onEvent"> {
  readonly readers: ReaderManager;
  readonly schema: WriterSchema;
  /** The first commit drops all that the index holds, and sets its schema and sort anew. */
  readonly replace?: boolean;
  readonly lease?: Lease;
  /** Limits the size of merges. Without it, the writer runs all that its policy wants. */
  readonly mergeBudget?: MergeBudget;
  readonly emit: Emit;
  /** Called after each commit that is applied. */
  onCommit(manifest: Manifest): void;
}
