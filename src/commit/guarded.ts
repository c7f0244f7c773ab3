import type { Abortable } from "../store/directory.js";
import type { Io } from "../store/io.js";
import { ConflictError } from "../util/errors.js";
import { ABORTABLE, is, isRecord, type Rules, rule } from "../util/options.js";
import type { BuildChange, Committer } from "./committer.js";
import { addKey, findKey, hashKey } from "./keys.js";
import { type Lease, passLease, refuseReplica } from "./lease.js";
import type { Manifest } from "./manifest.js";

const MAX_USER_DATA_BYTES = 16 * 1024;

/** Accepted by every call that commits. */
export interface CommitOptions extends Abortable {
  /** Commits only if the index is still at this generation, and otherwise fails with `conflict`. */
  ifGeneration?: number;
  /**
   * If a commit with this key has been made, nothing is applied, and that commit's generation is
   * returned. A key is remembered for a week at least, unless a million others follow it sooner.
   */
  idempotencyKey?: string;
  /** JSON of up to 16 KB in UTF-8, kept with the commit and shown in the log. */
  userData?: Record<string, unknown>;
}

function isUserData(value: unknown): boolean {
  try {
    return (
      isRecord(value) &&
      new TextEncoder().encode(JSON.stringify(value)).length <= MAX_USER_DATA_BYTES
    );
  } catch {
    return false;
  }
}

export const COMMIT_RULES: Rules<CommitOptions> = {
  ...ABORTABLE,
  ifGeneration: is.integer(1),
  idempotencyKey: rule(
    "a string that is not empty",
    (key) => typeof key === "string" && key !== "",
  ),
  userData: rule(`a JSON object of at most ${MAX_USER_DATA_BYTES} bytes in UTF-8`, isUserData),
};

export interface Committed {
  /** The new manifest, or the newest if nothing was applied. */
  readonly manifest: Manifest;
  /** The generation that holds the change. */
  readonly generation: number;
  readonly applied: boolean;
}

/** How a commit relates to the lease of an exclusive writer. */
interface LeaseRights {
  /** The lease that the committing writer holds. */
  lease?: Lease;
  /** The call changes no documents, so a lease held in the same open index does not block it. */
  besideOwnLease?: boolean;
}

/**
 * Commits a user's change, after checking `ifGeneration`, the idempotency key, the exclusive
 * writer's lease, and that the index is not a replica. The checks are repeated for every base.
 */
export async function commitGuarded(
  committer: Committer,
  options: CommitOptions & LeaseRights,
  io: Io,
  build: BuildChange,
): Promise<Committed> {
  const { manifestLog } = committer;
  const { store } = manifestLog;
  const { ifGeneration, idempotencyKey } = options;
  const userData = options.userData && JSON.parse(JSON.stringify(options.userData));
  const hash = idempotencyKey === undefined ? undefined : await hashKey(idempotencyKey);
  const buildIfAllowed: BuildChange = async (base, attempt) => {
    const { generation } = base.commit;
    if (ifGeneration !== undefined && ifGeneration !== generation) {
      throw new ConflictError(
        `${store.location}: the index is at generation ${generation}, not ${ifGeneration}`,
      );
    }
    const lease = passLease(base, options.lease, store, options.besideOwnLease);
    const change = await build(base, attempt);
    return change && { ...change, userData, lease };
  };
  let earlier: number | undefined;
  const { manifest, applied } = await committer.commit(io, async (base, attempt) => {
    refuseReplica(base, store);
    if (hash === undefined) return buildIfAllowed(base, attempt);
    earlier = base.keys?.find(([known]) => known === hash)?.[1];
    if (earlier !== undefined) return undefined;
    // Most keys are new, so the change is prepared while the key files are searched. That saves a
    // round.
    const [found, built, keys] = await Promise.allSettled([
      findKey(manifestLog, base, hash, io),
      buildIfAllowed(base, attempt),
      addKey(manifestLog, base, hash, io),
    ]);
    earlier = outcomeOf(found);
    const change = earlier === undefined ? outcomeOf(built) : undefined;
    return change && { ...change, ...outcomeOf(keys) };
  });
  return { manifest, applied, generation: earlier ?? manifest.commit.generation };
}

function outcomeOf<T>(result: PromiseSettledResult<T>): T {
  if (result.status === "rejected") throw result.reason;
  return result.value;
}
