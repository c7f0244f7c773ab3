import { Committer } from "../commit/committer.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { createToken } from "../commit/root.js";
import { accountedHead } from "../commit/unaccounted.js";
import type { Abortable } from "../store/directory.js";
import { Io } from "../store/io.js";
import { DURATION, type Duration } from "../util/duration.js";
import { ABORTABLE, is, type Rules } from "../util/options.js";
import { commitWithRoom } from "./full-store.js";
import { findGarbage, type GarbageSearch } from "./garbage.js";
import { type GcPlan, type PlanOptions, planGc, stillHolds } from "./plan.js";

/** What a collection keeps, and whether it only reports. */
export interface GcOptions extends Abortable {
  /**
   * How long a superseded commit is kept, for this collection only. The default is the index's
   * retention.
   */
  keep?: Duration;
  /** Reports what would be removed, and writes nothing. */
  dryRun?: boolean;
}

export const GC_RULES: Rules<GcOptions> = { ...ABORTABLE, keep: DURATION, dryRun: is.boolean };

/** What a collection removed, or in a dry run would remove. */
export interface GcResult {
  /** The first generation that is still retained. */
  oldestGeneration: number;
  /** Manifests removed. */
  manifests: number;
  /** Data files removed that expired commits held, and their size. */
  files: number;
  bytes: number;
  /**
   * Files and unfinished uploads removed that no manifest describes, and whose size is therefore
   * not known.
   */
  orphans: number;
}

const DAY_MS = 86_400_000;

const DELETES_AT_ONCE = 10_000;
/** The most manifests that one step of an automatic gc reads and removes. */
const MANIFESTS_PER_STEP = 1000;

/**
 * Whether a writer should start a collection: four times in a retention period, and at least daily.
 */
export function isCollectionDue(head: Manifest, now: number): boolean {
  const interval = Math.max(
    1000,
    Math.min(DAY_MS, (head.retentionMs ?? Number.POSITIVE_INFINITY) / 4),
  );
  return head.retentionMs !== null && now - Date.parse(head.collected) >= interval;
}

/**
 * Garbage collection: removes what no retained commit needs. `planGc` decides what that is, and
 * `findGarbage` turns the plan into names. It may stall or die at any point, beside any number of
 * writers and other collections. In order, it:
 *
 * 1. commits a new token, with what is retained and which epochs are swept from now on;
 * 2. sees to it that a later manifest exists, whose witness that token is;
 * 3. deletes all earlier tokens, so that no stalled writer can be believed under a name that is
 *    about to be freed;
 * 4. deletes data files and manifests.
 */
export async function collect(
  manifestLog: ManifestLog,
  { keep, dryRun }: GcOptions,
  io: Io,
): Promise<GcResult> {
  const first = await planGc(manifestLog, await accountedHead(manifestLog, io), { keep }, io);
  if (dryRun) return (await findGarbage(manifestLog, first, io)).summary;
  const commit = planCommitter(manifestLog, first, { keep }, io);
  const { plan, token } = await commitWithRoom(manifestLog, first, io, commit);
  return deleteGarbage(manifestLog, plan, { token }, io);
}

/**
 * A gc whose work does not grow with the length of the history. Returns whether it has removed all
 * that has expired. Until `closing` aborts, the last step also looks for what earlier ones missed.
 */
export async function collectStep(
  manifestLog: ManifestLog,
  io: Io,
  closing?: AbortSignal,
): Promise<boolean> {
  const options = { limit: MANIFESTS_PER_STEP };
  const first = await planGc(manifestLog, await accountedHead(manifestLog, io), options, io);
  const { plan, token } = await planCommitter(manifestLog, first, options, io)();
  const isLong = plan.base.sequence - plan.base.oldest > MANIFESTS_PER_STEP;
  await deleteGarbage(manifestLog, plan, { token, onlyRecent: isLong }, io);
  if (isLong && !plan.isPartial && !closing?.aborted) {
    const unexpired = { ...plan, expired: new Map() };
    await deleteGarbage(manifestLog, unexpired, { token }, closing ? new Io(closing) : io).catch(
      (error) => {
        if (!closing?.aborted) throw error;
      },
    );
  }
  return !plan.isPartial;
}

async function deleteGarbage(
  manifestLog: ManifestLog,
  plan: GcPlan,
  search: GarbageSearch,
  io: Io,
): Promise<GcResult> {
  const { names, summary } = await findGarbage(manifestLog, plan, io, search);
  for (let i = 0; i < names.length; i += DELETES_AT_ONCE)
    await manifestLog.store.delete(names.slice(i, i + DELETES_AT_ONCE), io);
  return summary;
}

/**
 * Returns a function that takes steps 1 to 3, and gives the plan that was committed. If it fails it
 * may be called again, and goes on where it stopped.
 */
function planCommitter(manifestLog: ManifestLog, first: GcPlan, options: PlanOptions, io: Io) {
  const { store } = manifestLog;
  const committer = new Committer(manifestLog);
  let plan = first;
  let fresh: { token: string; epoch: number } | undefined;
  let committed: Manifest | undefined;

  const build = async (base: Manifest) => {
    if (!stillHolds(plan, base))
      plan = await planGc(manifestLog, base, { ...options, earlier: plan }, io);
    // Planning may have moved on to a newer manifest. This base then has a successor, and the race
    // is lost already.
    if (plan.base.sequence > base.sequence) return {};
    const epoch = base.epoch + 1;
    if (fresh?.epoch !== epoch)
      fresh = { token: await createToken(store, { index: base.index, epoch }, io), epoch };
    // A gc that died may have left tokens. All but the witness can go now, which keeps the list
    // short.
    await store.delete(
      base.retired.filter((token) => token !== base.witness),
      io,
    );
    const retired = [...new Set([base.witness, base.token])];
    // After a partial step, gc stays due.
    const collected = plan.isPartial ? base.collected : new Date(store.runtime.now()).toISOString();
    return { ...fresh, retired, collected, oldest: plan.oldest, swept: plan.swept };
  };

  return async () => {
    committed ??= (await committer.settle(io)) ?? (await committer.commit(io, build)).manifest;
    const { sequence, retired, token } = committed;
    await new Committer(manifestLog).commit(io, (base) =>
      base.sequence > sequence ? undefined : {},
    );
    await store.delete(retired, io);
    return { plan, token };
  };
}
