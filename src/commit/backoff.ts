import type { Io } from "../store/io.js";
import type { Runtime } from "../util/runtime.js";

/** The wait for an object that should exist. It is short because damage is the likelier cause. */
export const BRIEFLY_MS = 1500;
/** The wait for a stale listing, or a cached "not found", to show the newest manifest. */
const PATIENTLY_MS = 20_000;
const FIRST_WAIT_MS = 10;
const LONGEST_WAIT_MS = 2000;

/**
 * Paces the retries while a store gives stale answers, up to a total of `limitMs`. It adds up its
 * own sleeps, so a clock that jumps does not affect it.
 */
export class Backoff {
  waitedMs = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly limitMs = PATIENTLY_MS,
  ) {}

  /**
   * Sleeps for about half of the time waited so far. Returns false at once if the limit is reached.
   */
  async wait(io: Io): Promise<boolean> {
    if (this.waitedMs >= this.limitMs) return false;
    const ms = Math.min(
      LONGEST_WAIT_MS,
      FIRST_WAIT_MS + this.waitedMs * (0.25 + this.runtime.random() / 2),
    );
    this.waitedMs += ms;
    await this.runtime.sleep(ms, io.signal);
    return true;
  }

  /** Resets the time waited. Call it when the store has shown something new. */
  renew(): void {
    this.waitedMs = 0;
  }
}
