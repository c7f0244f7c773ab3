// The exclusive writer holds a lease, which is stated in the manifest. Clocks decide only when a lease may be taken
// over. Taking it is a commit, so the old holder is fenced out whatever its own clock says.

import { type Duration, parseDuration } from "../store/duration.js";
import { ConflictError, hasCode } from "../store/errors.js";
import { Io } from "../store/io.js";
import { randomHex } from "../store/runtime.js";
import type { Store } from "../store/store.js";
import type { Chain } from "./chain.js";
import { Committer } from "./committer.js";
import type { Manifest } from "./manifest.js";

/** How a writer keeps others out. */
export interface ExclusiveOptions {
  /** How long to wait for another exclusive writer. The default is not to wait. */
  wait?: Duration;
  /** How long after its last sign of life the writer may be taken over. The default is a minute. */
  lease?: Duration;
}

const POLL_MS = 250;
const MAX_LEASE_MS = 7 * 86_400_000;

/** Only replication starts a generation on a replica. */
export function refuseReplica(base: Manifest, store: Store): void {
  if (!base.replica) return;
  throw new ConflictError(
    `${store.location}: this is a replica, which only replication writes to. ` +
      'Write to its source, or promote it with "varve promote"',
  );
}

/** The lease that a commit by `own` (or by an ordinary writer) leaves behind. Throws if the writer may not commit. */
export function passLease(base: Manifest, own: Lease | undefined, store: Store): Manifest["lease"] {
  if (own) {
    if (base.lease?.holder === own.holder) return own.term();
    throw new ConflictError(`${store.location}: this exclusive writer's lease ran out, and another writer took over`);
  }
  if (!base.lease || Date.parse(base.lease.until) <= store.runtime.now()) return undefined;
  throw new ConflictError(`${store.location}: an exclusive writer holds the index, until ${base.lease.until} at least`);
}

export class Lease {
  readonly holder: string;
  private heartbeat: ReturnType<typeof setTimeout> | undefined;
  private renewal: Promise<void> | undefined;
  private released = false;

  private constructor(
    private readonly chain: Chain,
    private readonly lengthMs: number,
  ) {
    this.holder = randomHex(chain.store.runtime, 16);
  }

  static async acquire(chain: Chain, options: ExclusiveOptions, io: Io): Promise<Lease> {
    const { store } = chain;
    const lease = new Lease(chain, Math.min(MAX_LEASE_MS, parseDuration(options.lease ?? "1m")));
    for (const deadline = store.runtime.now() + parseDuration(options.wait ?? 0); ; ) {
      try {
        await new Committer(chain).commit(io, (base) => {
          refuseReplica(base, store);
          return { lease: passLease(base, undefined, store) ?? lease.term() };
        });
        lease.beat();
        return lease;
      } catch (error) {
        const left = deadline - store.runtime.now();
        if (!hasCode(error, "conflict") || left <= 0 || chain.latest.replica) throw error;
        await store.runtime.sleep(Math.min(left, POLL_MS * (0.5 + store.runtime.random())), io.signal);
      }
    }
  }

  term(): Manifest["lease"] {
    return { holder: this.holder, until: new Date(this.chain.store.runtime.now() + this.lengthMs).toISOString() };
  }

  async release(io: Io): Promise<void> {
    if (this.released) return;
    clearTimeout(this.heartbeat);
    this.heartbeat = undefined;
    await this.renewal;
    const mine = (base: Manifest) => base.lease?.holder === this.holder;
    await new Committer(this.chain).commit(io, (base) => (mine(base) ? { lease: undefined } : undefined));
    this.released = true;
  }

  /** Renews the lease for as long as the process runs. The timer keeps no process alive. */
  private beat(): void {
    const { chain } = this;
    const renew = async () => {
      const renewing = new Committer(chain).commit(new Io(), (base) => ({ lease: passLease(base, this, chain.store) }));
      const [outcome] = await Promise.allSettled([renewing]);
      const fenced = outcome.status === "rejected" && hasCode(outcome.reason, "conflict");
      if (this.heartbeat && !fenced) this.beat();
    };
    this.heartbeat = setTimeout(
      () => {
        this.renewal = renew();
      },
      Math.max(POLL_MS, this.lengthMs / 3),
    );
    this.heartbeat.unref?.();
  }
}
