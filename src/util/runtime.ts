import { abortable } from "./promises.js";

/**
 * The clock and the source of randomness. They are injected wherever they affect what is stored, so
 * that one seed can drive a simulation.
 */
export interface Runtime {
  /** Milliseconds since 1970. May be skewed, and may step backwards. */
  now(): number;
  /**
   * A number from 0 up to 1. File names are made from these, so two processes must never get the
   * same sequence.
   */
  random(): number;
  /** Waits for `ms`. With `background`, the timer does not keep the process alive. */
  sleep(ms: number, signal?: AbortSignal, background?: boolean): Promise<void>;
}

const entropy = new Uint32Array(1024);
let entropyLeft = 0;

export const systemRuntime: Runtime = {
  now: () => Date.now(),
  random() {
    if (entropyLeft === 0) {
      crypto.getRandomValues(entropy);
      entropyLeft = entropy.length;
      // A snapshot of a process (Lambda SnapStart, for one) may be resumed many times. Dropping
      // unused entropy after each task keeps the copies from making the same names.
      queueMicrotask(() => {
        entropyLeft = 0;
      });
    }
    return entropy[--entropyLeft] / 2 ** 32;
  },
  sleep(ms, signal, background) {
    let timer: ReturnType<typeof setTimeout>;
    const slept = new Promise<void>((resolve) => {
      timer = setTimeout(resolve, ms);
      if (background) timer.unref?.();
    });
    return abortable(slept, signal).finally(() => clearTimeout(timer));
  },
};

export function randomHex(runtime: Runtime, digits: number): string {
  let hex = "";
  while (hex.length < digits) hex += hex32(runtime.random() * 2 ** 32);
  return hex.slice(0, digits);
}

export function hex32(value: number): string {
  return (value >>> 0).toString(16).padStart(8, "0");
}
