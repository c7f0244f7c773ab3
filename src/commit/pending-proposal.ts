import type { Io } from "../store/io.js";
import { hasCode, UnknownOutcomeError } from "../util/errors.js";
import { Committer } from "./committer.js";
import { ignoreDamage } from "./damage.js";
import { lookBack } from "./history.js";
import { proposalPrefix, turnName } from "./layout.js";
import { idOf, type Manifest, retains } from "./manifest.js";
import type { ManifestLog } from "./manifest-log.js";
import { isOwnManifest } from "./preflight.js";
import {
  fateOf,
  newProposalRef,
  PROPOSAL_WINDOW,
  type ProposalFate,
  type ProposalRef,
  parseProposalName,
  withBatch,
} from "./proposals.js";
import { createOnce } from "./root.js";
import { encodeTurn } from "./turns.js";

/** A leader needs about ten rounds. Waiting writers look for its manifest every so many. */
const POLL_ROUNDS = 2;
const LONGEST_POLL_MS = 1000;
/** They take over after this many rounds, but not before this time. Both double each time. */
const TAKEOVER_ROUNDS = 40;
const SHORTEST_TAKEOVER_MS = 2000;
const LONGEST_TAKEOVER_MS = 30_000;
/** How long writers that commit alone give way to a leader. */
const LEADER_HOLD_MS = 1000;
/** A commit this recent by another writer is a reason to look for proposals. */
const BUSY_MS = 30_000;

/** Commits the waiting proposals. `turn` is the sequence whose turn the leader holds, if any. */
export type Lead = (turn: number | undefined) => Promise<void>;

/** The fate of a proposal that is no longer pending, and a trusted manifest that shows it. */
export interface SettledProposal {
  readonly fate: ProposalFate;
  readonly head: Manifest;
}

/**
 * One proposal as its own writer sees it, from when it is sent until its fate is known. For each
 * sequence, the waiting writer that creates the turn leads, and the others poll for its manifest.
 * If that does not come, one of them takes over. Turns only save work: two leaders race like any
 * two writers.
 */
export class PendingProposal {
  readonly ref: ProposalRef;
  /** How long a request has lately taken. The waits are derived from it. */
  private roundMs = 0;

  constructor(
    private readonly manifestLog: ManifestLog,
    readonly bytes: Uint8Array,
  ) {
    this.ref = newProposalRef(manifestLog.latest, manifestLog.store.runtime);
  }

  async send(io: Io): Promise<void> {
    await this.timed(createOnce(this.manifestLog.store, this.ref.name, this.bytes, io));
  }

  /** Waits until some leader has settled the proposal. That leader may be this writer. */
  async wait(lead: Lead, io: Io): Promise<SettledProposal> {
    const { manifestLog } = this;
    const { latest } = manifestLog;
    let head = await (this.isPendingOn(latest) ? this.follow(latest, io) : manifestLog.newest(io));
    for (let takeovers = 0; this.isPendingOn(head); ) {
      const before = head;
      const turn = turnName(head.index, head.sequence + 1, takeovers);
      if (await this.takeTurn(turn, io)) {
        // The Committer gives back a first turn. After a takeover it waits that one out, since its
        // holder may be a slow writer that commits alone.
        await lead(takeovers === 0 ? head.sequence + 1 : undefined).finally(
          () => takeovers > 0 && manifestLog.store.delete([turn], io).catch(() => {}),
        );
        head = manifestLog.trusted as Manifest;
      } else head = await this.nextAfter(head, takeovers, io);
      takeovers = idOf(head) === idOf(before) ? takeovers + 1 : 0;
    }
    return this.settledBy(head, io);
  }

  /** Commits that the proposal is declined, unless it has been settled first. */
  async withdraw(io: Io): Promise<SettledProposal> {
    const { ref } = this;
    const { manifest } = await new Committer(this.manifestLog).commit(io, (base) =>
      fateOf(ref, base).is === "pending" ? { proposals: withBatch(base, [], [ref]) } : undefined,
    );
    return this.settledBy(manifest, io);
  }

  private isPendingOn(manifest: Manifest): boolean {
    return fateOf(this.ref, manifest).is === "pending";
  }

