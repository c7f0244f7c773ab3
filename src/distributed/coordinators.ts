// The only part of this folder that a process without workers loads.

import type { Reader } from "../reader/reader.js";
import type { Coordinator } from "./coordinator.js";

/**
 * The coordinator of each commit's reader, in an index that was opened with `workers`. It is kept
 * beside the reader, so that a view which hides documents can never inherit it: a worker hides
 * only what the `limits` of a request name.
 */
export const coordinators = new WeakMap<Reader, Coordinator>();
