// The public functions that take no open index, with the clock and randomness as one more option.

import { checkIndexWith } from "../../src/api/repair.js";
import { promoteWith, replicateWith } from "../../src/api/replicate.js";
import { systemRuntime } from "../../src/util/runtime.js";

export const replicate = (from, to, { runtime = systemRuntime, ...options } = {}) =>
  replicateWith(runtime, from, to, options);

export const promote = (location, { runtime = systemRuntime, ...options } = {}) =>
  promoteWith(runtime, location, options);

export const checkIndex = (location, { runtime = systemRuntime, ...options } = {}) =>
  checkIndexWith(runtime, location, options);
