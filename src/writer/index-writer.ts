import pLimit from "p-limit";
import { DEFAULT_TERM_BLOCK_SIZE } from "../codec/terms/writer.js";
import { type BuildChange, Committer } from "../commit/committer.js";
import { type CommitOptions, commitGuarded } from "../commit/guarded.js";
import type { Origin } from "../commit/layout.js";
import type { Manifest } from "../commit/manifest.js";
import { segmentsOf } from "../reader/commit-reader.js";
import { openLeaves, type Reader } from "../reader/reader.js";
import { joinFields } from "../schema/schema.js";
import { copyValue } from "../schema/value-copier.js";
import type { Segment } from "../segment/segment.js";
import type { DataFile } from "../store/data-file.js";
import { Io } from "../store/io.js";
import type { BuildSettings, Built } from "../threads/built-segment.js";
import { mergeOnThread } from "../threads/threaded-merge.js";
import { inTurn } from "../util/in-turn.js";
import { importReaders } from "./add-indexes.js";
import { BufferedChanges } from "./buffered-changes.js";
import {
  buildCommit,
  type CommitCounts,
  type CommitParts,
  type MergeMode,
  previewCommit,
} from "./commit-builder.js";
import { CallCounts, type CommitResult, noChanges } from "./commit-result.js";
import type { MergeElsewhere, WriterContext } from "./context.js";
import type { StageChanges } from "./edits/patch-source.js";
import type { FlushReason } from "./events.js";
import { FlushedChanges } from "./flushed-changes.js";
import { forceMerge } from "./merge/force-merge.js";
import type { ForceMergeOptions } from "./merge/forced.js";
import type { Layout } from "./merge/merge.js";
import { Merger } from "./merge/merger.js";
import { TieredMergePolicy } from "./merge/policy.js";
import { type SharedCommit, SharedCommits } from "./shared-commits.js";
import { heldBytes, Staging } from "./staging.js";
import type { WriterView } from "./view.js";
import { byIds, type EditRequest } from "./write.js";
import { WriterSchema } from "./writer-schema.js";
import type { WriterSetup } from "./writer-setup.js";

const DEFAULT_RAM_BUDGET_MB = 128;
const MIN_WORK_BYTES = 2 ** 20;

/** The caller's conditions for a commit, and what the commit does about merges. */
export interface CommitRequest extends CommitOptions {
  /** The default is `await`. */
  readonly merges?: MergeMode;
  /** Is shown each base that the commit is tried on, and may refuse it by throwing. */
  readonly checkBase?: (base: Manifest) => void;
  /** Makes the changes that depend on what the index holds. It too is called for each base. */
  readonly stage?: StageChanges;
}

/** What a commit did, in all and for each call that `put` and `edit` were told of. */
export interface CommitOutcome {
  readonly result: CommitResult;
  readonly byCall: CallCounts;
}

