import type { Compression } from "../../codec/documents/map.js";
import { COMMIT_RULES } from "../../commit/guarded.js";
import type { IndexSort } from "../../commit/segment-info.js";
import type { Segment } from "../../segment/segment.js";
import type { Abortable } from "../../store/directory.js";
import { InvalidInputError } from "../../util/errors.js";
import { is, type Rules } from "../../util/options.js";
import { liveBytes } from "./policy.js";
import { isSameSort } from "./sort.js";

/** How far `merge` goes. */
export interface ForceMergeOptions extends Abortable {
  /** How many segments may be left. The default is 1. */
  maxSegments?: number;
  /** Joins no segments, and only rewrites those that have deleted documents. */
  deletesOnly?: boolean;
  /** Fails with `conflict` unless the index is at this generation and nobody else commits. */
  ifGeneration?: number;
  /** If a commit with this key has been made, nothing is merged. */
  idempotencyKey?: string;
  /** JSON of up to 16 KB, kept with a commit that comes before the merges. */
  userData?: Record<string, unknown>;
}

/** Each source of a merge holds a run of blocks in memory. */
const MAX_SOURCES = 32;

export const MERGE_RULES: Rules<ForceMergeOptions> = {
  ...COMMIT_RULES,
  maxSegments: is.integer(1),
  deletesOnly: is.boolean,
};

export function checkForceMerge(options: ForceMergeOptions): void {
  if (options.deletesOnly && options.maxSegments !== undefined) {
    throw new InvalidInputError('merge: give either "maxSegments" or "deletesOnly"');
  }
}

/**
 * The next round of merges towards what `options` ask for. Only neighbours are joined, the smallest
 * first, so documents keep their order. Once few enough segments are left, each is rewritten if it
 * has deletions or updates, is of format 1, or lacks the index's order or the given compression.
 */
export function forcedMerges(
  segments: readonly Segment[],
  sort: IndexSort | undefined,
  { maxSegments = 1, deletesOnly }: ForceMergeOptions,
  compression?: Compression,
): Segment[][] {
  const needsRewrite = (segment: Segment) =>
    segment.updates.size > 0 ||
    segment.shape.format === undefined ||
    (compression && compression !== (segment.shape.compression ?? "fast")) ||
    (sort && !isSameSort(segment.sort, sort));
  if (deletesOnly || segments.length <= maxSegments) {
    return segments
      .filter((segment) => segment.deletions || (!deletesOnly && needsRewrite(segment)))
      .map((one) => [one]);
  }
  const groups = segments.map((segment) => {
    const { maxDoc, numDocs, file } = segment;
    return {
      members: [segment],
      bytes: liveBytes({ bytes: file.ref.length, maxDoc, numDocs, merging: false }),
    };
  });
  while (groups.length > maxSegments) {
    const costs = groups.slice(1).map((right, i) => {
      const fits = groups[i].members.length + right.members.length <= MAX_SOURCES;
      return fits ? groups[i].bytes + right.bytes : Number.POSITIVE_INFINITY;
    });
    const least = costs.reduce((a, b) => Math.min(a, b));
    if (least === Number.POSITIVE_INFINITY) break;
    const left = costs.indexOf(least);
    groups.splice(left, 2, {
      members: [...groups[left].members, ...groups[left + 1].members],
      bytes: least,
    });
  }
  return groups.map((group) => group.members).filter((members) => members.length > 1);
}
