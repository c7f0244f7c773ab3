import type { CommitOptions } from "../../commit/guarded.js";
import type { Manifest } from "../../commit/manifest.js";
import type { ManifestLog } from "../../commit/manifest-log.js";
import type { Segment } from "../../segment/segment.js";
import type { Io } from "../../store/io.js";
import { hasCode } from "../../util/errors.js";
import type { CommitResult } from "../commit-result.js";
import { type ForceMergeOptions, forcedMerges } from "./forced.js";
import type { Merger } from "./merger.js";

/** Other writers may add segments as fast as they are merged, so rounds without progress end. */
const MAX_RACES = 8;

/** What a forced merge needs of its writer. */
interface MergeTarget {
  readonly merger: Merger;
  readonly manifestLog: ManifestLog;
  segmentsOf(manifest: Manifest): readonly Segment[];
  /** Commits the writer's changes and its finished merges. */
  commit(options: CommitOptions): Promise<CommitResult>;
}

/**
 * Commits the writer's changes, and then merges and commits in rounds until the index is as
 * `options` want it. The first commit carries `userData` and `idempotencyKey`. With `ifGeneration`,
 * each commit must follow the one before, so any other writer's commit is a conflict.
 */
export async function forceMerge(
  { merger, manifestLog, segmentsOf, commit }: MergeTarget,
  options: ForceMergeOptions,
  io: Io,
): Promise<CommitResult> {
  const { ifGeneration, idempotencyKey, userData } = options;
  const mergesEnded = () => merger.wait(Number.POSITIVE_INFINITY, io.signal);
  await mergesEnded();
  let result = await commit({ ifGeneration, idempotencyKey, userData });
  if (idempotencyKey !== undefined && !result.applied) return result;
  for (let races = 0; races < MAX_RACES; ) {
    const head = await manifestLog.newest(io);
    const segments = segmentsOf(head).filter((segment) => segment.numDocs > 0);
    const groups = forcedMerges(segments, head.sort, options, merger.compression);
    if (groups.length === 0) break;
    if (merger.isIdle) for (const sources of groups) merger.startOne(sources, head);
    await mergesEnded();
    const failure = merger.failure();
    const { applied, generation, stats } = await commit({
      ifGeneration: ifGeneration && result.generation,
    });
    // A source expires only when another writer has merged it away, which is no failure.
    if (failure && !hasCode(failure, "expired")) throw failure;
    result = applied ? { ...result, applied, generation, stats } : { ...result, stats };
    if (manifestLog.latest.segments.length >= head.segments.length) races++;
  }
  return result;
}
