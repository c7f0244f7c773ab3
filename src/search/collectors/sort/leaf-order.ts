// The manifest has each segment's lowest and highest number or date. A search that is sorted by one
// can therefore open the most promising segments first, and leave the rest unopened if they cannot
// reach the page.

import type { LeafHandle } from "../../../segment/leaf.js";
import { compareValues, type Position, type SortKey } from "./order.js";

/** The first wave holds at least this share of the documents, as the newest segments are tiny. */
const FIRST_SHARE = 1 / 32;

/** Whether a key's values are the numbers that `LeafHandle.bounds` and column blocks bound. */
export function hasBounds({ type, missingFirst }: SortKey): boolean {
  return (type === "number" || type === "date" || type === "boolean") && !missingFirst;
}

/** The earliest and the latest value of a leaf in the key's order, or nulls if it has none. */
function spanOf(handle: LeafHandle, key: SortKey): readonly [number, number] | [null, null] {
  const bounds = handle.bounds(key.field);
  if (!bounds) return [null, null];
  return key.descending ? [bounds[1], bounds[0]] : bounds;
}

/** Which leaves to search first. It is all of them if their ranges mostly overlap. */
export function firstLeaves(
  handles: readonly LeafHandle[],
  key: SortKey,
  after: Position | undefined,
): boolean[] {
  const ordered = handles
    .map((handle, leafOrd) => ({ leafOrd, docs: handle.numDocs, span: spanOf(handle, key) }))
    .sort((a, b) => compareValues(key, a.span[0], b.span[0]));
  let wanted = FIRST_SHARE * ordered.reduce((sum, { docs }) => sum + docs, 0);
  let middle: number | null = null;
  const chosen = handles.map(() => false);
  for (const { leafOrd, docs, span } of ordered) {
    const [early, late] = span;
    if (wanted <= 0 && compareValues(key, early, middle) > 0) break;
    chosen[leafOrd] = true;
    // A leaf before the cursor may still hold documents without a value, but hardly the next page.
    if (wanted <= 0 || (after && compareValues(key, late, after.values[0]) < 0)) continue;
    wanted -= docs;
    middle = early === null ? null : early / 2 + (late as number) / 2;
  }
  return chosen;
}

/** Whether a leaf may hold a document that comes before `last`, the last hit found so far. */
export function mayReach(handle: LeafHandle, key: SortKey, last: Position | undefined): boolean {
  return !last || compareValues(key, spanOf(handle, key)[0], last.values[0]) <= 0;
}
