import { DEFAULT_TERM_BLOCK_SIZE } from "../codec/terms/writer.js";
import type { Change } from "../commit/change.js";
import { Committer } from "../commit/committer.js";
import { type CommitOptions, type Committed, commitGuarded } from "../commit/guarded.js";
import type { Lease } from "../commit/lease.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import type { IndexSort } from "../commit/segment-info.js";
import { segmentsOf } from "../reader/commit-reader.js";
import { numDocsOf, type Reader } from "../reader/reader.js";
import { extendFields, type Fields } from "../schema/schema.js";
import type { QueryScope } from "../search/query/compile.js";
import type { Segment } from "../segment/segment.js";
import type { DataFile } from "../store/data-file.js";
import { Io, type IoStats } from "../store/io.js";
import { importReaders } from "./add-indexes.js";
import { Changes, type Flushed, type Tally } from "./changes.js";
import type { WriterContext } from "./context.js";
import type { Emit } from "./events.js";
import type { Layout } from "./merge/merge.js";
import { Merger } from "./merge/merger.js";
import { type MergePolicy, TieredMergePolicy } from "./merge/policy.js";
import type { WriterSettings } from "./settings.js";
import { HOLD_BYTES, heldBytes, Staging } from "./staging.js";

/** What a commit did. */
export interface CommitResult extends Tally {
  /** The generation that holds the changes. With nothing to commit, it is the newest. */
  generation: number;
  /** False if there was nothing to commit, or if the idempotency key had been used. */
  applied: boolean;
  /** Documents that the commit brought. */
  added: number;
  stats: IoStats;
}

/** All that a writer starts from. */
export interface WriterSetup extends WriterSettings {
  readonly ramBudgetMb: number;
  readonly scope: QueryScope;
  readonly sort: IndexSort | undefined;
  /** The first commit drops all that the index holds, and sets its schema and sort anew. */
  readonly replace?: boolean;
  readonly lease?: Lease;
  scopeOf(fields: Fields): Promise<QueryScope>;
  /** Called after each commit that is applied. */
  onCommit(manifest: Manifest): void;
}

/** How one commit is made. */
export interface CommitPlan {
  /** `start` begins the merges that the policy wants; `await` also takes those that are quick into this commit. */
  readonly merges: "none" | "start" | "await";
  /** May refuse a parent, by throwing. */
  readonly accept?: (base: Manifest) => void;
}

const NOTHING = { added: 0, deleted: 0, updated: 0, undeleted: 0 };
const MIN_WORK_BYTES = 2 ** 20;

/** Takes flushed changes, and the merges that run beside them, into commits. It serves one call at a time. */
export class Transaction {
  readonly context: WriterContext;
  readonly merger: Merger;
  /** The schema that documents and queries are read by, and the order that flushes give. */
  scope: QueryScope;
  sort: IndexSort | undefined;
  /** The next commit drops all that the index holds. */
  replacing: boolean;
  private readonly committer: Committer;
  private readonly policy: MergePolicy;
  private changes: Changes;
  /** The fields of what has been added from other indexes. */
  private imported: Fields = {};
  /** What the latest attempt to commit would do. */
  private proposed = NOTHING;
  /** The index's segments as last seen, whose hot areas need not be read again. */
  private known: readonly Segment[] = [];

  constructor(
    private readonly manifestLog: ManifestLog,
    private readonly setup: WriterSetup,
    private readonly emit: Emit,
  ) {
    this.committer = new Committer(manifestLog);
    this.context = {
      staging: new Staging(this.committer),
      termsPerPage: setup.termBlockSize ?? DEFAULT_TERM_BLOCK_SIZE,
      workBytes: Math.max(MIN_WORK_BYTES, (setup.ramBudgetMb * 2 ** 20) / 2),
    };
    this.merger = new Merger(this.context, emit);
    this.policy = setup.mergePolicy ?? new TieredMergePolicy();
    this.scope = setup.scope;
    this.sort = setup.sort;
    this.replacing = setup.replace ?? false;
    this.changes = new Changes(() => this.scope, this.context);
  }

  get hasChanges(): boolean {
    return this.replacing || !this.changes.isEmpty || this.committer.isInDoubt;
  }

  get byteLength(): number {
    return heldBytes(this.files) + this.changes.byteLength + this.merger.byteLength;
  }

  /** Learns what became of a commit whose answer was lost. It comes before anything is built on the flushed changes. */
  async settle(io: Io): Promise<CommitResult | undefined> {
    const manifest = await this.committer.settle(io);
    return (
      manifest &&
      this.conclude({ manifest, generation: manifest.commit.generation, applied: true }, io)
    );
  }

  add(flushed: Flushed, io: Io): Promise<void> {
    return this.changes.add([flushed], io);
  }

  /** Takes the documents of all the readers, or if it fails, of none. */
  async addReaders(readers: readonly Reader[], io: Io): Promise<void> {
    const { location } = this.scope;
    const imported = readers.reduce(
      (fields, reader) => extendFields(fields, reader.fields, location),
      this.ownFields,
    );
    try {
      const flushes = await importReaders(readers, this.sort, this.context, io);
      // Readers without documents still bring their fields, which makes a change to commit.
      await this.changes.add(flushes.length === 0 && readers.length > 0 ? [{}] : flushes, io);
    } catch (error) {
      await this.context.staging.tidy(this.files, new Io());
      throw error;
    }
    this.imported = imported;
  }

