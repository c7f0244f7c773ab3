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

export const MIB = 2 ** 20;

/**
 * Sends a request once. `expect` moves the deadline when the answer turns out to hold that many
 * bytes.
 */
export type Send<T> = (signal: AbortSignal, expect: (bytes: number) => void) => Promise<T>;

export interface SendOptions {
  signal: AbortSignal | undefined;
  /** How much the request moves, which lengthens its deadline. */
  bytes?: number;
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
  private readonly timeoutMs: number;
  private readonly attempts: number;
  private readonly hedger: Hedger | undefined;

  constructor(
    private readonly service: Service,
    { concurrency = 64, timeout = 10_000, attempts = 6, hedgeAfter }: RequestOptions,
  ) {
    this.limit = pLimit(concurrency);
    this.timeoutMs = parseDuration(timeout);
    this.attempts = attempts;
    const afterMs = hedgeAfter === undefined ? undefined : parseDuration(hedgeAfter);
    this.hedger = (afterMs ?? 0) > LONGEST_TIMER_MS ? undefined : new Hedger(afterMs);
  }

  send<T>({ signal, bytes = 0, atMostOnce, hedged }: SendOptions, send: Send<T>): Promise<T> {
    const once = (own: AbortSignal | undefined) => this.once(own, bytes, send);
    // The deadline and the hedge start with the request, not with its wait for a turn.
    const attempt = () => (hedged && this.hedger ? this.hedger.race(signal, once) : once(signal));
    return retry(() => abortable(this.limit(attempt), signal), {
      attempts: this.attempts,
      signal,
      when: (error) =>
        failedAs(error, "turnedAway", "throttled") || (!atMostOnce && failedAs(error, "uncertain")),
      slowly: (error) => failedAs(error, "throttled"),
    });
  }

  private once<T>(signal: AbortSignal | undefined, bytes: number, send: Send<T>): Promise<T> {
    return withController(signal, async (controller) => {
      controller.signal.throwIfAborted();
      let timer: ReturnType<typeof setTimeout> | undefined;
      const expect = (moved: number) => {
        clearTimeout(timer);
        const ms = Math.min(LONGEST_TIMER_MS, Math.round(this.timeoutMs * (1 + moved / MIB)));
        const expire = () =>
          controller.abort(new Failure("uncertain", `the request timed out after ${ms} ms`));
        if (!controller.signal.aborted) timer = setTimeout(expire, ms);
      };
      expect(bytes);
      try {
        // An SDK does not heed the signal everywhere: not while it waits for credentials, for one.
        return await abortable(send(controller.signal, expect), controller.signal);
      } catch (error) {
        controller.signal.throwIfAborted();
        throw error instanceof Failure || error instanceof VarveError
          ? error
          : this.service.explain(error);
      } finally {
        clearTimeout(timer);
      }
    });
  }
}
