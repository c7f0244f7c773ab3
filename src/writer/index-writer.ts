import { DEFAULT_TERM_BLOCK_SIZE } from "../codec/terms/writer.js";
import type { Chain } from "../commit/chain.js";
import type { Change } from "../commit/change.js";
import { Committer } from "../commit/committer.js";
import { type CommitOptions, commitGuarded } from "../commit/guarded.js";
import type { Lease } from "../commit/lease.js";
import type { Manifest } from "../commit/manifest.js";
import { segmentsOf } from "../reader/commit-reader.js";
import { numDocsOf } from "../reader/reader.js";
import { checkId, prepareDocument } from "../schema/prepare.js";
import { extendFields, type Field } from "../schema/schema.js";
import { checkQuery } from "../search/matches.js";
import type { QueryScope } from "../search/query/compile.js";
import type { Query } from "../search/query/query.js";
import type { Segment } from "../segment/segment.js";
import { Io, type IoStats } from "../store/io.js";
import { randomHex } from "../store/runtime.js";
import { WriteBuffer } from "./buffer/write-buffer.js";
import { Changes } from "./changes.js";
import { Lock } from "./lock.js";
import { Merger } from "./merge/merger.js";
import { type MergePolicy, mergeDownTo, tieredMergePolicy } from "./merge/policy.js";
import { deleteMatching } from "./operations.js";
import { HOLD_BYTES, Staging } from "./staging.js";

/** What a commit did. */
export interface CommitResult {
  /** The generation that holds the changes. With nothing to commit, it is the newest. */
  generation: number;
  /** False if there was nothing to commit, or if the idempotency key had been used. */
  applied: boolean;
  /** Documents that the commit brought, and those that it deleted or replaced. */
  added: number;
  deleted: number;
  stats: IoStats;
}

export interface WriterSettings {
  readonly scope: QueryScope;
  readonly ramBudgetBytes: number;
  /** The first commit drops all that the index holds, and sets its schema anew. */
  readonly replace?: boolean;
  readonly lease?: Lease;
  /** Called after each commit that is applied. */
  readonly onCommit?: (manifest: Manifest) => void;
}

/** What an attempt to commit holds, beyond its manifest. */
interface Proposal {
  readonly segments: readonly Segment[];
  readonly added: number;
  readonly deleted: number;
}

const EVERY_MERGE = Number.POSITIVE_INFINITY;
const NOTHING = { added: 0, deleted: 0 };

/** Buffers changes, flushes them to segments, and commits. Calls take effect in the order in which they were made. */
export class IndexWriter {
  private readonly lock = new Lock();
  private readonly committer: Committer;
  private readonly staging: Staging;
  private readonly merger: Merger;
  private readonly fields: [string, Field][];
  private buffer: WriteBuffer;
  private changes = new Changes();
  private replacing: boolean;
  private proposal: Proposal | undefined;
  /** The index's segments as last seen, whose hot areas need not be read again. */
  private known: readonly Segment[] = [];

  constructor(
    private readonly chain: Chain,
    private readonly settings: WriterSettings,
  ) {
    this.committer = new Committer(chain);
    this.staging = new Staging(this.committer);
    this.merger = new Merger(this.staging, DEFAULT_TERM_BLOCK_SIZE);
    this.fields = Object.entries(settings.scope.fields);
    this.replacing = settings.replace ?? false;
    this.buffer = this.newBuffer();
  }

  private get hasChanges(): boolean {
    return this.replacing || !this.buffer.isEmpty || !this.changes.isEmpty || this.committer.isInDoubt;
  }

  get isMerging(): boolean {
    return !this.merger.isIdle;
  }

  /** Returns the document's id. If it throws, the document was not taken. */
  put(doc: unknown, signal?: AbortSignal): string | Promise<string> {
    const prepared = prepareDocument(doc, this.fields, this.generateId);
    return this.whenRoom(signal, () => {
      this.buffer.documents.add(prepared);
      return prepared.id;
    });
  }

  delete(ids: readonly unknown[], signal?: AbortSignal): void | Promise<void> {
    const checked = ids.map(checkId);
    return this.whenRoom(signal, () => {
      for (const id of checked) this.buffer.delete(id);
    });
  }

  deleteByQuery(query: Query, signal?: AbortSignal): void | Promise<void> {
    checkQuery(this.settings.scope, query);
    const operation = deleteMatching(this.settings.scope, query);
    return this.whenRoom(signal, () => this.buffer.addOperation(operation));
  }

  flush(io: Io): Promise<void> {
    return this.lock.run(() => this.flushToStore(io));
  }

  /** Merges that are small enough to be quick go into the same commit. Others go into a later one. */
  commit(options: CommitOptions, io: Io): Promise<CommitResult> {
    return this.lock.run(() => this.commitAll(options, tieredMergePolicy, HOLD_BYTES, io));
  }

  /** Commits what is left, and then the merges. */
  async finish(io: Io): Promise<void> {
    await this.lock.run(() => (this.hasChanges ? this.commitAll({}, tieredMergePolicy, HOLD_BYTES, io) : undefined));
    await this.finishMerges(io);
  }

  /** Resolves when the merges that are under way have ended. The next commit takes them up. */
  mergesEnded(signal?: AbortSignal): Promise<void> {
    return this.merger.wait(EVERY_MERGE, signal);
  }

  private async finishMerges(io: Io): Promise<void> {
    while (this.isMerging) {
      await this.mergesEnded(io.signal);
      await this.lock.run(() => this.commitAll({}, this.merger.failure() ? undefined : tieredMergePolicy, 0, io));
    }
  }