  /** Between commits: merges the writer's own segments, and keeps no more than `holdBytes` of its files in memory. */
  async upkeep(holdBytes: number, io: Io): Promise<void> {
    const { changes, merger } = this;
    changes.segments = await merger.substitute(changes.segments, io);
    await merger.prune([...this.known, ...changes.segments]);
    if (heldBytes(changes.files) > holdBytes) await this.context.staging.store(changes.files, io);
    await this.context.staging.tidy(this.files, io);
    merger.start(changes.segments, { fields: this.ownFields, sort: this.sort }, this.policy);
  }

  async commit(options: CommitOptions, plan: CommitPlan, io: Io): Promise<CommitResult> {
    const marks = options.userData !== undefined || options.idempotencyKey !== undefined;
    const propose = (base: Manifest, attempt: number) => {
      plan.accept?.(base);
      return this.propose(base, marks, attempt === 0 ? plan.merges : "none", io);
    };
    return this.conclude(
      await commitGuarded(this.committer, { ...options, lease: this.setup.lease }, io, propose),
      io,
    );
  }

  /** What a commit on `base` would hold, merges apart. */
  async preview(base: Manifest, io: Io): Promise<{ fields: Fields; segments: Segment[] }> {
    const { fields } = this.layoutOn(base, !this.changes.isEmpty);
    return {
      fields,
      segments: (await this.layOver(base, io)).segments.filter((segment) => segment.numDocs > 0),
    };
  }

  /** Drops all that has not been committed. Merges of the index's own segments go on. */
  async rollback(io: Io): Promise<void> {
    const { committer, context } = this;
    await this.merger.prune(committer.isInDoubt ? [] : this.known);
    if (committer.isInDoubt) context.staging.abandon();
    committer.forget();
    await this.reset(io);
  }

  segmentsOf(manifest: Manifest): readonly Segment[] {
    this.known = segmentsOf(this.manifestLog, manifest, this.known);
    return this.known;
  }

  private get files(): DataFile[] {
    return [...this.changes.files, ...this.changes.derivedFiles, ...this.merger.files];
  }

  /** The fields that the writer's own segments may have. */
  private get ownFields(): Fields {
    return extendFields(this.scope.fields, this.imported, this.scope.location);
  }

  private layoutOn(base: Manifest, writes: boolean): Layout {
    if (this.replacing) return { fields: this.ownFields, sort: this.sort };
    const fields = writes
      ? extendFields(base.fields, this.ownFields, this.scope.location)
      : base.fields;
    return { fields, sort: base.sort };
  }

  private async layOver(base: Manifest, io: Io): Promise<{ segments: Segment[]; tally: Tally }> {
    const { changes } = this;
    const before = this.segmentsOf(base);
    if (this.replacing) {
      return {
        segments: [...changes.segments],
        tally: { ...NOTHING, deleted: numDocsOf({ leaves: before }) },
      };
    }
    const isLost = (file: DataFile) => this.context.staging.mayBeLost(file, base);
    changes.forget(isLost);
    this.merger.forget(isLost);
    const { segments, tally } = await changes.applyTo(before, io);
    return { segments: [...segments, ...changes.segments], tally };
  }

  private async propose(
    base: Manifest,
    evenIfEmpty: boolean,
    merges: CommitPlan["merges"],
    io: Io,
  ): Promise<Change | undefined> {
    const { changes, merger, replacing } = this;
    const writes = replacing || evenIfEmpty || !changes.isEmpty;
    const layout = this.layoutOn(base, writes);
    const { segments: unmerged, tally } = await this.layOver(base, io);
    const differs = (list: readonly Segment[]) =>
      list.some((segment, i) => segment !== unmerged[i]);
    let merged = await merger.substitute(unmerged, io);
    const started =
      merges !== "none" && (writes || differs(merged)) && merger.start(merged, layout, this.policy);
    if (started && merges === "await") {
      await merger.wait(HOLD_BYTES, io.signal);
      merged = await merger.substitute(unmerged, io);
    }
    if (!writes && !differs(merged)) return undefined;
    const segments = await this.context.staging.publish(merged, base, io);
    this.proposed = { ...tally, added: numDocsOf({ leaves: changes.segments }) };
    const kind = replacing ? "replace" : writes ? "write" : "merge";
    return { kind, ...layout, segments: segments.map((segment) => segment.info) };
  }

  private async conclude(
    { manifest, generation, applied }: Committed,
    io: Io,
  ): Promise<CommitResult> {
    const counts = applied ? this.proposed : NOTHING;
    this.context.staging.committed(manifest);
    await this.merger.prune(this.segmentsOf(manifest));
    await this.reset(io);
    if (applied) {
      this.setup.onCommit(manifest);
      this.emit({ type: "commit", generation, ...counts });
    }
    return { generation, applied, ...counts, stats: io.stats };
  }

  private reset(io: Io): Promise<void> {
    this.changes = new Changes(() => this.scope, this.context);
    this.imported = {};
    this.replacing = false;
    return this.context.staging.tidy(this.files, io);
  }
}
