import { type Runtime, randomHex } from "../util/runtime.js";

const MAX_RUN = 0x10000;

/**
 * Makes ids of 24 hex digits: a prefix of 80 random bits, then a counter. Drawing random bits for
 * every id would cost more than indexing a small document. A new prefix is drawn whenever the clock
 * ticks, so processes that are resumed from one frozen image do not make the same ids.
 */
export function idGenerator(runtime: Runtime): () => string {
  let [prefix, drawnAt, count] = ["", Number.NaN, 0];
  return () => {
    const now = runtime.now();
    if (now !== drawnAt || count === MAX_RUN)
      [prefix, drawnAt, count] = [randomHex(runtime, 20), now, 0];
    return prefix + (count++).toString(16).padStart(4, "0");
  };
}
