import type { Io } from "../store/io.js";
import type { Runtime } from "../util/runtime.js";

/** For an object that ought to exist. Damage is the likelier cause, and should not take long to report. */
export const BRIEFLY_MS = 1500;
/** For the end of the chain, which only a listing or a name that was asked for too early can show. */
const PATIENTLY_MS = 20_000;
const FIRST_WAIT_MS = 10;
const LONGEST_WAIT_MS = 2000;

/** Waits, for a bounded time in all, for a store that contradicts itself to catch up. Reads no clock. */
export class Backoff {
  waitedMs = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly limitMs = PATIENTLY_MS,
  ) {}

  /** Waits about half as long as it has so far. Returns false, at once, when the time is used up. */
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

  /** Starts afresh, because the store has shown something new. */
  renew(): void {
    this.waitedMs = 0;
  }
}
