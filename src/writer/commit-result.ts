import type { MissingDocument } from "../reader/dropped-documents.js";
import type { IoStats } from "../store/io.js";

/** What a write did to the documents that the index held before it. */
interface Tally {
  /** Documents that were deleted or replaced. */
  deleted: number;
  /** Documents whose values were updated. */
  updated: number;
  /** Deleted documents that were brought back. */
  undeleted: number;
}

/** What a write did. Calls that share a commit each get their own counts. */
export interface CommitResult extends Tally {
  /** The generation that holds the changes. With nothing to commit, it is the newest. */
  generation: number;
  /** False if there was nothing to commit, or if the idempotency key had been used. */
  applied: boolean;
  /** Documents that were put. */
  added: number;
  /** The requests of the commit. Calls that share a commit get the same object. */
  stats: IoStats;
  /** The ids that `undelete` was given and the index does not hold, if there are any. */
  missing?: MissingDocument[];
  /** Set if an undelete did not find everything. It says how to get the documents from history. */
  warning?: string;
}

/** The four counts of a `CommitResult`. */
export type ChangeCounts = Pick<CommitResult, "added" | "deleted" | "updated" | "undeleted">;

export const noChanges = (): ChangeCounts => ({ added: 0, deleted: 0, updated: 0, undeleted: 0 });

/** What each of the calls that share a commit has changed. Calls are numbered from 1. */
export class CallCounts {
  private readonly byCall = new Map<number, ChangeCounts>();

  static sum(parts: Iterable<CallCounts | undefined>): CallCounts {
    const total = new CallCounts();
    for (const part of parts) {
      for (const [call, counts] of part?.byCall ?? []) {
        const sum = total.of(call);
        for (const key of Object.keys(sum) as (keyof ChangeCounts)[]) sum[key] += counts[key];
      }
    }
    return total;
  }

  entries(): [call: number, counts: ChangeCounts][] {
    return [...this.byCall];
  }

  /** The counts of one call, to read or to add to. */
  of(call: number): ChangeCounts {
    const counts = this.byCall.get(call) ?? noChanges();
    this.byCall.set(call, counts);
    return counts;
  }
}