  /** Commits, then merges down to `maxSegments` and drops deleted documents. */
  merge(maxSegments: number, io: Io): Promise<CommitResult> {
    const policy = mergeDownTo(maxSegments);
    return this.lock.run(async () => {
      await this.merger.wait(EVERY_MERGE, io.signal);
      let result = await this.commitAll({}, undefined, 0, io);
      for (let races = 0; races < 8; ) {
        const before = this.committed(await this.chain.newest(io));
        if (!this.merger.start(before, this.chain.latest.fields, policy)) break;
        await this.merger.wait(EVERY_MERGE, io.signal);
        const failure = this.merger.failure();
        const step = await this.commitAll({}, undefined, 0, io);
        if (failure) throw failure;
        if (step.applied) result = step;
        // Other writers may add segments as fast as they are merged.
        if (this.known.length >= before.length) races++;
      }
      return result;
    });
  }

  /** Drops all that has not been committed. */
  rollback(io: Io): Promise<void> {
    return this.lock.run(async () => {
      await this.merger.prune([]);
      if (this.committer.isInDoubt) this.staging.abandon();
      this.committer.forget();
      this.buffer = this.newBuffer();
      this.changes = new Changes();
      this.replacing = false;
      await this.staging.tidy([], io);
    });
  }

  private readonly generateId = (): string => randomHex(this.chain.store.runtime, 24);

  private newBuffer(): WriteBuffer {
    return new WriteBuffer(this.settings.scope.fields, this.settings.scope.analyzers);
  }

  /** Flushes before a change rather than after it, so that a call which fails has changed nothing. */
  private whenRoom<T>(signal: AbortSignal | undefined, change: () => T): T | Promise<T> {
    signal?.throwIfAborted();
    if (this.lock.isFree && this.buffer.byteLength < this.settings.ramBudgetBytes) return change();
    return this.lock.run(async () => {
      if (this.buffer.byteLength >= this.settings.ramBudgetBytes) await this.flushToStore(new Io(signal));
      return change();
    });
  }

  private async flushToStore(io: Io): Promise<void> {
    await this.settle(io);
    await this.merger.throttle(io.signal);
    await this.flushBuffer(false, io);
    const { changes, merger } = this;
    changes.segments = await merger.substitute(changes.segments, io);
    merger.absorbed(changes.segments);
    merger.start(changes.segments, this.settings.scope.fields, tieredMergePolicy);
  }

  private async flushBuffer(hold: boolean, io: Io): Promise<void> {
    if (this.buffer.isEmpty) return;
    await this.changes.add(await this.buffer.flush(this.staging, hold, DEFAULT_TERM_BLOCK_SIZE, io), io);
    this.buffer = this.newBuffer();
  }

  /** Learns what became of a commit whose answer was lost, before anything is built on the flushed changes. */
  private async settle(io: Io): Promise<CommitResult | undefined> {
    const manifest = await this.committer.settle(io);
    return manifest && this.conclude({ manifest, generation: manifest.commit.generation, applied: true }, io);
  }

  private async commitAll(
    options: CommitOptions,
    policy: MergePolicy | undefined,
    awaitedMergeBytes: number,
    io: Io,
  ): Promise<CommitResult> {
    const settled = await this.settle(io);
    if (settled && this.buffer.isEmpty) return settled;
    await this.flushBuffer(true, io);
    const marks = options.userData !== undefined || options.idempotencyKey !== undefined;
    const committed = await commitGuarded(
      this.committer,
      { ...options, lease: this.settings.lease },
      io,
      (base, attempt) => this.propose(base, marks, attempt === 0 ? policy : undefined, awaitedMergeBytes, io),
    );
    return this.conclude(committed, io);
  }

  private committed(manifest: Manifest): readonly Segment[] {
    this.known = segmentsOf(this.chain, manifest, this.known);
    return this.known;
  }

  private async propose(
    base: Manifest,
    evenIfEmpty: boolean,
    policy: MergePolicy | undefined,
    awaitedMergeBytes: number,
    io: Io,
  ): Promise<Change | undefined> {
    const { changes, merger, replacing } = this;
    const { scope } = this.settings;
    const writes = replacing || evenIfEmpty || !changes.isEmpty;
    const fields = replacing
      ? scope.fields
      : writes
        ? extendFields(base.fields, scope.fields, scope.location)
        : base.fields;
    const before = this.committed(base);
    const kept = replacing ? [] : await changes.applyTo(before, io);
    const unmerged = [...kept, ...changes.segments];
    let merged = await merger.substitute(unmerged, io);
    if (policy && (writes || merged.length < unmerged.length) && merger.start(merged, fields, policy)) {
      await merger.wait(awaitedMergeBytes, io.signal);
      merged = await merger.substitute(unmerged, io);
    }
    if (!writes && merged.every((segment, i) => segment === before[i])) return undefined;
    const segments = await this.staging.publish(merged, base, io);
    const deleted = numDocsOf({ leaves: before }) - numDocsOf({ leaves: kept });
    this.proposal = { segments, added: numDocsOf({ leaves: changes.segments }), deleted };
    const kind = replacing ? "replace" : writes ? "write" : "merge";
    return { kind, fields, segments: segments.map((segment) => segment.info) };
  }

  private async conclude(
    { manifest, generation, applied }: { manifest: Manifest; generation: number; applied: boolean },
    io: Io,
  ): Promise<CommitResult> {
    const { added, deleted } = applied ? (this.proposal as Proposal) : NOTHING;
    this.changes = new Changes();
    this.replacing = false;
    this.proposal = undefined;
    this.staging.committed(manifest);
    await this.merger.prune(this.committed(manifest));
    await this.staging.tidy(this.merger.files, io);
    if (applied) this.settings.onCommit?.(manifest);
    return { generation, applied, added, deleted, stats: io.stats };
  }
}
