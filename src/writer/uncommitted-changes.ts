import { joinFields } from "../schema/schema.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import type { BufferedChanges } from "./buffered-changes.js";
import type { WriterContext } from "./context.js";
import type { FlushReason } from "./events.js";
import { type Flushed, FlushedChanges } from "./flushed-changes.js";
import type { Layout } from "./merge/merge.js";
import type { Merger } from "./merge/merger.js";
import type { EditRequest } from "./write.js";

/**
 * All that an `IndexWriter` has taken and not committed: what is still in its buffer, and what it
 * has flushed. The writer adds to it, and its `CommitStep` empties it.
 */
export class UncommittedChanges {
  flushed: FlushedChanges;
  /** Goes up with every call that changes what a reader of the writer would see. */
  version = 0;

  constructor(
    readonly buffered: BufferedChanges,
    private readonly context: WriterContext,
    private readonly merger: Merger,
  ) {
    this.flushed = new FlushedChanges(context);
  }

  get isEmpty(): boolean {
    return this.buffered.isEmpty && this.flushed.isEmpty;
  }

  /** The fields that the writer's own segments may have, and their sort. */
  get layout(): Layout {
    const { scope, sort } = this.buffered.schema;
    const fields = joinFields(scope.fields, this.flushed.importedFields, scope.location);
    return { fields, sort };
  }

  get filesInUse(): DataFile[] {
    return [...this.flushed.files, ...this.flushed.derivedFiles, ...this.merger.files];
  }

  addDocument(doc: unknown, call: number): string {
    const id = this.buffered.addDocument(doc, call);
    this.version++;
    return id;
  }

  addEdit(request: EditRequest, call: number): void {
    this.buffered.addEdit(request, call);
    this.version++;
  }

  /** Makes files of the buffer. Small ones stay in memory. */
  flush(reason: FlushReason, io: Io, keepRuns = 0): Promise<Flushed | undefined> {
    return this.buffered.flushTo(this.flushed, reason, io, keepRuns);
  }

  /** Deletes the writer's files that no commit holds, and that no flush or merge still needs. */
  deleteUnused(io: Io): Promise<void> {
    return this.context.staging.deleteUnused(this.filesInUse, io);
  }

  dropFlushed(io: Io): Promise<void> {
    this.flushed = new FlushedChanges(this.context);
    return this.deleteUnused(io);
  }
}
