import { prepareDocument } from "../schema/prepare.js";
import type { Io } from "../store/io.js";
import { type BuildSettings, type Built, segmentOf } from "../threads/built-segment.js";
import { ThreadedPuts } from "../threads/threaded-puts.js";
import { WriteBuffer } from "./buffer/write-buffer.js";
import type { WriterContext } from "./context.js";
import { checkEdit } from "./edits/check-edit.js";
import { type FlushReason, stopwatch } from "./events.js";
import type { Flushed, FlushedChanges } from "./flushed-changes.js";
import { idGenerator } from "./generated-ids.js";
import { compressionFor } from "./merge/documents.js";
import type { EditRequest } from "./write.js";
import type { WriterSchema } from "./writer-schema.js";
import type { WriterSetup } from "./writer-setup.js";

/** Flushes everything to the store, but for the newest `keepRuns` runs that threads are on. */
type Flush = (reason: FlushReason, keepRuns?: number) => Promise<void>;

/**
 * What a writer has been given and has not flushed. It checks each change against the writer's
 * schema, and keeps it in a `WriteBuffer`, or with `threads` hands long runs of puts to worker
 * threads. It knows when a flush is due, and `IndexWriter` decides when one is made.
 */
export class BufferedChanges {
  private readonly generateId: () => string;
  /** Its puts come after all that is in `buffer`. */
  private readonly threaded: ThreadedPuts | undefined;
  private currentSchema: WriterSchema;
  private buffer: WriteBuffer;

  constructor(
    private readonly setup: WriterSetup,
    private readonly context: WriterContext,
    private readonly budget: number,
  ) {
    const { threads = 1, maxBufferedDocs, readers } = setup;
    if (threads > 1 && !maxBufferedDocs && !readers.hasCustomAnalyzers) {
      this.threaded = new ThreadedPuts(threads, budget, () => this.buildSettings);
    }
    this.generateId = idGenerator(readers.manifestLog.store.runtime);
    this.currentSchema = setup.schema;
    this.buffer = this.newBuffer();
  }

  get schema(): WriterSchema {
    return this.currentSchema;
  }

  get isEmpty(): boolean {
    return this.buffer.isEmpty && this.threaded?.isEmpty !== false;
  }

  get byteLength(): number {
    return this.buffer.byteLength + (this.threaded?.byteLength ?? 0);
  }

  get docCount(): number {
    return this.buffer.documents.maxDoc + (this.threaded?.count ?? 0);
  }

  get editCount(): number {
    return this.buffer.edits.count;
  }

  /** What a `SegmentBuilder` needs in order to make segments as this buffer would. */
  get buildSettings(): BuildSettings {
    const { maxTokensPerField, compression, readers } = this.setup;
    const { scope, sort } = this.currentSchema;
    return {
      location: scope.location,
      fields: scope.fields,
      sort,
      compression: compressionFor(compression, readers.manifestLog.latest.segments),
      termsPerPage: this.context.termsPerPage,
      maxTokensPerField,
      budgetBytes: this.budget,
      docsBefore: 0,
    };
  }

  /** Returns the document's id. `call` is as for `IndexWriter.put`. */
  addDocument(doc: unknown, call: number): string {
    const prepared = prepareDocument(doc, this.currentSchema.entries, this.generateId);
    if (call === 0 && this.threaded?.takes(this.buffer.byteLength)) this.threaded.add(prepared);
    else this.buffer.addDocument(prepared, call);
    return prepared.id;
  }

  addEdit(request: EditRequest, call: number): void {
    this.buffer.addEdit(checkEdit(request, this.currentSchema.scope), call);
  }

  /** Whether a change can be taken without `makeRoom`. Only some puts `mayUseThreads`. */
  hasRoom(mayUseThreads: boolean): boolean {
    const { threaded, buffer } = this;
    if (threaded && (mayUseThreads ? threaded.needsRoom(buffer.byteLength) : !threaded.isEmpty)) {
      return false;
    }
    return !this.limitReached();
  }

  async makeRoom(mayUseThreads: boolean, flush: Flush): Promise<void> {
    const { threaded } = this;
    const reason = this.limitReached();
    if (reason) await flush(reason);
    if (!mayUseThreads && threaded?.isEmpty === false) await flush("flush");
    else if (mayUseThreads && threaded?.needsRoom(this.buffer.byteLength)) {
      await threaded.makeRoom((keepRuns) => flush("budget", keepRuns));
    }
  }

  /**
   * Makes files of the changes, and moves them to `target`. What fails stays here. Returns what was
   * made of the writer's own buffer, if that held anything.
   */
  async flushTo(
    target: FlushedChanges,
    reason: FlushReason,
    io: Io,
    keepRuns = 0,
  ): Promise<Flushed | undefined> {
    const { threaded } = this;
    threaded?.endRun();
    const made = this.buffer.isEmpty ? undefined : await this.flushBuffer(target, reason, io);
    await threaded?.takeRuns(keepRuns, (built) => this.moveBuilt(built, target, reason, io), io);
    return made;
  }

  /** Moves segments that a thread has built to `target`, as if they had been flushed from here. */
  async moveBuilt(
    { segments, cuts }: Built,
    target: FlushedChanges,
    reason: FlushReason,
    io: Io,
  ): Promise<void> {
    const { emit, maxTokensPerField: limit = 0 } = this.setup;
    const flushes = segments.map((built) => ({
      segment: segmentOf(built, this.context.staging.adopt(built.ref, built.bytes, io)),
    }));
    await target.add(flushes, io);
    for (const cut of cuts) emit({ type: "truncated", ...cut, limit });
    for (const { shape, ref, ms } of segments) {
      emit({ type: "flush", reason, documents: shape.maxDoc, edits: 0, bytes: ref.length, ms });
    }
  }

  /** Drops all changes, and goes on with `schema`. */
  reset(schema = this.currentSchema): void {
    this.threaded?.drop();
    this.currentSchema = schema;
    this.buffer = this.newBuffer();
  }

  private limitReached(): FlushReason | undefined {
    const { maxBufferedDocs, maxBufferedDeletes } = this.setup;
    if (maxBufferedDocs && this.docCount >= maxBufferedDocs) return "documents";
    if (maxBufferedDeletes && this.editCount >= maxBufferedDeletes) return "deletes";
    return this.buffer.fills(this.budget) && !this.buffer.isEmpty ? "budget" : undefined;
  }

  private async flushBuffer(target: FlushedChanges, reason: FlushReason, io: Io): Promise<Flushed> {
    const { buffer } = this;
    const elapsed = stopwatch();
    const made = await buffer.flush(this.context, reason === "commit" || reason === "reader", io);
    await target.add([made], io);
    this.buffer = this.newBuffer(buffer);
    const bytes = (made.segment?.file.ref.length ?? 0) + (made.edits?.file.ref.length ?? 0);
    const counts = { documents: buffer.documents.maxDoc, edits: buffer.edits.count };
    this.setup.emit({ type: "flush", reason, ...counts, bytes, ms: elapsed() });
    return made;
  }

  private newBuffer(previous?: WriteBuffer): WriteBuffer {
    const { maxTokensPerField: limit, emit } = this.setup;
    const tokenLimit = limit && {
      limit,
      onCut: (id: string, field: string) => emit({ type: "truncated", id, field, limit }),
    };
    const { scope, sort } = this.currentSchema;
    const { compression } = this.buildSettings;
    return new WriteBuffer(scope, sort, tokenLimit || undefined, previous, compression);
  }
}
