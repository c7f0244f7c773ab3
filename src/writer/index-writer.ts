import type { CommitOptions } from "../commit/guarded.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { openLeaves, type Reader } from "../reader/reader.js";
import { checkId, type PreparedDocument, prepareDocument } from "../schema/prepare.js";
import { extendFields, type Field, type Fields } from "../schema/schema.js";
import { checkQuery } from "../search/matches.js";
import type { Query } from "../search/query/query.js";
import { Io } from "../store/io.js";
import { hasCode } from "../util/errors.js";
import { WriteBuffer } from "./buffer/write-buffer.js";
import { DELETE, freezeEdit, UNDELETE } from "./edits/edit-log.js";
import { checkPatch } from "./edits/patch.js";
import { type Emit, emitterFor, type FlushReason, stopwatch } from "./events.js";
import { idGenerator } from "./generated-ids.js";
import { Lock } from "./lock.js";
import { type ForceMergeOptions, forcedMerges } from "./merge/forced.js";
import { isSameSort } from "./merge/sort.js";
import {
  type CommitPlan,
  type CommitResult,
  Transaction,
  type WriterSetup,
} from "./transaction.js";
import type { WriterView } from "./view.js";

export type { CommitResult };

/** The documents that a call is for, as yet unchecked. */
export type Selection = { readonly ids: unknown } | { readonly query: Query };

const EVERY_MERGE = Number.POSITIVE_INFINITY;
/** `merge` gives up after so many rounds without progress: other writers may add segments as fast as it joins them. */
const MAX_RACES = 8;

/** Buffers changes, flushes them to segments, and commits. Calls take effect in the order in which they were made. */
export class IndexWriter {
  private readonly lock = new Lock();
  private readonly emit: Emit;
  private readonly transaction: Transaction;
  private readonly budget: number;
  private readonly generateId: () => string;
  private fields: [string, Field][];
  private buffer: WriteBuffer;
  /** The last manifest in which the writer found no field and no sort that it lacks. */
  private followed: Manifest | undefined;
  /** Counts the calls that have changed what a view would show. */
  private version = 0;

  constructor(
    private readonly manifestLog: ManifestLog,
    private readonly setup: WriterSetup,
  ) {
    this.emit = emitterFor(setup.onEvent);
    this.transaction = new Transaction(manifestLog, setup, this.emit);
    this.budget = setup.ramBudgetMb * 2 ** 20;
    this.generateId = idGenerator(manifestLog.store.runtime);
    this.fields = Object.entries(setup.scope.fields);
    this.buffer = this.newBuffer();
  }

  get isMerging(): boolean {
    return !this.transaction.merger.isIdle;
  }

  get ramBytesUsed(): number {
    return this.buffer.byteLength + this.transaction.byteLength;
  }

  get bufferedDocs(): number {
    return this.buffer.documents.maxDoc;
  }

  get bufferedDeletes(): number {
    return this.buffer.edits.count;
  }

  /** Returns the document's id. If it throws, the document was not taken. */
  put(doc: unknown, signal?: AbortSignal): string | Promise<string> {
    return this.accept(doc, this.prepare, this.addDocument, signal);
  }

  delete(selection: Selection, signal?: AbortSignal): void | Promise<void> {
    return this.edit(selection, () => DELETE, signal);
  }

  undelete(selection: Selection, signal?: AbortSignal): void | Promise<void> {
    return this.edit(selection, () => UNDELETE, signal);
  }

  update(selection: Selection, values: unknown, signal?: AbortSignal): void | Promise<void> {
    return this.edit(selection, () => checkPatch(values, this.transaction.scope.fields), signal);
  }

  /** The readers may still be opening: this call takes its turn now, so that later calls come after it. */
  addReaders(opening: Promise<readonly Reader[]>, io: Io): Promise<void> {
    opening.catch(() => {});
    return this.lock.run(async () => {
      const readers = await opening;
      await this.followSchema(io);
      await this.flushToStore("addIndexes", io);
      await this.transaction.addReaders(readers, io);
      this.version++;
    });
  }

  /** Deletes by ids that are yet to be read, in this call's turn. If the reading fails, none is deleted. */
  deleteFound(found: AsyncIterable<readonly string[]>, io: Io): Promise<void> {
    return this.lock.run(async () => {
      const batches: (readonly string[])[] = [];
      for await (const ids of found) batches.push(ids);
      await this.makeRoom(io);
      for (const ids of batches) this.buffer.addEdit(freezeEdit({ ids }, DELETE));
      this.version++;
    });
  }

