import pLimit from "p-limit";
import { DEFAULT_TERM_BLOCK_SIZE } from "../codec/terms/writer.js";
import { Committer } from "../commit/committer.js";
import type { CommitOptions } from "../commit/guarded.js";
import type { Origin } from "../commit/layout.js";
import type { Manifest } from "../commit/manifest.js";
import { openLeaves, type Reader } from "../reader/reader.js";
import { joinFields } from "../schema/schema.js";
import { copyValue } from "../schema/value-copier.js";
import { Io } from "../store/io.js";
import type { BuildSettings, Built } from "../threads/built-segment.js";
import { mergesOnThreads } from "../threads/threaded-merge.js";
import { inTurn } from "../util/in-turn.js";
import { importReaders } from "./add-indexes.js";
import { BufferedChanges } from "./buffered-changes.js";
import { previewCommit } from "./commit-builder.js";
import type { CommitResult } from "./commit-result.js";
import { type CommitOutcome, type CommitRequest, CommitStep } from "./commit-step.js";
import type { MergeElsewhere, WriterContext } from "./context.js";
import type { StageChanges } from "./edits/patch-source.js";
import type { FlushReason } from "./events.js";
import { forceMerge } from "./merge/force-merge.js";
import type { ForceMergeOptions } from "./merge/forced.js";
import type { Layout } from "./merge/merge.js";
import { Merger } from "./merge/merger.js";
import { TieredMergePolicy } from "./merge/policy.js";
import { heldBytes, Staging } from "./staging.js";
import { UncommittedChanges } from "./uncommitted-changes.js";
import type { WriterView } from "./view.js";
import { byIds, type EditRequest } from "./write.js";
import { WriterSchema } from "./writer-schema.js";
import type { WriterSetup } from "./writer-setup.js";

const DEFAULT_RAM_BUDGET_MB = 128;
const MIN_WORK_BYTES = 2 ** 20;

/**
 * Turns puts and edits into commits. Calls take effect in the order in which they were made.
 *
 * A change goes through three steps, and this class decides when it takes each:
 *
 * 1. `BufferedChanges` holds it in memory, with the text already inverted.
 * 2. A flush makes files of the buffer. `FlushedChanges` keeps them until the commit.
 * 3. `CommitStep` applies them to the newest commit, and has the manifest created.
 *
 * Beside these, the `Merger` runs merges in the background, and `Staging` uploads the writer's
 * files or deletes those that no commit will hold. A call that fails leaves every change where it
 * was, so it can be repeated. The public `Writer` and `GroupCommit` are the two users of this
 * class.
 */
export class IndexWriter {
  private readonly lock = pLimit(1);
  private readonly budget: number;
  private readonly committer: Committer;
  private readonly context: WriterContext;
  private readonly merger: Merger;
  private readonly changes: UncommittedChanges;
  private readonly commitStep: CommitStep;

  constructor(private readonly setup: WriterSetup) {
    const { manifestLog } = setup.readers;
    this.budget = (setup.ramBudgetMb ?? DEFAULT_RAM_BUDGET_MB) * 2 ** 20;
    this.committer = new Committer(manifestLog, "early");
    this.context = {
      elsewhere: mergesOnThreads(setup.threads ?? 1),
      staging: new Staging(this.committer),
      termsPerPage: setup.termBlockSize ?? DEFAULT_TERM_BLOCK_SIZE,
      compression: setup.compression,
      workBytes: Math.max(MIN_WORK_BYTES, this.budget / 2),
    };
    const policy = setup.mergePolicy ?? new TieredMergePolicy();
    this.merger = new Merger(this.context, policy, setup.emit, setup.mergeBudget);
    const { committer, context, merger } = this;
    const buffered = new BufferedChanges(setup, context, this.budget);
    this.changes = new UncommittedChanges(buffered, context, merger);
    this.commitStep = new CommitStep(setup, this.changes, committer, context, merger);
  }

  /** Goes up with every call that changes what a reader of this writer would see. */
  get version(): number {
    return this.changes.version;
  }

  get isMerging(): boolean {
    return !this.merger.isIdle;
  }

  get ramBytesUsed(): number {
    const { buffered, flushed, filesInUse } = this.changes;
    const held = heldBytes(filesInUse);
    return buffered.byteLength + flushed.byteLength + this.merger.byteLength + held;
  }

  get bufferedDocs(): number {
    return this.changes.buffered.docCount;
  }

  /** What a `SegmentBuilder` needs in order to make segments for `addBuilt`. */
  get buildSettings(): BuildSettings {
    return this.changes.buffered.buildSettings;
  }

  get bufferedDeletes(): number {
    return this.changes.buffered.editCount;
  }

