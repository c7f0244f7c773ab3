import { type Runtime, randomHex } from "../util/runtime.js";

const MAX_RUN = 0x10000;

/**
 * Makes ids of 24 hex digits: 80 random bits, then a count. Drawing bits for each would cost more than indexing a small
 * document. They last for one tick of the clock, so copies of a frozen process that are resumed do not share them.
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
