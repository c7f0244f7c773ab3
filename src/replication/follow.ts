import { Io } from "../store/io.js";
import { hasCode } from "../util/errors.js";
import type { ReplicationResult, Replicator } from "./replicator.js";

/** Where a replica that follows its source stands. The counts are totals since following began. */
export interface ReplicationStatus extends ReplicationResult {
  /**
   * The replica holds every commit that the source had acknowledged this long ago, so a failover
   * now would lose no more than that. It is absent until the replica has caught up once.
   */
  lagMs?: number;
  /** The outage that ended this pass. Following goes on. */
  error?: Error;
}

const LONGEST_PAUSE_MS = 30_000;

/**
 * Makes pass after pass until the signal aborts. Outages are waited out; any other failure is
 * thrown.
 */
export async function follow(
  replicator: Replicator,
  options: {
    intervalMs: number;
    signal?: AbortSignal;
    onStatus?: (status: ReplicationStatus) => void;
  },
): Promise<void> {
  const { intervalMs, signal, onStatus } = options;
  const { runtime } = replicator.replica.store;
  let caughtUpAt: number | undefined;
  try {
    for (let failures = 0; ; ) {
      const began = runtime.now();
      let error: Error | undefined;
      try {
        await replicator.pass(new Io(signal));
        caughtUpAt = began;
        failures = 0;
      } catch (thrown) {
        if (!hasCode(thrown, "unavailable", "unknown_outcome")) throw thrown;
        error = thrown as Error;
        failures++;
      }
      const lag =
        caughtUpAt === undefined ? undefined : { lagMs: Math.max(0, runtime.now() - caughtUpAt) };
      onStatus?.({ ...replicator.result, ...lag, ...(error && { error }) });
      if (!error) await replicator.collectIfDue(new Io(signal));
      await runtime.sleep(
        Math.max(intervalMs, Math.min(LONGEST_PAUSE_MS, intervalMs * 2 ** failures)),
        signal,
      );
    }
  } catch (error) {
    if (!signal?.aborted) throw error;
  }
}