  /**
   * Returns the document's id. If it throws, the document was not taken.
   *
   * @param call If several calls share the commit, the number under which this one is counted.
   */
  put(doc: unknown, signal?: AbortSignal, call = 0): string | Promise<string> {
    signal?.throwIfAborted();
    // Puts that share a commit are counted through the edit log, which only `buffer` has.
    const mayUseThreads = call === 0;
    if (this.isReady(mayUseThreads)) return this.changes.addDocument(doc, call);
    const copy = copyValue(doc);
    return this.whenReady(
      new Io(signal),
      () => this.changes.addDocument(copy, call),
      mayUseThreads,
    );
  }

  /** Takes a delete, undelete or update. If it throws, nothing was taken. */
  edit(request: EditRequest, signal?: AbortSignal, call = 0): void | Promise<void> {
    signal?.throwIfAborted();
    if (this.isReady()) return this.changes.addEdit(request, call);
    return this.whenReady(new Io(signal), () => this.changes.addEdit(request, call));
  }

  /** Deletes by ids that are yet to be read. If the reading fails, none is deleted. */
  deleteFound(found: AsyncIterable<readonly string[]>, io: Io): Promise<void> {
    return this.whenReady(io, async () => {
      const batches: (readonly string[])[] = [];
      for await (const ids of found) batches.push(ids);
      for (const ids of batches) this.changes.addEdit({ type: "delete", selection: byIds(ids) }, 0);
    });
  }

  /**
   * Takes the documents of all the readers, or if it fails, of none. The readers may still be
   * opening: this call takes its turn now, so that later calls come after it.
   */
  addReaders(opening: Promise<readonly Reader[]>, io: Io): Promise<void> {
    opening.catch(() => {});
    return this.whenReady(io, async () => {
      const readers = await opening;
      await this.flushToStore("addIndexes", io);
      const { location } = this.setup.readers;
      const fields = readers.reduce(
        (known, reader) => joinFields(known, reader.fields, location),
        this.changes.layout.fields,
      );
      try {
        const flushes = await importReaders(
          readers,
          this.changes.buffered.schema.sort,
          this.context,
          io,
        );
        // Readers without documents still bring their fields, which is a change to commit.
        if (flushes.length === 0 && readers.length > 0) flushes.push({});
        await this.changes.flushed.add(flushes, io, fields);
      } catch (error) {
        await this.changes.deleteUnused(new Io());
        throw error;
      }
      this.changes.version++;
    });
  }

  /** The index and epoch that a file must be named for, if another process makes it now. */
  async origin(io: Io): Promise<Origin> {
    const { index, epoch } = await this.committer.base(io);
    return { index, epoch };
  }

  /** Has other machines run this writer's large merges, side by side. */
  mergeElsewhere(merge: MergeElsewhere): void {
    this.context.elsewhere = { merge, atOnce: Number.POSITIVE_INFINITY };
  }

  /** Takes segments that were built elsewhere, as if their documents were put now. */
  addBuilt(built: Built, io: Io): Promise<void> {
    return this.whenReady(io, async () => {
      await this.flushToStore("budget", io);
      await this.changes.buffered.moveBuilt(built, this.changes.flushed, "budget", io);
      this.changes.version++;
      await this.afterFlush(0, io);
    });
  }

  flush(io: Io): Promise<void> {
    return inTurn(this.lock, io.signal, () => this.flushToStore("flush", io));
  }

  /** `stage` makes the changes that depend on what the index holds. It is called for each base. */
  commit(
    { stage, ...request }: CommitRequest & { readonly stage?: StageChanges },
    io: Io,
  ): Promise<CommitOutcome> {
    const stageOn = stage && ((base: Manifest) => this.stageOn(base, stage, io));
    return inTurn(this.lock, io.signal, () => this.commitStep.run(request, io, stageOn));
  }

  /** Commits what is left, and then the merges, until none is running. */
  async finish(io: Io): Promise<void> {
    await inTurn(this.lock, io.signal, async () => {
      if (this.commitStep.isDue) await this.commitStep.run({}, io);
    });
    while (this.isMerging) {
      await this.mergesEnded(io.signal);
      await this.commit({ merges: this.merger.failure() ? "none" : "start" }, io);
    }
  }

  /** Resolves when the merges that are under way have ended. The next commit takes them up. */
  mergesEnded(signal?: AbortSignal): Promise<void> {
    return this.merger.wait(Number.POSITIVE_INFINITY, signal);
  }