  flush(io: Io): Promise<void> {
    return this.lock.run(() => this.flushToStore("flush", io));
  }

  /** Merges that are small enough to be quick go into the same commit. Others go into a later one. */
  commit(options: CommitOptions, io: Io, accept?: CommitPlan["accept"]): Promise<CommitResult> {
    return this.lock.run(() => this.commitAll(options, { merges: "await", accept }, io));
  }

  /** Commits what is left, and then the merges. */
  async finish(io: Io): Promise<void> {
    const { transaction } = this;
    await this.lock.run(async () => {
      if (!this.buffer.isEmpty || transaction.hasChanges)
        await this.commitAll({}, { merges: "await" }, io);
    });
    while (this.isMerging) {
      await this.mergesEnded(io.signal);
      await this.lock.run(() =>
        this.commitAll({}, { merges: transaction.merger.failure() ? "none" : "start" }, io),
      );
    }
  }

  /** Resolves when the merges that are under way have ended. The next commit takes them up. */
  mergesEnded(signal?: AbortSignal): Promise<void> {
    return this.transaction.merger.wait(EVERY_MERGE, signal);
  }

  /** Commits, then merges as far as `options` say. */
  merge(options: ForceMergeOptions, io: Io): Promise<CommitResult> {
    const { transaction } = this;
    const { merger } = transaction;
    const step = async () => {
      await merger.wait(EVERY_MERGE, io.signal);
      return this.commitAll({}, { merges: "none" }, io);
    };
    return this.lock.run(async () => {
      let result = await step();
      for (let races = 0; races < MAX_RACES; ) {
        const head = await this.manifestLog.newest(io);
        const groups = forcedMerges(transaction.segmentsOf(head), head.sort, options);
        if (groups.length === 0) break;
        if (merger.isIdle) for (const sources of groups) merger.startOne(sources, head);
        await merger.wait(EVERY_MERGE, io.signal);
        const failure = merger.failure();
        const { applied, generation, stats } = await step();
        // Sources expire only when another writer has done away with them.
        if (failure && !hasCode(failure, "expired")) throw failure;
        result = applied ? { ...result, applied, generation, stats } : { ...result, stats };
        if (this.manifestLog.latest.segments.length >= head.segments.length) races++;
      }
      return result;
    });
  }

  /** Drops all that has not been committed. Merges of the index's own segments go on, unless they are to `stop`. */
  rollback(io: Io, merges: "keep" | "stop" = "keep"): Promise<void> {
    return this.lock.run(async () => {
      this.buffer = this.newBuffer();
      this.version++;
      if (merges === "stop") await this.transaction.merger.prune([]);
      await this.transaction.rollback(io);
    });
  }

  /** The newest commit with this writer's changes laid over it. Small flushes stay in memory for it. */
  view(io: Io): Promise<WriterView> {
    const { manifestLog, transaction } = this;
    return this.lock.run(async () => {
      await transaction.settle(io);
      await this.flushBuffer("reader", io);
      await transaction.upkeep(this.budget / 4, io);
      const base = await manifestLog.newest(io);
      const { fields, segments: leaves } = await transaction.preview(base, io);
      const [scope] = await Promise.all([this.setup.scopeOf(fields), openLeaves({ leaves }, io)]);
      const { version } = this;
      return {
        reader: { ...scope, leaves },
        isCurrent: async (asking) =>
          (await manifestLog.newest(asking)).commit.id === base.commit.id &&
          version === this.version,
        release: transaction.context.staging.pin(leaves.flatMap((segment) => segment.files)),
      };
    });
  }

  private readonly prepare = (doc: unknown) => prepareDocument(doc, this.fields, this.generateId);

  private readonly addDocument = (prepared: PreparedDocument): string => {
    this.buffer.documents.add(prepared);
    return prepared.id;
  };

  private edit(
    selection: Selection,
    action: () => Parameters<typeof freezeEdit>[1],
    signal: AbortSignal | undefined,
  ) {
    const prepare = (given: Selection) => {
      if ("ids" in given) return freezeEdit({ ids: [given.ids].flat().map(checkId) }, action());
      checkQuery(this.transaction.scope, given.query);
      return freezeEdit(given, action());
    };
    return this.accept(selection, prepare, (edit) => this.buffer.addEdit(edit), signal);
  }

