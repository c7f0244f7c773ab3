import type { Io } from "../../store/io.js";
import { breathe } from "../../store/platform.js";

const SLICE_MS = 10;

/** Shared by the long loops of one call, so that together they never keep a timer or an abort waiting for long. */
export class Pacer {
  private sliceEnd = 0;
  private pause: Promise<void> | undefined;

  constructor(private readonly io: Io) {}

  /** Use it as `while (pacer.due) await pacer.rest()`, since another loop may have used up the next slice too. */
  get due(): boolean {
    const now = performance.now();
    this.sliceEnd ||= now + SLICE_MS;
    return now > this.sliceEnd;
  }

  /** Gives the event loop a turn, and throws if the call has been aborted. */
  rest(): Promise<void> {
    this.pause ??= breathe().then(() => {
      this.pause = undefined;
      this.io.signal?.throwIfAborted();
      this.sliceEnd = 0;
    });
    return this.pause;
  }
}
