// A segment whose documents are all deleted is of no use to searches, but `undelete` needs it. So
// it stays in the manifest for a while, and readers pass over it.

import type { Segment } from "../segment/segment.js";
import { HOLD_BYTES } from "./staging.js";

/** Every put looks for its id in the emptied segments too, so only a few outlast a later commit. */
const MAX_KEPT = 10;

/** False if later puts have replaced all of a segment's documents, so that none can come back. */
export function holdsAnyDocument(segment: Segment): boolean {
  // Deletions that are only in a file are those of an earlier commit, which kept the segment.
  return segment.numDocs > 0 || segment.deletions?.docs?.replaced.count() !== segment.maxDoc;
}

/**
 * The segments that a commit keeps, of those that its changes and merges leave. A segment that
 * this commit has emptied stays. One that was empty in `before` goes if the commit has a merge, if
 * the segment is large, or if there are too many of them.
 */
export function withoutExpiredEmptied(
  segments: readonly Segment[],
  before: readonly Segment[],
  hasMerge: boolean,
): Segment[] {
  const wasEmpty = new Set(before.filter(({ numDocs }) => numDocs === 0).map(({ id }) => id));
  const useful = segments.filter(holdsAnyDocument);
  const old = useful.filter(({ id, numDocs }) => numDocs === 0 && wasEmpty.has(id));
  const small = old.filter(({ file }) => file.ref.length <= HOLD_BYTES);
  const kept = hasMerge ? [] : small.slice(-MAX_KEPT);
  return useful.filter((segment) => !old.includes(segment) || kept.includes(segment));
}
