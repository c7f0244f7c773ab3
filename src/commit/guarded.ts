import { encodeText } from "../codec/text.js";
import type { Abortable } from "../store/directory.js";
import { ConflictError } from "../store/errors.js";
import type { Io } from "../store/io.js";
import { ABORTABLE, is, isRecord, type Rules, rule } from "../store/options.js";
import type { Committer, Propose } from "./committer.js";
import { type Lease, passLease, refuseReplica } from "./lease.js";
import type { Manifest } from "./manifest.js";

const MAX_USER_DATA = 16 * 1024;
const KEPT_KEYS = 128;

/** Accepted by every call that commits. */
export interface CommitOptions extends Abortable {
  /** Commits only if the index is still at this generation, and otherwise fails with `conflict`. */
  ifGeneration?: number;
  /** If a commit with this key has been made, nothing is applied, and that commit's generation is returned. */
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
  idempotencyKey: rule("a string that is not empty", (key) => typeof key === "string" && key !== ""),
  userData: rule(`a JSON object of at most ${MAX_USER_DATA} characters`, isUserData),
};

export interface Committed {
  /** The new manifest, or the newest if nothing was applied. */
  readonly manifest: Manifest;
  /** The generation that holds the change. */
  readonly generation: number;
  readonly applied: boolean;
}

async function hashKey(key: string): Promise<string> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", encodeText(key) as Uint8Array<ArrayBuffer>));
  return btoa(String.fromCharCode(...digest.subarray(0, 15)));
}

/** Commits a user's change, under that user's conditions and those of the exclusive writer. */
export async function commitGuarded(
  committer: Committer,
  options: CommitOptions & { lease?: Lease },
  io: Io,
  propose: Propose,
): Promise<Committed> {
  const { store } = committer.chain;
  const { ifGeneration, idempotencyKey } = options;
  const userData = options.userData && JSON.parse(JSON.stringify(options.userData));
  const hash = idempotencyKey === undefined ? undefined : await hashKey(idempotencyKey);
  let earlier: number | undefined;
  const { manifest, applied } = await committer.commit(io, async (base, attempt) => {
    const { generation } = base.commit;
    refuseReplica(base, store);
    earlier = base.keys?.find(([known]) => known === hash)?.[1];
    if (earlier !== undefined) return undefined;
    if (ifGeneration !== undefined && ifGeneration !== generation) {
      throw new ConflictError(`${store.location}: the index is at generation ${generation}, not ${ifGeneration}`);
    }
    const lease = passLease(base, options.lease, store);
    const change = await propose(base, attempt);
    const keys = hash ? [...(base.keys ?? []), [hash, generation + 1] as const].slice(-KEPT_KEYS) : base.keys;
    return change && { ...change, userData, lease, keys };
  });
  return { manifest, applied, generation: earlier ?? manifest.commit.generation };
}
