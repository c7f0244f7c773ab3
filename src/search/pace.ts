import type { Abortable } from "../store/directory.js";
import { DURATION, type Duration, parseDuration } from "../store/duration.js";
import { UnavailableError } from "../store/errors.js";
import type { Io } from "../store/io.js";
import { ABORTABLE, type Rules, rule } from "../store/options.js";
import { breathe } from "../store/platform.js";
import { abortable } from "../store/runtime.js";

/** Work that can be stopped is done this many documents at a time. It is a multiple of the scorers' window. */
export const SLICE_DOCS = 16_384;
const TURN_MS = 8;
/** A timer that is set for longer fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Two ways to stop a call, whether it is waiting for the store or computing. */
export interface Stoppable extends Abortable {
  /** Fails with an `UnavailableError` after this long: milliseconds, or such as `"2s"`. */
  timeout?: Duration;
}

export const STOPPABLE: Rules<Stoppable> = {
  ...ABORTABLE,
  timeout: rule('milliseconds above 0, or such as "2s"', (value) => {
    return DURATION.accepts(value) && parseDuration(value as Duration) > 0;
  }),
};

type Work<T> = (signal: AbortSignal | undefined) => Promise<T>;

/** Runs `work` with a signal that stands for both the caller's signal and the timeout. */
export function withDeadline<T>(call: string, { signal, timeout }: Stoppable, work: Work<T>): Promise<T> {
  const ms = timeout === undefined ? Number.POSITIVE_INFINITY : parseDuration(timeout);
  return ms > LONGEST_TIMER_MS ? work(signal) : within(call, ms, signal, work);
}

async function within<T>(call: string, ms: number, signal: AbortSignal | undefined, work: Work<T>): Promise<T> {
  signal?.throwIfAborted();
  const both = new AbortController();
  const pass = () => both.abort(signal?.reason);
  signal?.addEventListener("abort", pass);
  const timer = setTimeout(() => both.abort(new UnavailableError(`${call}: stopped by its timeout of ${ms} ms`)), ms);
  try {
    return await abortable(work(both.signal), both.signal);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", pass);
  }
}

/** A signal cannot fire while the thread is busy, so a call that has one pauses now and then. Others never do. */
export class Pace {
  readonly stoppable: boolean;
  private until = 0;

  constructor(readonly io: Io) {
    this.stoppable = io.signal !== undefined;
  }

  get due(): boolean {
    if (!this.stoppable) return false;
    const now = performance.now();
    this.until ||= now + TURN_MS;
    return now > this.until;
  }

  async pause(): Promise<void> {
    await breathe();
    this.io.signal?.throwIfAborted();
    this.until = performance.now() + TURN_MS;
  }
}
