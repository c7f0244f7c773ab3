import { DEFAULT_TERM_BLOCK_SIZE } from "../codec/terms/writer.js";
import { thresholds } from "../codec/thresholds.js";
import { Committer } from "../commit/committer.js";
import type { Contents } from "../commit/manifest.js";
import { ManifestLog } from "../commit/manifest-log.js";
import { newRoot } from "../commit/root.js";
import { SEGMENT_FORMAT } from "../commit/segment-info.js";
import type { CommitReader } from "../reader/commit-reader.js";
import { FilteredView } from "../reader/filtered-leaf.js";
import { opened } from "../reader/leaf-view.js";
import type { Segment } from "../segment/segment.js";
import type { Io } from "../store/io.js";
import type { Store } from "../store/store.js";
import { writeMerged } from "../writer/merge/merge.js";
import { isSameSort, orderLeaves } from "../writer/merge/sort.js";
import { Staging } from "../writer/staging.js";
import type { FieldChoice } from "./field-choice.js";

/** A segment with less than about this share of the index is merged with its small neighbours. */
const SMALL_SHARE = 1 / 4;
const MERGE_SETTINGS = { termsPerPage: DEFAULT_TERM_BLOCK_SIZE, workBytes: 64 * 2 ** 20 };

/**
 * Chooses which of a commit's segments are published as one. A visitor pays a few requests for
 * each segment, so small neighbours are joined. A large one stays alone, so that it need not be
 * sent again while it is unchanged.
 */
export function groupSegments(segments: readonly Segment[]): Segment[][] {
  const bytesOf = (group: readonly Segment[]) =>
    group.reduce((sum, { file, numDocs, maxDoc }) => sum + (file.length * numDocs) / maxDoc, 0);
  const live = segments.filter(({ numDocs }) => numDocs > 0);
  // A power of two, so that the groups stay the same while the index grows a little.
  const enough = 2 ** Math.ceil(Math.log2(SMALL_SHARE * bytesOf(live)));
  const groups: Segment[][] = [];
  for (const segment of live) {
    const last = groups.at(-1);
    if (last && bytesOf(last) < enough && bytesOf([segment]) < enough) last.push(segment);
    else groups.push([segment]);
  }
  return groups;
}

/**
 * The segments to publish, which hold nothing but the chosen fields of live documents. A segment
 * that is like that already is returned as it is. The others are rewritten into `scratch`.
 */
export async function cleanSegments(
  reader: CommitReader,
  { fields, restriction }: FieldChoice,
  sort: Contents["sort"],
  scratch: Store,
  io: Io,
): Promise<Segment[]> {
  // Staging names its files after an index. This one is never created.
  const manifestLog = new ManifestLog(scratch);
  manifestLog.propose(newRoot({ fields }, null, scratch.runtime));
  const context = { ...MERGE_SETTINGS, staging: new Staging(new Committer(manifestLog)) };
  const segments: Segment[] = [];
  for (const group of groupSegments(reader.leaves)) {
    const [{ deletions, updates, shape }] = group;
    // An updated field's old values are still in the segment's own file.
    const isClean = !restriction && !deletions && updates.size === 0;
    const isCurrent = shape.format === SEGMENT_FORMAT && isSameSort(shape.sort, sort);
    // Visitors' lines are slower than a bucket's, so reading in part pays off sooner for them.
    const large =
      group.reduce((sum, { numDocs }) => sum + numDocs, 0) >= thresholds.largeSegmentDocs / 4;
    const isLaidOut = !large || shape.warmOffset !== undefined;
    if (group.length === 1 && isClean && isCurrent && isLaidOut) {
      segments.push(group[0]);
      continue;
    }
    const leaves = await Promise.all(
      group.map(async (segment) => {
        const leaf = await segment.open(io);
        return restriction
          ? opened(await FilteredView.of(segment, restriction, undefined, io))
          : leaf;
      }),
    );
    const map = await orderLeaves(leaves, sort, io);
    segments.push(
      await writeMerged(leaves, map, { fields, sort, holdBytes: 0, large }, context, io),
    );
  }
  return segments;
}