/**
 * Turns puts and edits into commits. Calls take effect in the order in which they were made.
 *
 * A change goes through three places, and this class alone moves it from one to the next:
 *
 * 1. `BufferedChanges` holds it in memory, with the text already inverted.
 * 2. A flush makes files of the buffer. `FlushedChanges` keeps them until the commit.
 * 3. `buildCommit` applies them to the newest commit, and the `Committer` creates the manifest.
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
  private readonly shared: SharedCommits;
  private readonly buffered: BufferedChanges;
  private flushed: FlushedChanges;
  /**
   * Whether the next commit drops all that the index holds. After a rollback that takes a new
   * change, so that a retry replaces the index and closing the writer does not empty it.
   */
  private replace: "no" | "yes" | "with a change";
  /** The index's segments as last seen. They are open, and the next commit's share them. */
  private committed: readonly Segment[] = [];
  /** The counts of the manifest that was sent last. Its outcome may be learned by a later call. */
  private proposed: CommitCounts | undefined;
  private changeCount = 0;

  constructor(private readonly setup: WriterSetup) {
    const { manifestLog } = setup.readers;
    this.budget = (setup.ramBudgetMb ?? DEFAULT_RAM_BUDGET_MB) * 2 ** 20;
    this.committer = new Committer(manifestLog);
    this.context = {
      elsewhere: (setup.threads ?? 1) > 1 ? { merge: mergeOnThread, isParallel: false } : undefined,
      staging: new Staging(this.committer),
      termsPerPage: setup.termBlockSize ?? DEFAULT_TERM_BLOCK_SIZE,
      compression: setup.compression,
      workBytes: Math.max(MIN_WORK_BYTES, this.budget / 2),
    };
    const policy = setup.mergePolicy ?? new TieredMergePolicy();
    this.merger = new Merger(this.context, policy, setup.emit, setup.mergeBudget);
    const { context, merger } = this;
    const partsOn = (base: Manifest) => this.partsOn(base);
    this.shared = new SharedCommits({ readers: setup.readers, context, merger, partsOn });
    this.buffered = new BufferedChanges(setup, context, this.budget);
    this.flushed = new FlushedChanges(this.context);
    this.replace = setup.replace ? "yes" : "no";
  }

  /** Goes up with every call that changes what a reader of this writer would see. */
  get version(): number {
    return this.changeCount;
  }

  get isMerging(): boolean {
    return !this.merger.isIdle;
  }

  get ramBytesUsed(): number {
    const { buffered, flushed, merger } = this;
    return (
      buffered.byteLength + flushed.byteLength + merger.byteLength + heldBytes(this.filesInUse)
    );
  }

  get bufferedDocs(): number {
    return this.buffered.docCount;
  }

  /** What a `SegmentBuilder` needs in order to make segments for `addBuilt`. */
  get buildSettings(): BuildSettings {
    return this.buffered.buildSettings;
  }

  get bufferedDeletes(): number {
    return this.buffered.editCount;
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
    if (this.isReady(mayUseThreads)) return this.addDocument(doc, call);
    const copy = copyValue(doc);
    return this.whenReady(new Io(signal), () => this.addDocument(copy, call), mayUseThreads);
  }

  /** Takes a delete, undelete or update. If it throws, nothing was taken. */
  edit(request: EditRequest, signal?: AbortSignal, call = 0): void | Promise<void> {
    signal?.throwIfAborted();
    if (this.isReady()) return this.addEdit(request, call);
    return this.whenReady(new Io(signal), () => this.addEdit(request, call));
  }

  /** Deletes by ids that are yet to be read. If the reading fails, none is deleted. */
  deleteFound(found: AsyncIterable<readonly string[]>, io: Io): Promise<void> {
    return this.whenReady(io, async () => {
      const batches: (readonly string[])[] = [];
      for await (const ids of found) batches.push(ids);
      for (const ids of batches) this.addEdit({ type: "delete", selection: byIds(ids) }, 0);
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
        this.layout.fields,
      );
      try {
        const flushes = await importReaders(readers, this.buffered.schema.sort, this.context, io);
        // Readers without documents still bring their fields, which is a change to commit.
        if (flushes.length === 0 && readers.length > 0) flushes.push({});
        await this.flushed.add(flushes, io, fields);
      } catch (error) {
        await this.context.staging.deleteUnused(this.filesInUse, new Io());
        throw error;
      }
      this.changeCount++;
    });
  }

  /** The index and epoch that a file must be named for, if another process makes it now. */
  async origin(io: Io): Promise<Origin> {
    const { index, epoch } = await this.committer.base(io);
    return { index, epoch };
  }

  /** Has other machines run this writer's large merges, side by side. */
  mergeElsewhere(merge: MergeElsewhere): void {
    this.context.elsewhere = { merge, isParallel: true };
  }

  /** Takes segments that were built elsewhere, as if their documents were put now. */
  addBuilt(built: Built, io: Io): Promise<void> {
    return this.whenReady(io, async () => {
      await this.flushToStore("budget", io);
      await this.buffered.moveBuilt(built, this.flushed, "budget", io);
      this.changeCount++;
      await this.afterFlush(0, io);
    });
  }

  flush(io: Io): Promise<void> {
    return inTurn(this.lock, io.signal, () => this.flushToStore("flush", io));
  }

  commit(request: CommitRequest, io: Io): Promise<CommitOutcome> {
    return inTurn(this.lock, io.signal, () => this.commitNow(request, io));
  }

  /** Commits what is left, and then the merges, until none is running. */
  async finish(io: Io): Promise<void> {
    await inTurn(this.lock, io.signal, async () => {
      const isClean = this.buffered.isEmpty && this.flushed.isEmpty && !this.replaces;
      if (!isClean || this.committer.isInDoubt) await this.commitNow({}, io);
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
      segmentsOf: (manifest: Manifest) => this.segmentsOf(manifest),
      commit: async (conditions: CommitOptions) =>
        (await this.commitNow({ ...conditions, merges: "forced" }, io)).result,
    };
    return inTurn(this.lock, io.signal, () => forceMerge(target, options, io));
  }

  /** Drops all that has not been committed. Merges of committed segments go on, or else `stop`. */
  rollback(io: Io, merges: "keep" | "stop" = "keep"): Promise<void> {
    return inTurn(this.lock, io.signal, async () => {
      const { committer } = this;
      this.buffered.reset();
      this.changeCount++;
      if (this.replace === "yes") this.replace = "with a change";
      await this.merger.prune(merges === "stop" || committer.isInDoubt ? [] : this.committed);
      // A manifest whose outcome is unknown may name this writer's files, so they must stay.
      if (committer.isInDoubt) this.context.staging.abandon();
      committer.forget();
      this.shared.forget();
      await this.dropFlushed(io);
    });
  }

  /** The newest commit with this writer's changes applied. Small flushes stay in memory for it. */
  view(io: Io): Promise<WriterView> {
    const { readers } = this.setup;
    return inTurn(this.lock, io.signal, async () => {
      await this.settle(io);
      await this.buffered.flushTo(this.flushed, "reader", io);
      await this.afterFlush(this.budget / 4, io);
      const base = await readers.newest(io);
      const { fields, leaves } = await previewCommit(this.partsOn(base), io);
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

  private addDocument(doc: unknown, call: number): string {
    const id = this.buffered.addDocument(doc, call);
    this.changeCount++;
    return id;
  }

  private addEdit(request: EditRequest, call: number): void {
    this.buffered.addEdit(request, call);
    this.changeCount++;
  }

  /** Whether the buffer can take a change at once, which is so for nearly every put. */
  private isReady(mayUseThreads = false): boolean {
    const isFree = this.lock.activeCount === 0;
    return isFree && !this.newerLayout() && this.buffered.hasRoom(mayUseThreads);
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
    return this.buffered.makeRoom(mayUseThreads, (reason, keepRuns) =>
      this.flushToStore(reason, io, keepRuns),
    );
  }

  /** Set if this process has seen the index get fields or a sort that the writer lacks. */
  private newerLayout(): Layout | undefined {
    if (this.replace !== "no") return undefined;
    return this.buffered.schema.extensionIn(this.setup.readers.manifestLog.trusted);
  }

  private async adoptLayout({ fields, sort }: Layout, io: Io): Promise<void> {
    const scope = await this.setup.readers.scopeOf(fields);
    await this.settle(io);
    await this.buffered.flushTo(this.flushed, "schema", io);
    this.buffered.reset(new WriterSchema(scope, sort));
  }

  // Step 2: from the buffer to files.

  private async flushToStore(reason: FlushReason, io: Io, keepRuns = 0): Promise<void> {
    await this.settle(io);
    await this.merger.throttle(io.signal);
    await this.buffered.flushTo(this.flushed, reason, io, keepRuns);
    await this.afterFlush(0, io);
  }

  /** Merges the writer's own segments, and keeps at most `holdBytes` of its files in memory. */
  private async afterFlush(holdBytes: number, io: Io): Promise<void> {
    const { flushed, merger } = this;
    const { staging } = this.context;
    await flushed.takeMerges(merger, io);
    await merger.prune([...this.committed, ...flushed.segments]);
    if (heldBytes(flushed.files) > holdBytes) await staging.store(flushed.files, io);
    await staging.deleteUnused(this.filesInUse, io);
    merger.start(flushed.segments, this.layout);
  }

  private get filesInUse(): DataFile[] {
    return [...this.flushed.files, ...this.flushed.derivedFiles, ...this.merger.files];
  }

  /** The fields that the writer's own segments may have, and their sort. */
  private get layout(): Layout {
    const { scope, sort } = this.buffered.schema;
    const fields = joinFields(scope.fields, this.flushed.importedFields, scope.location);
    return { fields, sort };
  }

  // Step 3: from files to a manifest.

  private get replaces(): boolean {
    return this.replace === "yes" || (this.replace === "with a change" && !this.flushed.isEmpty);
  }

  private segmentsOf(manifest: Manifest): readonly Segment[] {
    this.committed = segmentsOf(this.setup.readers.manifestLog, manifest, this.committed);
    return this.committed;
  }

  private partsOn(base: Manifest): CommitParts {
    const { flushed: changes, layout, replaces, merger } = this;
    const { location } = this.setup.readers;
    const { staging } = this.context;
    const committed = this.segmentsOf(base);
    return { base, committed, changes, layout, replaces, merger, staging, location };
  }

  private async commitNow(request: CommitRequest, io: Io): Promise<CommitOutcome> {
    const { merges = "await", checkBase, stage, ...options } = request;
    const settled = await this.settle(io);
    if (settled && this.buffered.isEmpty) return settled;
    const flush = await this.buffered.flushTo(this.flushed, "commit", io);
    const evenIfEmpty = options.userData !== undefined || options.idempotencyKey !== undefined;
    const propose = async (base: Manifest, attempt: number) => {
      checkBase?.(base);
      if (stage) await this.stageOn(base, stage, io);
      // After a lost race, new merges would only make the next attempt slower too.
      const mode = attempt === 0 || merges === "forced" ? merges : "none";
      const built = await buildCommit(this.partsOn(base), { merges: mode, evenIfEmpty }, io);
      this.proposed = built?.counts;
      return built?.change;
    };
    const { lease } = this.setup;
    const commit = (build: BuildChange) =>
      commitGuarded(this.committer, { ...options, lease }, io, build);
    // All of these are about a whole commit, which therefore cannot be shared with other writers.
    const isWhole =
      evenIfEmpty || options.ifGeneration || lease || stage || this.replaces || merges === "forced";
    const shareable = this.flushed.flushCount === 1 && !isWhole ? flush : undefined;
    const own = { flush: shareable, layout: this.layout, build: propose, commit };
    const committed = await this.shared.commit(own, io);
    // A key that had been used drops the changes, and no new commit shows a reader that it did.
    if (!committed.applied && options.idempotencyKey !== undefined) this.changeCount++;
    return this.afterCommit(committed, io);
  }

  private async stageOn(base: Manifest, stage: StageChanges, io: Io): Promise<void> {
    await stage(base, {
      segments: this.segmentsOf(base),
      io,
      clear: () => {
        this.buffered.reset();
        return this.dropFlushed(io);
      },
      put: async (doc) => {
        if (!this.buffered.hasRoom(true)) await this.makeRoom(true, io);
        this.addDocument(doc, 0);
      },
      delete: (id) => this.addEdit({ type: "delete", selection: byIds(id) }, 0),
    });
    await this.buffered.flushTo(this.flushed, "commit", io);
  }

  /** Learns the outcome of a commit whose answer was lost. Nothing is flushed before that. */
  private async settle(io: Io): Promise<CommitOutcome | undefined> {
    const shared = await this.shared.settle(io);
    if (shared) return this.afterCommit(shared, io);
    const manifest = await this.committer.settle(io);
    if (!manifest) return undefined;
    const { generation } = manifest.commit;
    return this.afterCommit({ manifest, generation, applied: true }, io);
  }

  private async afterCommit(committed: SharedCommit, io: Io): Promise<CommitOutcome> {
    const { manifest, generation, applied } = committed;
    const counts = applied ? (committed.counts ?? this.proposed) : undefined;
    const { total = noChanges(), byCall = new CallCounts() } = counts ?? {};
    if (this.replaces) this.replace = "no";
    this.context.staging.committed(manifest);
    await this.merger.prune(this.segmentsOf(manifest));
    await this.dropFlushed(io);
    if (applied) {
      this.setup.onCommit(manifest);
      this.setup.emit({ type: "commit", generation, ...total });
    }
    return { result: { generation, applied, ...total, stats: io.stats }, byCall };
  }

  private dropFlushed(io: Io): Promise<void> {
    this.flushed = new FlushedChanges(this.context);
    return this.context.staging.deleteUnused(this.filesInUse, io);
  }
}
