// Decides whether a writer should run a merge that its policy wants. Other writers see the same
// segments and want the same merge, and a process that writes one document should not have to wait
// for gigabytes to be merged before it can end.

import { type Claim, claimJob } from "../../commit/claims.js";
import type { ManifestLog } from "../../commit/manifest-log.js";
import type { Segment } from "../../segment/segment.js";
import type { Io } from "../../store/io.js";

/** A claim lasts as long as the merge would take at this speed, and a little longer. */
const SLOWEST_BYTES_PER_MS = 1000;
const CLAIM_MARGIN_MS = 30_000;
/** A merge of this size takes a few seconds, which is what closing an index may have to wait. */
const QUICK_MERGE_BYTES = 32 * 2 ** 20;
/** A write may also wait for a merge of this many times its own size. */
const MERGE_BYTES_PER_BYTE_WRITTEN = 10;
/** An index that has been open for this long is likely to stay open for a longer merge too. */
const LONG_LIVED_MS = 60_000;

const NO_CLAIM: Claim = { release: async () => {} };

export const bytesOf = (segments: readonly Segment[]) =>
  segments.reduce((sum, segment) => sum + segment.file.ref.length, 0);

/**
 * Claims a merge of `bytes` by its first committed segment. Returns `undefined` if another writer
 * has it. If the store fails, the merge goes ahead unclaimed, and reports any failure of its own.
 */
export function claimMerge(
  { store, latest }: ManifestLog,
  first: Segment,
  bytes: number,
  io: Io,
): Promise<Claim | undefined> {
  const holdMs = CLAIM_MARGIN_MS + bytes / SLOWEST_BYTES_PER_MS;
  const claim = { index: latest.index, job: `merge-${first.id}`, holdMs };
  return claimJob(store, claim, io).catch(() => NO_CLAIM);
}

/** Keeps the merges of one-call writes, such as `index.put`, short enough for `close` to wait. */
export class MergeBudget {
  private readonly began: number;

  constructor(
    private readonly now: () => number,
    /** Aborts when the index begins to close. Long merges are then given up. */
    readonly closing: AbortSignal,
  ) {
    this.began = now();
  }

  /**
   * The sources to merge of those that the policy chose, and whether that merge is a long one.
   * A process that may be short-lived takes the most neighbours that make a quick merge.
   */
  fit(
    sources: readonly Segment[],
    writtenBytes: number,
  ): { sources: readonly Segment[]; isLong: boolean } {
    const limit = QUICK_MERGE_BYTES + MERGE_BYTES_PER_BYTE_WRITTEN * writtenBytes;
    if (bytesOf(sources) <= limit) return { sources, isLong: false };
    if (this.now() - this.began >= LONG_LIVED_MS && !this.closing.aborted)
      return { sources, isLong: true };
    let best: readonly Segment[] = [];
    for (let from = 0, to = 1; to <= sources.length; to++) {
      while (bytesOf(sources.slice(from, to)) > limit) from++;
      if (to - from > best.length) best = sources.slice(from, to);
    }
    return { sources: best.length > 1 ? best : [], isLong: false };
  }
}
