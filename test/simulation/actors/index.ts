// An actor is `async (world, process) => void`. It makes calls through `process.attempt`, or
// through `process.model.commit` if they change the index, and draws every choice from
// `world.random`.

import { caller, retriedFunction } from "./callers.js";
import { crowd } from "./crowds.js";
import { checker, collector, historian, merger, recreator, schemaChanger } from "./keepers.js";
import { composedReader, reader } from "./readers.js";
import { replication } from "./replicas.js";
import { sleepingCrowd } from "./sleepers.js";
import { batchWriter, exclusiveWriter } from "./writers.js";

/** Each actor, with the chances that a seed has a first and a second of it. */
export const ACTORS = [
  [caller, 0.7, 0.15],
  [batchWriter, 0.7, 0.15],
  [crowd, 0.15],
  [retriedFunction, 0.25, 0.05],
  [exclusiveWriter, 0.15, 0.08],
  [merger, 0.35, 0.1],
  [collector, 0.7, 0.15],
  [historian, 0.3, 0.05],
  [schemaChanger, 0.1],
  [recreator, 0.04],
  [checker, 0.1],
  [reader, 0.4],
  [composedReader, 0.12],
  [replication, 0.2],
  [sleepingCrowd, 0.04],
];
