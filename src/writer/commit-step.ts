import type { BuildChange, Committer } from "../commit/committer.js";
import { type CommitOptions, commitGuarded } from "../commit/guarded.js";
import type { Manifest } from "../commit/manifest.js";
import { segmentsOf } from "../reader/commit-reader.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";
import {
  buildCommit,
  type CommitCounts,
  type CommitParts,
  type MergeMode,
} from "./commit-builder.js";
import { CallCounts, type CommitResult, noChanges } from "./commit-result.js";
import type { WriterContext } from "./context.js";
import type { Merger } from "./merge/merger.js";
import { type SharedCommit, SharedCommits } from "./shared-commits.js";
import type { UncommittedChanges } from "./uncommitted-changes.js";
import type { WriterSetup } from "./writer-setup.js";

/** The caller's conditions for a commit, and what the commit does about merges. */
export interface CommitRequest extends CommitOptions {
  /** The default is `await`. */
  readonly merges?: MergeMode;
  /** Is shown each base that the commit is tried on, and may refuse it by throwing. */
  readonly checkBase?: (base: Manifest) => void;
}

/** What a commit did, in all and for each call that `put` and `edit` were told of. */
export interface CommitOutcome {
  readonly result: CommitResult;
  readonly byCall: CallCounts;
}

/**
 * The last step of an `IndexWriter`: it turns the `UncommittedChanges` into a manifest, alone or
 * through `SharedCommits`, and drops them once that is known to be committed. It also keeps what
 * lasts from one commit to the next: the index's open segments, and any commit in doubt.
 *
 * It takes no lock. The writer makes one call at a time.
 */
export class CommitStep {
  /** The index's segments as last seen. They are open, and the next commit's share them. */
  committed: readonly Segment[] = [];
  private readonly shared: SharedCommits;
  /**
   * Whether the next commit drops all that the index holds. After a rollback that takes a new
   * change, so that a retry replaces the index and closing the writer does not empty it.
   */
  private replace: "no" | "yes" | "with a change";
  /** The counts of the manifest that was sent last. Its outcome may be learned by a later call. */
  private sentCounts: CommitCounts | undefined;

  constructor(
    private readonly setup: WriterSetup,
    private readonly changes: UncommittedChanges,
    private readonly committer: Committer,
    private readonly context: WriterContext,
    private readonly merger: Merger,
  ) {
    const partsOn = (base: Manifest) => this.partsOn(base);
    this.shared = new SharedCommits({ readers: setup.readers, context, merger, partsOn });
    this.replace = setup.replace ? "yes" : "no";
  }

  /** Whether there is anything to commit, or a manifest whose outcome is yet to be learned. */
  get isDue(): boolean {
    return !this.changes.isEmpty || this.replaces || this.committer.isInDoubt;
  }

  /** Whether the writer was opened to replace the index, and has not done so yet. */
  get mayReplace(): boolean {
    return this.replace !== "no";
  }

  /** Opens the segments of `manifest`, and remembers them as `committed`. */
  segmentsOf(manifest: Manifest): readonly Segment[] {
    this.committed = segmentsOf(this.setup.readers.manifestLog, manifest, this.committed);
    return this.committed;
  }

  partsOn(base: Manifest): CommitParts {
    const { replaces, merger } = this;
    const { flushed: changes, layout } = this.changes;
    const { location } = this.setup.readers;
    const { staging } = this.context;
    const committed = this.segmentsOf(base);
    return { base, committed, changes, layout, replaces, merger, staging, location };
  }

  /** @param stageOn Makes the changes that depend on what the index holds, anew for each base. */
  async run(
    request: CommitRequest,
    io: Io,
    stageOn?: (base: Manifest) => Promise<void>,
  ): Promise<CommitOutcome> {
    const { changes } = this;
    const { merges = "await", checkBase, ...options } = request;
    const settled = await this.settle(io);
    if (settled && changes.buffered.isEmpty) return settled;
    const flush = await changes.flush("commit", io);
    const evenIfEmpty = options.userData !== undefined || options.idempotencyKey !== undefined;
    const build = async (base: Manifest, attempt: number) => {
      checkBase?.(base);
      if (stageOn) await stageOn(base);
      // After a lost race, new merges would only make the next attempt slower too.
      const mode = attempt === 0 || merges === "forced" ? merges : "none";
      const built = await buildCommit(this.partsOn(base), { merges: mode, evenIfEmpty }, io);
      this.sentCounts = built?.counts;
      return built?.change;
    };
    const { lease } = this.setup;
    const commit = (buildChange: BuildChange) =>
      commitGuarded(this.committer, { ...options, lease }, io, buildChange);
    // All of these are about a whole commit, which therefore cannot be shared with other writers.
    const isWhole =
      evenIfEmpty ||
      options.ifGeneration ||
      lease ||
      stageOn ||
      this.replaces ||
      merges === "forced";
    const shareable = changes.flushed.flushCount === 1 && !isWhole ? flush : undefined;
    const own = { flush: shareable, layout: changes.layout, build, commit };
    const committed = await this.shared.commit(own, io);
    // A key that had been used drops the changes, and no new commit shows a reader that it did.
    if (!committed.applied && options.idempotencyKey !== undefined) changes.version++;
    return this.afterCommit(committed, io);
  }

  /** Learns the outcome of a commit whose answer was lost. Nothing is flushed before that. */
  async settle(io: Io): Promise<CommitOutcome | undefined> {
    const shared = await this.shared.settle(io);
    if (shared) return this.afterCommit(shared, io);
    const manifest = await this.committer.settle(io);
    if (!manifest) return undefined;
    const { generation } = manifest.commit;
    return this.afterCommit({ manifest, generation, applied: true }, io);
  }

  /** Drops the changes, and gives up on any commit in doubt. */
  async rollback(io: Io, merges: "keep" | "stop"): Promise<void> {
    const { changes, committer } = this;
    changes.buffered.reset();
    changes.version++;
    if (this.replace === "yes") this.replace = "with a change";
    await this.merger.prune(merges === "stop" || committer.isInDoubt ? [] : this.committed);
    // A manifest whose outcome is unknown may name this writer's files, so they must stay.
    if (committer.isInDoubt) this.context.staging.abandon();
    committer.forget();
    this.shared.forget();
    await changes.dropFlushed(io);
  }

  private get replaces(): boolean {
    const { replace, changes } = this;
    return replace === "yes" || (replace === "with a change" && !changes.flushed.isEmpty);
  }

  private async afterCommit(committed: SharedCommit, io: Io): Promise<CommitOutcome> {
    const { manifest, generation, applied } = committed;
    const counts = applied ? (committed.counts ?? this.sentCounts) : undefined;
    const { total = noChanges(), byCall = new CallCounts() } = counts ?? {};
    if (this.replaces) this.replace = "no";
    this.context.staging.committed(manifest);
    await this.merger.prune(this.segmentsOf(manifest));
    await this.changes.dropFlushed(io);
    if (applied) {
      this.setup.onCommit(manifest);
      this.setup.emit({ type: "commit", generation, ...total });
    }
    return { result: { generation, applied, ...total, stats: io.stats }, byCall };
  }
}
