import { checkOptions, is, type Rules, rule } from "../util/options.js";
import type { Runtime } from "../util/runtime.js";

/** The chance, from 0 to 1, that a request which can meet a fault does. All are 0 by default. */
export interface Faults {
  /** The process dies: this request may or may not take effect, and every later one fails. */
  crash?: number;
  /** A write takes effect, and fails with `unavailable`. */
  lostAnswer?: number;
  /** A write fails with `unavailable`, and takes effect up to `stallMs` later. */
  lateWrite?: number;
  /** A request, or its answer, is held up for up to `stallMs`. */
  stall?: number;
  /** A listing shows the store as it was up to `lagMs` ago. */
  staleListing?: number;
  /** An object that appeared less than `lagMs` ago is not found. */
  cachedNotFound?: number;
  /** A read returns fewer bytes than it should. */
  shortRead?: number;
  /** A request has no effect, and fails with `unavailable`. */
  throttle?: number;
  /** The store fills up: every create and upload fails with `unavailable`, for up to `lagMs`. */
  diskFull?: number;
}

/** How a FaultyDirectory misbehaves. */
export interface FaultOptions {
  /** Decides which requests meet faults. The default is 1. */
  seed?: number;
  /** The chance of each fault, from 0 to 1. By default there are none. */
  faults?: Faults;
  /** The mean time that a request takes. The default is 0. */
  latencyMs?: number;
  /** The longest stall. The default is 100. */
  stallMs?: number;
  /** How long the store may lag behind its own writes, or stay full. The default is 100. */
  lagMs?: number;
  /** @internal The clock. */
  runtime?: Runtime;
}

export const NO_FAULTS: Readonly<Required<Faults>> = {
  crash: 0,
  lostAnswer: 0,
  lateWrite: 0,
  stall: 0,
  staleListing: 0,
  cachedNotFound: 0,
  shortRead: 0,
  throttle: 0,
  diskFull: 0,
};

export const FAULT_RULES: Rules<FaultOptions> = {
  seed: is.integer(0),
  faults: is.object,
  latencyMs: is.nonNegative,
  stallMs: is.nonNegative,
  lagMs: is.nonNegative,
  runtime: is.internal,
};

const CHANCE = rule(
  "a chance from 0 to 1",
  (value) => typeof value === "number" && value >= 0 && value <= 1,
);

export function checkFaults(faults: Faults): Faults {
  checkOptions(
    "faults",
    faults,
    Object.fromEntries(Object.keys(NO_FAULTS).map((fault) => [fault, CHANCE])),
  );
  return { ...faults };
}

/** Numbers from 0 up to 1, all of which follow from the seed. */
export function chancesFrom(seed: number): () => number {
  let state = seed | 0;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  };
}
