/** What a merge policy knows of a segment. */
export interface SegmentSize {
  /** Stored bytes, those of deleted documents included. */
  readonly bytes: number;
  readonly maxDoc: number;
  readonly numDocs: number;
  /** It is being merged already, and must not be chosen. */
  readonly merging: boolean;
}

/** Decides what to merge. It sees sizes only, and knows nothing of how the writer flushes. */
export interface MergePolicy {
  /** Groups of places in `segments`, each to become one segment. A group of one is rewritten without its deletions. */
  select(segments: readonly SegmentSize[]): number[][];
}

const MERGE_FACTOR = 10;
const MIN_SEGMENT_BYTES = 16 * 1024;
const MAX_SEGMENT_BYTES = 2 * 1024 ** 3;
const MAX_DELETED_SHARE = 1 / 3;

const liveBytes = (segment: SegmentSize) => (segment.bytes * segment.numDocs) / segment.maxDoc;

/** Merges segments of like size, so that a byte is rewritten once for each tenfold growth of its segment. */
export const tieredMergePolicy: MergePolicy = {
  select(segments) {
    const bySize = [...segments.keys()]
      .filter((place) => !segments[place].merging)
      .sort((a, b) => liveBytes(segments[a]) - liveBytes(segments[b]));
    const merges: number[][] = [];
    for (let first = 0; first < bySize.length; ) {
      const ceiling = Math.max(MIN_SEGMENT_BYTES, (liveBytes(segments[bySize[first]]) * MERGE_FACTOR) / 2);
      const group: number[] = [];
      let full = false;
      for (let at = first, total = 0; at < bySize.length && !full; at++) {
        const bytes = liveBytes(segments[bySize[at]]);
        if (bytes > ceiling) break;
        total += bytes;
        if (total <= MAX_SEGMENT_BYTES) group.push(bySize[at]);
        full = total > MAX_SEGMENT_BYTES || group.length === 3 * MERGE_FACTOR;
      }
      if (group.length >= MERGE_FACTOR || (full && group.length > 2)) {
        merges.push(group);
        first += group.length;
        continue;
      }
      const { bytes, numDocs, maxDoc } = segments[bySize[first]];
      if (bytes > MIN_SEGMENT_BYTES && 1 - numDocs / maxDoc > MAX_DELETED_SHARE) merges.push([bySize[first]]);
      first++;
    }
    return merges;
  },
};

/** Merges the smallest segments until at most `maxSegments` are left, and rewrites others that have deletions. */
export function mergeDownTo(maxSegments: number): MergePolicy {
  return {
    select(segments) {
      const bySize = [...segments.keys()].sort((a, b) => liveBytes(segments[a]) - liveBytes(segments[b]));
      const joined =
        segments.length > maxSegments ? bySize.splice(0, Math.min(32, segments.length - maxSegments + 1)) : [];
      const rewritten = bySize.filter((place) => segments[place].numDocs < segments[place].maxDoc);
      return joined.length > 0 ? [joined] : rewritten.map((place) => [place]);
    },
  };
}