  /** Commits, then merges as far as `options` say. */
  merge(options: ForceMergeOptions, io: Io): Promise<CommitResult> {
    const target = {
      merger: this.merger,
      manifestLog: this.setup.readers.manifestLog,
      segmentsOf: (manifest: Manifest) => this.commitStep.segmentsOf(manifest),
      commit: async (conditions: CommitOptions) =>
        (await this.commitStep.run({ ...conditions, merges: "forced" }, io)).result,
    };
    return inTurn(this.lock, io.signal, () => forceMerge(target, options, io));
  }

  /** Drops all that has not been committed. Merges of committed segments go on, or else `stop`. */
  rollback(io: Io, merges: "keep" | "stop" = "keep"): Promise<void> {
    return inTurn(this.lock, io.signal, () => this.commitStep.rollback(io, merges));
  }

  /** The newest commit with this writer's changes applied. Small flushes stay in memory for it. */
  view(io: Io): Promise<WriterView> {
    const { readers } = this.setup;
    return inTurn(this.lock, io.signal, async () => {
      await this.commitStep.settle(io);
      await this.changes.flush("reader", io);
      await this.afterFlush(this.budget / 4, io);
      const base = await readers.newest(io);
      const { fields, leaves } = await previewCommit(this.commitStep.partsOn(base), io);
      const [scope] = await Promise.all([readers.scopeOf(fields), openLeaves({ leaves }, io)]);
      const { version } = this;
      return {
        reader: { ...scope, leaves },
        isCurrent: async (asking) =>
          (await readers.newest(asking)).commit.id === base.commit.id && version === this.version,
        release: this.context.staging.pin(leaves.flatMap((segment) => segment.files)),
      };
    });
  }

  // Step 1: into the buffer.

  /** Whether the buffer can take a change at once, which is so for nearly every put. */
  private isReady(mayUseThreads = false): boolean {
    const isFree = this.lock.activeCount === 0;
    return isFree && !this.newerLayout() && this.changes.buffered.hasRoom(mayUseThreads);
  }

  /** Flushes before a change rather than after it, so that a call which fails changes nothing. */
  private whenReady<T>(io: Io, change: () => Promise<T> | T, mayUseThreads = false): Promise<T> {
    return inTurn(this.lock, io.signal, async () => {
      const layout = this.newerLayout();
      if (layout) await this.adoptLayout(layout, io);
      await this.makeRoom(mayUseThreads, io);
      return change();
    });
  }

  private makeRoom(mayUseThreads: boolean, io: Io): Promise<void> {
    return this.changes.buffered.makeRoom(mayUseThreads, (reason, keepRuns) =>
      this.flushToStore(reason, io, keepRuns),
    );
  }

  /** Set if this process has seen the index get fields or a sort that the writer lacks. */
  private newerLayout(): Layout | undefined {
    if (this.commitStep.mayReplace) return undefined;
    return this.changes.buffered.schema.extensionIn(this.setup.readers.manifestLog.trusted);
  }

  private async adoptLayout({ fields, sort }: Layout, io: Io): Promise<void> {
    const scope = await this.setup.readers.scopeOf(fields);
    await this.commitStep.settle(io);
    await this.changes.flush("schema", io);
    this.changes.buffered.reset(new WriterSchema(scope, sort));
  }

  private async stageOn(base: Manifest, stage: StageChanges, io: Io): Promise<void> {
    await stage(base, {
      segments: this.commitStep.segmentsOf(base),
      io,
      clear: () => {
        this.changes.buffered.reset();
        return this.changes.dropFlushed(io);
      },
      put: async (doc) => {
        if (!this.changes.buffered.hasRoom(true)) await this.makeRoom(true, io);
        this.changes.addDocument(doc, 0);
      },
      delete: (id) => this.changes.addEdit({ type: "delete", selection: byIds(id) }, 0),
    });
    await this.changes.flush("commit", io);
  }

  // Step 2: from the buffer to files.

  private async flushToStore(reason: FlushReason, io: Io, keepRuns = 0): Promise<void> {
    await this.commitStep.settle(io);
    await this.merger.throttle(io.signal);
    await this.changes.flush(reason, io, keepRuns);
    await this.afterFlush(0, io);
  }

  /** Merges the writer's own segments, and keeps at most `holdBytes` of its files in memory. */
  private async afterFlush(holdBytes: number, io: Io): Promise<void> {
    const { merger } = this;
    const { flushed } = this.changes;
    const { staging } = this.context;
    await flushed.takeMerges(merger, io);
    await merger.prune([...this.commitStep.committed, ...flushed.segments]);
    if (heldBytes(flushed.files) > holdBytes) await staging.store(flushed.files, io);
    await this.changes.deleteUnused(io);
    merger.start(flushed.segments, this.changes.layout);
  }
}
