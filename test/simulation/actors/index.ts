// An actor is `async (world, process) => void`. It makes calls through `process.attempt`, or through
// `world.model.commit` if they change the index, and draws every choice from `world.random`.

import { caller, retriedFunction } from "./callers.js";
import { collector, historian, merger } from "./keepers.js";
import { reader } from "./readers.js";
import { batchWriter, exclusiveWriter } from "./writers.js";

/** Each actor, with the chances that a seed has a first and a second of it. */
export const ACTORS = [
  [caller, 0.8, 0.3],
  [batchWriter, 0.8, 0.3],
  [retriedFunction, 0.4, 0.2],
  [exclusiveWriter, 0.15, 0.05],
  [merger, 0.5, 0.2],
  [collector, 0.8, 0.3],
  [historian, 0.4, 0.1],
  [reader, 0.7, 0.1],
];
