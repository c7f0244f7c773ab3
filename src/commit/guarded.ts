import type { Abortable } from "../store/directory.js";
import type { Io } from "../store/io.js";
import { ConflictError } from "../util/errors.js";
import { ABORTABLE, is, isRecord, type Rules, rule } from "../util/options.js";
import type { Committer, Propose } from "./committer.js";
import { addKey, findKey, hashKey } from "./keys.js";
import { type Lease, passLease, refuseReplica } from "./lease.js";
import type { Manifest } from "./manifest.js";

const MAX_USER_DATA = 16 * 1024;

/** Accepted by every call that commits. */
export interface CommitOptions extends Abortable {
  /** Commits only if the index is still at this generation, and otherwise fails with `conflict`. */
  ifGeneration?: number;
  /**
   * If a commit with this key has been made, nothing is applied, and that commit's generation is returned.
   * A key is remembered for a week at least, unless a million others follow it sooner.
   */
  idempotencyKey?: string;
  /** JSON of up to 16 KB, kept with the commit and shown in the log. */
  userData?: Record<string, unknown>;
}

function isUserData(value: unknown): boolean {
  try {
    return isRecord(value) && JSON.stringify(value).length <= MAX_USER_DATA;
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
  userData: rule(`a JSON object of at most ${MAX_USER_DATA} characters`, isUserData),
};

export interface Committed {
  /** The new manifest, or the newest if nothing was applied. */
  readonly manifest: Manifest;
  /** The generation that holds the change. */
  readonly generation: number;
  readonly applied: boolean;
}

/** Who commits: the exclusive writer, or a call that changes no documents and so may pass its own process's lease. */
interface Standing {
  lease?: Lease;
  besideOwnLease?: boolean;
}

/** Commits a user's change, under that user's conditions and those of the exclusive writer. */
export async function commitGuarded(
  committer: Committer,
  options: CommitOptions & Standing,
  io: Io,
  propose: Propose,
): Promise<Committed> {
  const { manifestLog } = committer;
  const { store } = manifestLog;
  const { ifGeneration, idempotencyKey } = options;
  const userData = options.userData && JSON.parse(JSON.stringify(options.userData));
  const hash = idempotencyKey === undefined ? undefined : await hashKey(idempotencyKey);
  const proposeIfAllowed: Propose = async (base, attempt) => {
    const { generation } = base.commit;
    if (ifGeneration !== undefined && ifGeneration !== generation) {
      throw new ConflictError(
        `${store.location}: the index is at generation ${generation}, not ${ifGeneration}`,
      );
    }
    const lease = passLease(base, options.lease, store, options.besideOwnLease);
    const change = await propose(base, attempt);
    return change && { ...change, userData, lease };
  };
  let earlier: number | undefined;
  const { manifest, applied } = await committer.commit(io, async (base, attempt) => {
    refuseReplica(base, store);
    if (hash === undefined) return proposeIfAllowed(base, attempt);
    earlier = base.keys?.find(([known]) => known === hash)?.[1];
    if (earlier !== undefined) return undefined;
    // Most keys are new, so the work goes ahead beside the search of the key files, which then costs no round.
    const [found, proposed, keys] = await Promise.allSettled([
      findKey(manifestLog, base, hash, io),
      proposeIfAllowed(base, attempt),
      addKey(manifestLog, base, hash, io),
    ]);
    earlier = outcomeOf(found);
    const change = earlier === undefined ? outcomeOf(proposed) : undefined;
    return change && { ...change, ...outcomeOf(keys) };
  });
  return { manifest, applied, generation: earlier ?? manifest.commit.generation };
}

function outcomeOf<T>(result: PromiseSettledResult<T>): T {
  if (result.status === "rejected") throw result.reason;
  return result.value;
}
