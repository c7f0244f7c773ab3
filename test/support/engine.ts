import { openWith } from "../../src/api/open.js";
import { openDirectory } from "../../src/location.js";

/** `openIndex` that also takes a `runtime`, so that a test can supply the clock and randomness. */
export function openIndex(location, { runtime = undefined, ...options } = {}) {
  return openWith({ locate: openDirectory, runtime }, location, options);
}
