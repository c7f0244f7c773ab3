import type { Change } from "../commit/change.js";
import { type BuildChange, Committer } from "../commit/committer.js";
import type { Committed } from "../commit/guarded.js";
import { passLease, refuseReplica } from "../commit/lease.js";
import type { Manifest } from "../commit/manifest.js";
import {
  othersArePending,
  PendingProposal,
  type SettledProposal,
} from "../commit/pending-proposal.js";
import { fateOf, isCrowded } from "../commit/proposals.js";
import type { ReaderManager } from "../reader/reader-manager.js";
import type { Io } from "../store/io.js";
import { hasCode, messageOf, UnknownOutcomeError } from "../util/errors.js";
import type { CommitCounts, CommitParts } from "./commit-builder.js";
import type { WriterContext } from "./context.js";
import type { Flushed } from "./flushed-changes.js";
import type { Layout } from "./merge/merge.js";
import type { Merger } from "./merge/merger.js";
import { buildBatch, unpackCounts } from "./proposal-batch.js";
import { encodeProposal, fitsProposal, layoutHash } from "./proposal-codec.js";

/** After this many proposals have lapsed, a writer commits alone, and claims a turn if it must. */
const MAX_PROPOSALS = 4;

/** A commit with its counts, if it was made by a proposal. */
export interface SharedCommit extends Committed {
  readonly counts?: CommitCounts;
}

/** What an `IndexWriter` would commit if it were alone. */
export interface OwnCommit {
  /** Its only flush. Without one, the commit cannot be shared. */
  readonly flush: Flushed | undefined;
  readonly layout: Layout;
  build(base: Manifest, attempt: number): Promise<Change | undefined>;
  /** Commits what the given function builds, under the caller's conditions. */
  commit(build: BuildChange): Promise<Committed>;
}

/** What sharing needs of its `IndexWriter`. */
export interface SharingWriter {
  readonly readers: ReaderManager;
  readonly context: WriterContext;
  readonly merger: Merger;
  partsOn(base: Manifest): CommitParts;
}

/**
 * Lets an `IndexWriter` share a commit with writers in other processes, as `GroupCommit` does for
 * calls in one. A small commit that loses a race, or finds a crowd, becomes a proposal. The writer
 * then waits for a leader to apply it, or leads. The rules are in commit/proposals.ts, the waiting
 * in `PendingProposal`, and the leader's work in proposal-batch.ts.
 */
export class SharedCommits {
  /** A proposal that has been sent, and whose fate is not known. */
  private pending: PendingProposal | undefined;

  constructor(private readonly writer: SharingWriter) {}

  /** Commits by a proposal or alone. */
  async commit(own: OwnCommit, io: Io): Promise<SharedCommit> {
    const { flush, layout } = own;
    const { manifestLog } = this.writer.readers;
    let proposalsLeft = flush && manifestLog.root && fitsProposal(flush) ? MAX_PROPOSALS : 0;
    let hasRivals = false;
    const canShare = (base: Manifest) =>
      proposalsLeft > 0 && !base.lease && !base.replica && layoutHash(base) === layoutHash(layout);
    const wantsToShare = (base: Manifest) =>
      (hasRivals || isCrowded(base, manifestLog.store.runtime.now())) && canShare(base);
    for (;;) {
      if (flush && wantsToShare(manifestLog.latest)) {
        io.signal?.throwIfAborted();
        this.pending = new PendingProposal(manifestLog, encodeProposal(flush, layout));
        const settled = await this.learnFate(this.pending, true, io);
        const shared = asCommit(settled);
        if (shared) return shared;
        proposalsLeft = settled.fate.is === "declined" ? 0 : proposalsLeft - 1;
        continue;
      }
      let gaveUp = false;
      const committed = await own.commit(async (base, attempt) => {
        hasRivals ||= attempt > 0;
        gaveUp = wantsToShare(base);
        if (gaveUp) return undefined;
        // Committing alone is quicker than leading, so newcomers would keep a leader from winning.
        const looking = canShare(base) && othersArePending(manifestLog, base, io);
        const change = await own.build(base, attempt);
        gaveUp = await looking;
        hasRivals ||= gaveUp;
        return gaveUp ? undefined : change;
      });
      if (!gaveUp) return committed;
    }
  }

  /** Finds out what became of a proposal in doubt. Returns its commit if it was applied. */
  async settle(io: Io): Promise<SharedCommit | undefined> {
    return this.pending && asCommit(await this.learnFate(this.pending, false, io));
  }

  /** Gives up on learning what became of the proposal in doubt. */
  forget(): void {
    this.pending = undefined;
  }

  /**
   * Throws `unknown_outcome` if the fate stays unknown. Any other error means that the proposal has
   * not been applied and never will be.
   */
  private async learnFate(
    proposal: PendingProposal,
    isNew: boolean,
    io: Io,
  ): Promise<SettledProposal> {
    let settled: SettledProposal;
    try {
      if (isNew) await proposal.send(io);
      settled = await proposal.wait((turn) => this.lead(proposal, turn, io), io);
    } catch (error) {
      // Another leader could still apply the proposal, so the call cannot simply fail.
      settled = await proposal.withdraw(io).catch((failure) => {
        throw this.unknownOutcome(hasCode(failure, "unknown_outcome") ? failure : error);
      });
      this.pending = undefined;
      // An attempt to lead that had an unknown outcome has now been settled too.
      if (settled.fate.is !== "applied" && !hasCode(error, "unknown_outcome")) throw error;
    }
    this.pending = undefined;
    return settled;
  }

  /** Commits the waiting proposals, unless this writer's own gets settled by another first. */
  private async lead(own: PendingProposal, turn: number | undefined, io: Io): Promise<void> {
    const { readers, context, merger } = this.writer;
    const { store } = readers.manifestLog;
    const committer = new Committer(readers.manifestLog, "early");
    let spent: string[] = [];
    const build = async (base: Manifest, attempt: number) => {
      if (fateOf(own.ref, base).is !== "pending") return undefined;
      refuseReplica(base, store);
      const lease = passLease(base, undefined, store);
      const parts = this.writer.partsOn(base);
      const batch = await buildBatch(
        { readers, context, own },
        parts,
        attempt === 0 ? "await" : "none",
        io,
      );
      spent = batch.spent;
      return { ...batch.change, lease };
    };
    try {
      const { manifest, applied } = await committer.commit(io, build, turn);
      if (!applied) return;
      context.staging.committed(manifest);
      await store.delete(spent, io).catch(() => {});
    } finally {
      if (committer.isInDoubt) {
        // That manifest may hold this writer's files, so none of them may be deleted.
        await merger.prune([]);
        context.staging.abandon();
      }
    }
  }

  private unknownOutcome(cause: unknown): unknown {
    if (hasCode(cause, "unknown_outcome")) return cause;
    return new UnknownOutcomeError(
      `${this.writer.readers.location}: it is not known whether a change that was left for another ` +
        `writer to commit has been committed: ${messageOf(cause)}`,
      { cause },
    );
  }
}

function asCommit({ fate, head }: SettledProposal): SharedCommit | undefined {
  if (fate.is !== "applied") return undefined;
  return {
    manifest: head,
    generation: fate.generation,
    applied: true,
    counts: unpackCounts(fate.counts),
  };
}