  /** Flushes before a change rather than after it, so that a call which fails has changed nothing. */
  private accept<G, P, T>(
    given: G,
    prepare: (given: G) => P,
    take: (prepared: P) => T,
    signal: AbortSignal | undefined,
  ): T | Promise<T> {
    signal?.throwIfAborted();
    const { fields } = this;
    const prepared = this.newerLayout() ? undefined : prepare(given);
    if (prepared && this.lock.isFree && !this.limitReached()) {
      this.version++;
      return take(prepared);
    }
    return this.lock.run(async () => {
      const io = new Io(signal);
      await this.followSchema(io);
      await this.makeRoom(io);
      this.version++;
      return take(prepared && fields === this.fields ? prepared : prepare(given));
    });
  }

  private limitReached(): FlushReason | undefined {
    const { buffer, setup } = this;
    if (buffer.documents.maxDoc >= (setup.maxBufferedDocs ?? Number.POSITIVE_INFINITY))
      return "documents";
    if (buffer.edits.count >= (setup.maxBufferedDeletes ?? Number.POSITIVE_INFINITY))
      return "deletes";
    return buffer.fills(this.budget) && !buffer.isEmpty ? "budget" : undefined;
  }

  private async makeRoom(io: Io): Promise<void> {
    const reason = this.limitReached();
    if (reason) await this.flushToStore(reason, io);
  }

  /** The fields and sort to go on with, if this process has seen the index get some that the writer lacks. */
  private newerLayout(): { fields: Fields; sort: Manifest["sort"] } | undefined {
    const { trusted } = this.manifestLog;
    if (trusted === this.followed || !trusted || this.transaction.replacing) return undefined;
    const { scope, sort } = this.transaction;
    const clashes = Object.entries(trusted.fields).some(
      ([name, field]) =>
        Object.hasOwn(scope.fields, name) &&
        JSON.stringify(scope.fields[name]) !== JSON.stringify(field),
    );
    // A clash is for the commit to refuse.
    const fields = clashes ? undefined : extendFields(scope.fields, trusted.fields, scope.location);
    if (fields && (fields !== scope.fields || !isSameSort(sort, trusted.sort)))
      return { fields, sort: trusted.sort };
    this.followed = trusted;
    return undefined;
  }

  private async followSchema(io: Io): Promise<void> {
    const layout = this.newerLayout();
    if (!layout) return;
    const scope = await this.setup.scopeOf(layout.fields);
    await this.transaction.settle(io);
    await this.flushBuffer("schema", io);
    this.transaction.scope = scope;
    this.transaction.sort = layout.sort;
    this.fields = Object.entries(scope.fields);
    this.buffer = this.newBuffer();
  }

  private newBuffer(previous?: WriteBuffer): WriteBuffer {
    const limit = this.setup.maxTokensPerField;
    const tokenLimit = limit && {
      limit,
      onCut: (id: string, field: string) => this.emit({ type: "truncated", id, field, limit }),
    };
    return new WriteBuffer(
      this.transaction.scope,
      this.transaction.sort,
      tokenLimit || undefined,
      previous,
    );
  }

  private async flushToStore(reason: FlushReason, io: Io): Promise<void> {
    const { transaction } = this;
    await transaction.settle(io);
    await transaction.merger.throttle(io.signal);
    await this.flushBuffer(reason, io);
    await transaction.upkeep(0, io);
  }

  private async flushBuffer(reason: FlushReason, io: Io): Promise<void> {
    const { buffer, transaction } = this;
    if (buffer.isEmpty) return;
    const elapsed = stopwatch();
    const flushed = await buffer.flush(
      transaction.context,
      reason === "commit" || reason === "reader",
      io,
    );
    await transaction.add(flushed, io);
    this.buffer = this.newBuffer(buffer);
    const bytes = (flushed.segment?.file.ref.length ?? 0) + (flushed.edits?.ref.length ?? 0);
    const counts = { documents: buffer.documents.maxDoc, edits: buffer.edits.count };
    this.emit({ type: "flush", reason, ...counts, bytes, ms: elapsed() });
  }

  private async commitAll(options: CommitOptions, plan: CommitPlan, io: Io): Promise<CommitResult> {
    const settled = await this.transaction.settle(io);
    if (settled && this.buffer.isEmpty) return settled;
    await this.flushBuffer("commit", io);
    const result = await this.transaction.commit(options, plan, io);
    // A key that had been used drops the changes without a new commit to show for it.
    if (!result.applied && options.idempotencyKey !== undefined) this.version++;
    return result;
  }
}
