// A writer that loses a race must read what won it, so it is always slower than a writer that keeps
// winning. After a few losses it therefore claims a sequence some way ahead, by creating a turn: an
// object that holds {"holdMs":N}. Every writer looks for the turn of a claimable sequence while it
// prepares that commit, and leaves the sequence alone for up to N milliseconds. The log then
// stands still while the claimant catches up and commits.
//
// Turns decide only who goes first. One that is lost, ignored or left behind costs time and never
// safety.

import { Io } from "../store/io.js";
import { backOff } from "../store/retry.js";
import { hasCode } from "../util/errors.js";
import { Backoff } from "./backoff.js";
import { turnName } from "./layout.js";
import type { Manifest } from "./manifest.js";
import type { ManifestLog } from "./manifest-log.js";

/** Only multiples of this can be claimed, so that most commits look for no turn. */
const SPACING = 4;
const LOSSES_BEFORE_CLAIM = 3;
const MIN_HOLD_MS = 1000;
const MAX_HOLD_MS = 60_000;
const MAX_LEAD = 4096;
const PROBES = 4;

export function encodeTurn(holdMs: number): Uint8Array {
  return new TextEncoder().encode(JSON.stringify({ holdMs }));
}

/** Claims turns for one commit, and waits out the turns of other writers. */
export class Turns {
  private losses = 0;

  /** Claims that came too late or ran out. Each doubles the lead and the time of the next. */
  private misses = 0;
  private attemptBegan: number;
  private longestAttemptMs = 0;

  constructor(
    private readonly manifestLog: ManifestLog,
    private readonly io: Io,
    /** The sequence whose turn this commit holds. */
    private claimed?: number,
  ) {
    this.attemptBegan = manifestLog.store.runtime.now();
  }

  /**
   * For how many milliseconds another writer has claimed the sequence after `base`. Never rejects.
   */
  async claimAfter({ index, sequence }: Manifest, io = this.io): Promise<number> {
    if ((sequence + 1) % SPACING !== 0 || sequence + 1 === this.claimed) return 0;
    try {
      const bytes = await this.manifestLog.store.readIfPresent(turnName(index, sequence + 1), io);
      return (
        (bytes &&
          Math.min(MAX_HOLD_MS, Number(JSON.parse(new TextDecoder().decode(bytes)).holdMs))) ||
        0
      );
    } catch {
      return 0;
    }
  }

  /**
   * Waits for the claimant. Returns false if the sequence after `base` has been taken meanwhile.
   */
  async giveWay(base: Manifest, holdMs: number): Promise<boolean> {
    const { manifestLog, io } = this;
    if (holdMs <= 0) return true;
    for (const backoff = new Backoff(manifestLog.store.runtime, holdMs); await backoff.wait(io); ) {
      const [next, stillClaimed] = await Promise.all([
        manifestLog.read(base.index, base.sequence + 1, io),
        this.claimAfter(base),
      ]);
      // Time spent waiting says nothing of how long this writer needs.
      this.attemptBegan = manifestLog.store.runtime.now();
      if (next) return false;
      if (!stillClaimed) break;
    }
    return true;
  }

  /** Returns the base for the next attempt, after one on `base` was lost. */
  async afterLoss(base: Manifest): Promise<Manifest> {
    const { manifestLog, io } = this;
    const { runtime } = manifestLog.store;
    const now = runtime.now();
    this.longestAttemptMs = Math.max(this.longestAttemptMs, now - this.attemptBegan);
    this.attemptBegan = now;
    if (++this.losses > 1 && this.claimed === undefined) await backOff(runtime, 0, io.signal);
    const head = await manifestLog.newest(io, base.sequence + 1);
    if (this.claimed !== undefined && this.claimed <= head.sequence) {
      this.claimed = undefined;
      this.misses++;
    }
    // The log will have moved about as far again by the time the claim is seen.
    if (this.losses >= LOSSES_BEFORE_CLAIM && this.claimed === undefined) {
      await this.claim(head, head.sequence - base.sequence);
    }
    return head;
  }

  /** Withdraws a claim, so that nobody waits for a writer that has finished or given up. */
  async giveBack(): Promise<void> {
    if (this.claimed === undefined) return;
    const { manifestLog, io } = this;
    const name = turnName(manifestLog.latest.index, this.claimed);
    const deleting = manifestLog.store
      .delete([name], io.signal?.aborted ? new Io() : io)
      .catch(() => {});
    if (!io.signal?.aborted) await deleting;
  }

  private async claim(head: Manifest, moved: number): Promise<void> {
    const { store } = this.manifestLog;
    const growth = 2 ** this.misses;
    const holdMs = Math.ceil(
      Math.min(MAX_HOLD_MS, Math.max(MIN_HOLD_MS, 3 * this.longestAttemptMs) * growth),
    );
    const bytes = encodeTurn(holdMs);
    let sequence =
      SPACING * Math.ceil((head.sequence + 2 + Math.min(MAX_LEAD, moved * growth)) / SPACING);
    for (let probe = 0; probe < PROBES; probe++) {
      try {
        await store.create(turnName(head.index, sequence), bytes, this.io);
      } catch (error) {
        if (hasCode(error, "conflict")) {
          sequence += SPACING * (1 + Math.floor(store.runtime.random() * 3 ** probe));
          continue;
        }
        // Without an answer, the turn may have been created all the same.
        if (!hasCode(error, "unavailable")) return;
      }
      this.claimed = sequence;
      return;
    }
  }
}
