// How a search is stopped: by its deadline, and between the slices that it scores in.

import type { Abortable } from "../store/directory.js";
import { TURN_MS, type YieldBudget } from "../store/yield-budget.js";
import { withController } from "../util/abort.js";
import { DURATION, type Duration, LONGEST_TIMER_MS, parseDuration } from "../util/duration.js";
import { UnavailableError } from "../util/errors.js";
import { ABORTABLE, is, type Rules, rule } from "../util/options.js";
import { abortable } from "../util/promises.js";
import { type Collector, type Scorer, WINDOW } from "./scorers/scorer.js";

/**
 * A call with a signal scores this many documents between checks for an abort. It must be a
 * multiple of the scorers' `WINDOW`.
 */
export const SLICE_DOCS = 16_384;

/** The ways to stop a call, whether it is waiting for the store or computing. */
export interface Stoppable extends Abortable {
  /** Fails with an `UnavailableError` after this long: milliseconds, or such as `"2s"`. */
  timeout?: Duration;
  /**
   * Fails with an `InvalidInputError` rather than hold more memory than this, in MiB. The default
   * is a quarter of the heap limit. All running searches together may hold half of it.
   */
  maxMemoryMb?: number;
}

export const STOPPABLE: Rules<Stoppable> = {
  ...ABORTABLE,
  timeout: rule('milliseconds above 0, or such as "2s"', (value) => {
    return DURATION.accepts(value) && parseDuration(value as Duration) > 0;
  }),
  maxMemoryMb: is.positive,
};

type Work<T> = (signal: AbortSignal | undefined) => Promise<T>;

/** Runs `work` with a signal that stands for both the caller's signal and the timeout. */
export function withDeadline<T>(
  call: string,
  { signal, timeout }: Stoppable,
  work: Work<T>,
): Promise<T> {
  const ms = timeout === undefined ? Number.POSITIVE_INFINITY : parseDuration(timeout);
  return ms > LONGEST_TIMER_MS ? work(signal) : within(call, ms, signal, work);
}

async function within<T>(
  call: string,
  ms: number,
  signal: AbortSignal | undefined,
  work: Work<T>,
): Promise<T> {
  signal?.throwIfAborted();
  return await withController(signal, async (both) => {
    const timer = setTimeout(
      () => both.abort(new UnavailableError(`${call}: stopped by its timeout of ${ms} ms`)),
      ms,
    );
    try {
      return await abortable(work(both.signal), both.signal);
    } finally {
      clearTimeout(timer);
    }
  });
}

/**
 * Lets work that would all begin at once, and cannot pause, begin a batch at a time instead. Each
 * batch has a turn of its own, and does not wait for the reads of the one before.
 */
export class Batches {
  private used = 0;
  private turn: Promise<void> | undefined;

  constructor(
    private readonly yieldBudget: YieldBudget,
    private readonly size: number,
  ) {}

  /** What work of this cost must wait for. The first batch waits for nothing. */
  admit(cost: number): Promise<void> | undefined {
    if (this.used >= this.size) {
      const pause = () => this.yieldBudget.pause();
      this.turn = this.turn?.then(pause) ?? pause();
      this.used = 0;
    }
    this.used += cost;
    return this.turn;
  }
}

export async function collectInSlices(
  scorer: Scorer,
  collector: Collector,
  maxDoc: number,
  yieldBudget: YieldBudget,
): Promise<void> {
  if (!yieldBudget.stoppable) return scorer.collect(collector, 0, maxDoc);
  // A hundred phrases take many turns for a whole slice, so slices grow only while they are quick.
  for (let from = 0, size = WINDOW; from < maxDoc; ) {
    if (yieldBudget.due) await yieldBudget.pause();
    const began = performance.now();
    scorer.collect(collector, from, Math.min(maxDoc, from + size));
    from += size;
    size = performance.now() - began < TURN_MS / 4 ? SLICE_DOCS : WINDOW;
  }
}
