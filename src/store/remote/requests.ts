import pLimit, { type LimitFunction } from "p-limit";
import { withController } from "../../util/abort.js";
import { LONGEST_TIMER_MS, parseDuration } from "../../util/duration.js";
import { VarveError } from "../../util/errors.js";
import { abortable } from "../../util/promises.js";
import { retry } from "../retry.js";
import { Failure, failedAs } from "./failure.js";
import { Hedger } from "./hedger.js";
import type { Service } from "./service.js";
import type { RequestOptions } from "./settings.js";
import { type Attempt, Watchdog } from "./watchdog.js";

export const MIB = 2 ** 20;

/**
 * After this long without a request, pooled connections are closed rather than used. S3 closes
 * them after about 20 s, and a serverless function that was frozen meanwhile never hears of it.
 */
const LONGEST_IDLE_MS = 15_000;

/** Sends a request once. */
export type Send<T> = (attempt: Attempt) => Promise<T>;

export interface SendOptions {
  signal: AbortSignal | undefined;
  /** Extends the timeout by this multiple of itself, for a request that takes the store long. */
  extraTimeouts?: number;
  /** Repeats the request only after a failure that certainly had no effect. */
  atMostOnce?: boolean;
  hedged?: boolean;
}

/**
 * Bounds, times and repeats the requests of one Directory. They fail with a `Failure`, or the
 * signal's reason.
 */
export class Requests {
  private readonly limit: LimitFunction;
  private readonly watchdog: Watchdog;
  private readonly attempts: number;
  private readonly hedger: Hedger | undefined;
  /** Wall-clock time, since timers stand still while a function is frozen. */
  private lastActive = Date.now();

  constructor(
    private readonly service: Service,
    { concurrency = 64, timeout = 10_000, attempts = 6, hedgeAfter }: RequestOptions,
  ) {
    this.limit = pLimit(concurrency);
    this.watchdog = new Watchdog(parseDuration(timeout));
    this.attempts = attempts;
    const afterMs = hedgeAfter === undefined ? undefined : parseDuration(hedgeAfter);
    this.hedger = (afterMs ?? 0) > LONGEST_TIMER_MS ? undefined : new Hedger(afterMs);
  }

  send<T>(
    { signal, extraTimeouts = 0, atMostOnce, hedged }: SendOptions,
    send: Send<T>,
  ): Promise<T> {
    const once = (own: AbortSignal | undefined) => this.once(own, extraTimeouts, send);
    // The timeout and the hedge start with the request, not with its wait for a turn.
    const attempt = () => (hedged && this.hedger ? this.hedger.race(signal, once) : once(signal));
    return retry(() => abortable(this.limit(attempt), signal), {
      attempts: this.attempts,
      signal,
      when: (error) =>
        failedAs(error, "turnedAway", "throttled") || (!atMostOnce && failedAs(error, "uncertain")),
      slowly: (error) => failedAs(error, "throttled"),
    });
  }

  private once<T>(
    signal: AbortSignal | undefined,
    extraTimeouts: number,
    send: Send<T>,
  ): Promise<T> {
    const { service } = this;
    return withController(signal, async (controller) => {
      controller.signal.throwIfAborted();
      if (Date.now() - this.lastActive > LONGEST_IDLE_MS) service.closeIdleConnections?.();
      this.lastActive = Date.now();
      const attempt = this.watchdog.watch(controller.signal, extraTimeouts, (ms) =>
        controller.abort(
          new Failure("uncertain", `the request timed out after ${ms} ms without progress`),
        ),
      );
      try {
        // An SDK does not heed the signal everywhere: not while it waits for credentials, for one.
        return await abortable(send(attempt), controller.signal);
      } catch (error) {
        signal?.throwIfAborted();
        if (error instanceof VarveError) throw error;
        const failure = error instanceof Failure ? error : service.explain(error);
        // If this connection was dead, the pooled ones probably are too, and each would use up an
        // attempt.
        if (failure.kind === "uncertain") service.closeIdleConnections?.();
        throw failure;
      } finally {
        attempt.stop();
        this.lastActive = Date.now();
      }
    });
  }
}
