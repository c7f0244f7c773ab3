import { hasCode } from "../util/errors.js";
import { type Runtime, systemRuntime } from "../util/runtime.js";

const FIRST_DELAY_MS = 25;
const LONGEST_DELAY_MS = 4000;

/** Waits a random time, up to a ceiling that doubles with each attempt (counted from 0). */
export function backOff(runtime: Runtime, attempt: number, signal?: AbortSignal): Promise<void> {
  return runtime.sleep(
    runtime.random() * Math.min(LONGEST_DELAY_MS, FIRST_DELAY_MS * 2 ** attempt),
    signal,
  );
}

export interface RetryOptions {
  attempts: number;
  signal?: AbortSignal;
  runtime?: Runtime;
  /** Which failures deserve another attempt. By default, those with the code `unavailable`. */
  when?: (error: unknown) => boolean;
  /**
   * Which failures ask for longer pauses: a store that throttles needs seconds, not milliseconds.
   */
  slowly?: (error: unknown) => boolean;
}

/** `work` is told which attempt it is, counted from 0. */
export async function retry<T>(
  work: (attempt: number) => Promise<T>,
  options: RetryOptions,
): Promise<T> {
  const {
    attempts,
    signal,
    runtime = systemRuntime,
    when = (error) => hasCode(error, "unavailable"),
  } = options;
  for (let attempt = 0; ; attempt++) {
    signal?.throwIfAborted();
    try {
      return await work(attempt);
    } catch (error) {
      signal?.throwIfAborted();
      if (attempt + 1 >= attempts || !when(error)) throw error;
      await backOff(runtime, options.slowly?.(error) ? attempt + 3 : attempt, signal);
    }
  }
}
