import { takeTurn } from "../util/take-turn.js";
import type { Io } from "./io.js";

export const TURN_MS = 8;

/**
 * Decides when a long computation must yield to the event loop. A timer or an abort signal cannot
 * fire while the thread is busy, so loops check `due` and then await `pause`. A call without a
 * signal never pauses.
 */
export class YieldBudget {
  readonly stoppable: boolean;
  private until = 0;
  private paused: Promise<void> | undefined;

  constructor(readonly io: Io) {
    this.stoppable = io.signal !== undefined;
  }

  /**
   * Whether this call has run for `TURN_MS` without a pause. Concurrent loops must check it in a
   * `while`, because another loop may have used up the next turn as well.
   */
  get due(): boolean {
    if (!this.stoppable) return false;
    const now = performance.now();
    this.until ||= now + TURN_MS;
    return now > this.until;
  }

  /** Gives the event loop a turn, and throws if the call has been aborted. */
  pause(): Promise<void> {
    this.paused ??= takeTurn(this.io.signal).then(() => {
      this.paused = undefined;
      this.io.signal?.throwIfAborted();
      if (this.io.memory?.failure) throw this.io.memory.failure;
      this.until = 0;
    });
    return this.paused;
  }
}