  /**
   * Reads the log on from `from`, with as few requests as will do, since a whole crowd sends them.
   * A manifest that settles the proposal is returned only once it is trusted. One that leaves it
   * pending only says which turn to ask for, so its witness is not read.
   */
  private async follow(from: Manifest, io: Io): Promise<Manifest> {
    const { manifestLog } = this;
    let head = from;
    while (this.isPendingOn(head)) {
      const next = await this.readNext(head, io);
      if (!next) return head;
      head = next;
    }
    // After any other fate the writer tries again, and for that it needs the newest manifest.
    const isApplied = fateOf(this.ref, head).is === "applied";
    if (!(isApplied && (await manifestLog.witnessed(head, io)))) return manifestLog.newest(io);
    manifestLog.trust(head);
    return head;
  }

  /** A damaged manifest is left to whoever leads, who looks past it or reports it. */
  private async readNext({ index, sequence }: Manifest, io: Io): Promise<Manifest | undefined> {
    const { manifestLog } = this;
    const next = await this.timed(manifestLog.read(index, sequence + 1, io)).catch(ignoreDamage);
    if (next) manifestLog.suggest(next);
    return next;
  }

  private async takeTurn(name: string, io: Io): Promise<boolean> {
    try {
      await this.manifestLog.store.create(name, encodeTurn(LEADER_HOLD_MS), io);
      return true;
    } catch (error) {
      if (hasCode(error, "conflict")) return false;
      // Without an answer the turn may be this writer's, and then nobody else would lead.
      if (hasCode(error, "unavailable")) return true;
      throw error;
    }
  }

  /**
   * Polls for the manifest after `head`. Returns the newest, which is `head` if none came in time.
   */
  private async nextAfter(head: Manifest, takeovers: number, io: Io): Promise<Manifest> {
    const { manifestLog, roundMs } = this;
    const { runtime } = manifestLog.store;
    const firstLimitMs = Math.max(SHORTEST_TAKEOVER_MS, TAKEOVER_ROUNDS * roundMs);
    const limitMs = Math.min(LONGEST_TAKEOVER_MS, firstLimitMs * 2 ** takeovers);
    for (let waitedMs = 0; waitedMs < limitMs; ) {
      const pauseMs = Math.min(
        LONGEST_POLL_MS,
        (POLL_ROUNDS * roundMs + waitedMs / 4) * (0.75 + runtime.random() / 2),
      );
      await runtime.sleep(pauseMs, io.signal);
      waitedMs += pauseMs + roundMs;
      const next = await this.readNext(head, io);
      if (next) return this.follow(next, io);
    }
    return manifestLog.newest(io);
  }

  /**
   * A writer that has stalled reads the last manifest of its window, which has the whole record.
   */
  private async settledBy(head: Manifest, io: Io): Promise<SettledProposal> {
    const { manifestLog, ref } = this;
    let fate = fateOf(ref, head);
    if (fate.is === "forgotten") {
      fate = await lookBack(manifestLog, head, io, async (newest, read) => {
        const last = ref.after + PROPOSAL_WINDOW;
        return fateOf(ref, await read(retains(newest, last) ? last : newest.oldest));
      });
    }
    if (fate.is !== "forgotten") return { fate, head };
    throw new UnknownOutcomeError(
      `${manifestLog.store.location}: it is not known whether a change was committed: this writer ` +
        "stalled for so long that the history which would tell has been collected",
    );
  }

  private async timed<T>(request: Promise<T>): Promise<T> {
    const { runtime } = this.manifestLog.store;
    const began = runtime.now();
    const result = await request;
    const ms = Math.max(1, runtime.now() - began);
    this.roundMs = this.roundMs > 0 ? (this.roundMs + ms) / 2 : ms;
    return result;
  }
}

/**
 * Whether other writers have left proposals, which a commit on `base` would make lapse. The store
 * is asked only if another writer has made `base` lately. Never rejects.
 */
export async function othersArePending(
  manifestLog: ManifestLog,
  base: Manifest,
  io: Io,
): Promise<boolean> {
  const { store } = manifestLog;
  const isRecent = Math.abs(store.runtime.now() - Date.parse(base.written)) < BUSY_MS;
  if (!isRecent || base.sequence === 1 || isOwnManifest(manifestLog, base)) return false;
  const listing = store.list(proposalPrefix(base.index), io, (name) => !!parseProposalName(name));
  return (await listing.catch(() => [])).some(parseProposalName);
}
