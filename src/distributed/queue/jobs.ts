// The jobs of a queue, and what a worker does for each. A job names its files by location, and the
// worker reaches them with credentials of its own. A job only adds files under new random names,
// so running it twice does no harm: the files of the run that is not taken are garbage.

import { stat } from "node:fs/promises";
import { deserialize, serialize } from "node:v8";
import { newDataName, type Origin } from "../../commit/layout.js";
import { fileError } from "../../ingest/inputs/input.js";
import { loadUnit, surveyUnit } from "../../ingest/parallel/run-unit.js";
import type { Unit } from "../../ingest/parallel/units.js";
import { openDirectory } from "../../location.js";
import type { SegmentShape } from "../../segment/segment.js";
import type { FileRef } from "../../store/frames.js";
import type { BuiltSegment } from "../../threads/built-segment.js";
import { type MergeSpec, runMergeSpec } from "../../threads/merge-spec.js";
import { outcomeOf } from "../../threads/outcome.js";
import { ThreadStaging } from "../../threads/thread-staging.js";
import { ConflictError, InvalidInputError, quote, UnavailableError } from "../../util/errors.js";
import { systemRuntime } from "../../util/runtime.js";

/** Where a job puts its files: the index's location, and the epoch that they are named for. */
export interface Destination {
  readonly location: string;
  readonly origin: Origin;
}

export interface MergedFile {
  readonly ref: FileRef;
  readonly shape: SegmentShape;
}

/** Tasks and results hold maps, bigints and bytes, which JSON does not. */
export const encode = (value: unknown) => serialize(value).toString("base64");
export const decode = <T>(text: string): T => deserialize(Buffer.from(text, "base64"));

/** A worker on another machine may have another file under the same path. */
async function checkFiles({ files }: Unit): Promise<void> {
  for (const { path, size } of files) {
    if (path === undefined) continue;
    const found = await stat(path).catch((error) =>
      Promise.reject(fileError(`a worker cannot read ${path}`, error)),
    );
    if (found.size !== size) {
      throw new ConflictError(
        `a worker finds ${found.size} bytes in ${path}, not ${size}. Workers must see the same files: put the input in a bucket`,
      );
    }
  }
}

async function survey(task: Parameters<typeof surveyUnit>[0]) {
  await checkFiles(task.unit);
  return surveyUnit(task);
}

async function load(task: Parameters<typeof loadUnit>[0] & { destination: Destination }) {
  const { location, origin } = task.destination;
  await checkFiles(task.unit);
  const directory = await openDirectory(location);
  return loadUnit(task, async ({ bytes, ...segment }): Promise<BuiltSegment> => {
    const name = newDataName(origin, "seg", systemRuntime);
    async function* chunks() {
      if (bytes) yield bytes;
    }
    await directory.upload(name, chunks());
    return { ...segment, ref: { ...segment.ref, name } };
  });
}

async function merge(task: MergeSpec & { destination: Destination }): Promise<MergedFile> {
  const { location, origin } = task.destination;
  const directory = await openDirectory(location);
  const name = newDataName(origin, "seg", systemRuntime);
  const staging = new ThreadStaging(task.location, {
    read: (file, options) => directory.read(file, options),
    upload: (_, chunks, options) => directory.upload(name, chunks, options),
  });
  const { segment } = await runMergeSpec(task, staging);
  return { ref: { ...segment.file.ref, name }, shape: segment.shape };
}

const JOBS = new Map<string, (task: never) => Promise<unknown>>(
  Object.entries({ survey, load, merge }),
);

/**
 * Returns the encoded `Outcome`. Only an error that another attempt might not meet is thrown, which
 * has the queue run the job again.
 */
export async function runJob({ name, task }: { name: string; task: string }): Promise<string> {
  const run = JOBS.get(name);
  if (!run) throw new InvalidInputError(`${quote(name)} is no job of Varve's`);
  const outcome = await outcomeOf(run(decode<never>(task)));
  if ("code" in outcome && outcome.code === "unavailable")
    throw new UnavailableError(outcome.message);
  return encode(outcome);
}
