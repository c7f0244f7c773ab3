// The exclusive writer holds a lease, which is stated in the manifest. Clocks decide only when a
// lease may be taken over. Taking it is a commit, so the old holder is fenced out whatever its own
// clock says.

import { Io } from "../store/io.js";
import type { Store } from "../store/store.js";
import { type Duration, parseDuration } from "../util/duration.js";
import { ConflictError, hasCode } from "../util/errors.js";
import { abortable } from "../util/promises.js";
import { randomHex } from "../util/runtime.js";
import { Committer } from "./committer.js";
import type { Manifest } from "./manifest.js";
import type { ManifestLog } from "./manifest-log.js";

/** How a writer keeps others out. */
export interface ExclusiveOptions {
  /** How long to wait for another exclusive writer. The default is not to wait. */
  wait?: Duration;
  /** How long after its last sign of life the writer may be taken over. The default is a minute. */
  lease?: Duration;
}

const POLL_MS = 250;
const MAX_LEASE_MS = 7 * 86_400_000;

/** Throws if the index is a replica: only replication may start a generation there. */
export function refuseReplica(base: Manifest, store: Store): void {
  if (!base.replica) return;
  throw new ConflictError(
    `${store.location}: this is a replica, which only replication writes to. ` +
      'Write to its source, or promote it with "varve promote"',
  );
}

/**
 * The leases that each open index has asked for, by holder. The value is true while a writer uses
 * the lease, and false if the request had an unknown outcome and was given up.
 */
const ownLeases = new WeakMap<Store, Map<string, boolean>>();

/**
 * Checks that a writer may commit on `base`, and returns the `lease` member of the new manifest.
 * `own` is the lease that the writer holds, if any. With `besideOwn`, a lease held by another
 * writer of the same open index does not block the commit.
 */
export function passLease(
  base: Manifest,
  own: Lease | undefined,
  store: Store,
  besideOwn = false,
): Manifest["lease"] {
  const { location, runtime } = store;
  const { lease } = base;
  if (own) {
    if (lease?.holder === own.holder) return own.term();
    throw new ConflictError(
      `${location}: this exclusive writer's lease ran out, and another writer took over`,
    );
  }
  const inUseHere = lease && ownLeases.get(store)?.get(lease.holder);
  if (inUseHere && besideOwn) return lease;
  if (!lease || inUseHere === false || Date.parse(lease.until) <= runtime.now()) return undefined;
  throw new ConflictError(
    `${location}: an exclusive writer holds the index, until ${lease.until} at least`,
  );
}

/** An exclusive writer's hold on the index. It renews itself until it is released. */
export class Lease {
  readonly holder: string;
  private readonly stop = new AbortController();
  private heartbeat: Promise<void> | undefined;
  private released = false;

  private constructor(
    private readonly manifestLog: ManifestLog,
    private readonly lengthMs: number,
  ) {
    this.holder = randomHex(manifestLog.store.runtime, 16);
  }

  static async acquire(
    manifestLog: ManifestLog,
    options: ExclusiveOptions,
    io: Io,
  ): Promise<Lease> {
    const { store } = manifestLog;
    const lease = new Lease(
      manifestLog,
      Math.min(MAX_LEASE_MS, parseDuration(options.lease ?? "1m")),
    );
    const own = ownLeases.get(store) ?? new Map<string, boolean>();
    ownLeases.set(store, own.set(lease.holder, true));
    const take = (base: Manifest) => {
      refuseReplica(base, store);
      return { lease: passLease(base, undefined, store) ?? lease.term() };
    };
    for (const deadline = store.runtime.now() + parseDuration(options.wait ?? 0); ; ) {
      try {
        await new Committer(manifestLog).commit(io, take);
        lease.heartbeat = lease.beat();
        return lease;
      } catch (error) {
        const left = deadline - store.runtime.now();
        if (!hasCode(error, "conflict") || left <= 0 || manifestLog.latest.replica) {
          // The lease may have been granted although the answer was lost. It then blocks other
          // processes until it runs out, but must not block this one.
          if (hasCode(error, "unknown_outcome")) own.set(lease.holder, false);
          else own.delete(lease.holder);
          throw error;
        }
        await store.runtime.sleep(
          Math.min(left, POLL_MS * (0.5 + store.runtime.random())),
          io.signal,
        );
      }
    }
  }

  /** The `lease` member of a manifest that renews this lease from now. */
  term(): Manifest["lease"] {
    return {
      holder: this.holder,
      until: new Date(this.manifestLog.store.runtime.now() + this.lengthMs).toISOString(),
    };
  }

  async release(io: Io): Promise<void> {
    if (this.released) return;
    this.stop.abort();
    await abortable(this.heartbeat as Promise<void>, io.signal);
    const mine = (base: Manifest) => base.lease?.holder === this.holder;
    await new Committer(this.manifestLog).commit(io, (base) =>
      mine(base) ? { lease: undefined } : undefined,
    );
    ownLeases.get(this.manifestLog.store)?.delete(this.holder);
    this.released = true;
  }

  /**
   * Renews the lease until it is released or taken over. Never rejects, and keeps no process alive.
   */
  private async beat(): Promise<void> {
    const { manifestLog, lengthMs } = this;
    const { runtime } = manifestLog.store;
    const { signal } = this.stop;
    while (!signal.aborted) {
      try {
        await runtime.sleep(Math.max(POLL_MS, lengthMs / 4), signal, true);
        const { lease } = manifestLog.latest;
        // The writer's own commits renew the lease too.
        if (
          lease?.holder === this.holder &&
          Date.parse(lease.until) - runtime.now() > 0.8 * lengthMs
        )
          continue;
        await new Committer(manifestLog).commit(new Io(signal), (base) => ({
          lease: passLease(base, this, manifestLog.store),
        }));
      } catch (error) {
        if (hasCode(error, "conflict", "not_found")) return;
      }
    }
  }
}
