// The entry to check and repair. `inspect` finds damage and changes nothing. A repair then works
// from the outside in: the head of the log (mend-head.ts), the gaps in its history
// (mend-history.ts), lost commits that a replica has (recover-commits.ts), and last the data files,
// which are copied back from a replica (heal.ts) or dropped (repair.ts).

import { Committer } from "../commit/committer.js";
import { COMMIT_REF, type CommitRef, retainedCommits } from "../commit/history.js";
import { ROOT_NAME } from "../commit/layout.js";
import { allFilesOf, retains } from "../commit/manifest.js";
import { ManifestLog, newestOf } from "../commit/manifest-log.js";
import { filesOf, liveDocsOf } from "../commit/segment-info.js";
import type { IndexCopy } from "../replication/lineage.js";
import { Cache } from "../store/cache.js";
import { DataFile } from "../store/data-file.js";
import type { Abortable, Directory } from "../store/directory.js";
import type { FileRef } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { Store } from "../store/store.js";
import { hasCode, InvalidInputError, NotFoundError } from "../util/errors.js";
import { ABORTABLE, is, type Rules } from "../util/options.js";
import { type Healing, heal } from "./heal.js";
import type { CheckProgress } from "./history.js";
import { type CheckReport, findDamage, type Inspection, inspect } from "./inspect.js";
import { mendHead } from "./mend-head.js";
import { mendHistory } from "./mend-history.js";
import { Mending } from "./mending.js";
import { recoverCommits } from "./recover-commits.js";
import { type Repair, repair } from "./repair.js";
import { type Damage, verifyFile } from "./segment.js";

export { type CheckReport, checkCommit, checkSegments } from "./inspect.js";
export type { CheckProgress };

/** What to check, and what to do about damage. */
export interface CheckOptions extends Abortable {
  /** The commit to check: a generation, a tag, or a time. The default is the newest. */
  at?: CommitRef;
  /**
   * Mends the root, the manifests and the token, and commits the index without its damaged
   * segments. No data file is deleted, and a commit with damaged segments gets a tag.
   */
  repair?: boolean;
  /**
   * Makes `repair` copy damaged files and lost commits back from this replica, and drop no segment.
   */
  from?: string | URL | Directory;
  /** Called as the manifests of the history are read. */
  onProgress?: (progress: CheckProgress) => void;
}

export const CHECK_RULES: Rules<CheckOptions> = {
  ...ABORTABLE,
  at: COMMIT_REF,
  repair: is.boolean,
  from: is.checkedLater,
  onProgress: is.function,
};

/**
 * After a repair `from` a replica, it describes the index as it then is. After any other, as it
 * was. The optional lists are absent when they would be empty.
 */
export interface CheckResult extends CheckReport, Partial<Healing> {
  /** The commit that was checked. It is absent if a damaged manifest hides it. */
  generation?: number;
  /** What the repair did, if one was asked for and there was a segment to drop. */
  repair?: Repair;
  /**
   * Data files that no retained commit holds. A writer has yet to commit them, or has died, or the
   * manifests that held them are lost.
   */
  unaccounted?: string[];
  /** The root, manifests and tokens that a repair has replaced or made unnecessary. */
  mended?: string[];
  /** The generations that a repair has copied back from the replica. */
  recoveredGenerations?: number[];
  /** The generations that, after a repair, are gone or have a damaged file. */
  lostGenerations?: number[];
}

/** The root, the newest manifests and the token may all be damaged, and are mended one by one. */
const MAX_HEAD_MENDINGS = 4;
const FILES_AT_ONCE = 16;

/**
 * Checks an index, and repairs it if `options` say so. `known` need not be open. If it is, it
 * learns of the repair's commits. `replica` is the Directory that `options.from` names.
 */
export async function checkIndex(
  known: ManifestLog,
  options: CheckOptions,
  io: Io,
  replica?: Directory,
): Promise<CheckResult> {
  const { store } = known;
  if (options.from !== undefined && !options.repair)
    throw new InvalidInputError('check: "from" needs "repair"');
  if (options.repair && options.at !== undefined && !replica) {
    throw new InvalidInputError(
      'check: segments can be dropped from the newest commit only, so leave out "at"',
    );
  }
  if (!options.repair) return (await inspect(store, options, io)).report;

  const copy = replica && (await openReplica(new Store(replica, new Cache(0), store.runtime), io));
  const mending = new Mending(store, copy, io);
  const { first, last, found } = await mendLog(mending, options);
  const result = copy ? await healFiles(mending, last, options) : await dropSegments(mending, last);
  if (known.root && last.history) await known.newestVerified(io);
  const ascending = (generations: Set<number>) => [...generations].sort((a, b) => a - b);
  const lists = Object.entries({
    mended: [...mending.mended],
    recoveredGenerations: ascending(mending.recovered),
    lostGenerations: ascending(mending.lost),
  });
  const asItWas = !copy && first !== last && { ok: found.length === 0, damage: found };
  return {
    ...result,
    ...asItWas,
    ...Object.fromEntries(lists.filter(([, list]) => list.length > 0)),
  };
}

async function openReplica(store: Store, io: Io): Promise<IndexCopy> {
  const manifestLog = new ManifestLog(store);
  const head = await newestOf(manifestLog, io);
  if (!head) throw new NotFoundError(`${store.location}: there is no index here`);
  return { manifestLog, head };
}

/** Mends everything but data files. `found` is all the damage that was met on the way. */
async function mendLog(mending: Mending, options: CheckOptions) {
  const { store, io } = mending;
  const found = new Map<string, Damage>();
  const look = async (at?: CommitRef) => {
    const inspection = await inspect(store, { ...options, at }, io);
    for (const damage of inspection.report.damage) found.set(damage.problem, damage);
    return inspection;
  };
  let [lostCommits, lostRoot] = [false, false];
  const mend = async (damaged: string) => {
    const outcome = await mendHead(mending, damaged);
    lostCommits ||= outcome?.lostCommits === true;
    lostRoot ||= outcome?.lostRoot === true;
    return outcome !== undefined;
  };

  // A location that has lost its root and its tokens looks like one without an index.
  const first = await look().catch(async (error) => {
    if (!hasCode(error, "not_found") || !(await mend(ROOT_NAME))) throw error;
    const problem = `${store.location}: ${ROOT_NAME} is damaged: it is missing`;
    found.set(problem, { file: ROOT_NAME, problem });
    return undefined;
  });
  let last = first ?? (await look());
  for (let i = 0; !last.history && i < MAX_HEAD_MENDINGS; i++) {
    if (!(await mend(last.report.damage[0].file))) break;
    last = await look();
  }
  const { manifestLog, history } = last;
  if (!history) return { first, last, found: [...found.values()] };

  const head = manifestLog.latest;
  const lost = [...(lostRoot && retains(head, 1) ? [1] : []), ...history.unreadable.keys()];
  if (lost.length > 0) await mendHistory(mending, manifestLog, lost, history.files);
  // A replica is behind its source as a matter of course.
  if (lostCommits || !head.replica) await recoverCommits(mending, manifestLog);
  if (mending.lost.has(manifestLog.latest.commit.generation + 1) && !head.replica) {
    // This shows the loss in the log, and keeps a replica that has the lost commit from following.
    await new Committer(manifestLog).commit(io, () => ({ kind: "repair" }));
  }
  if (manifestLog.latest !== head || options.at !== undefined) last = await look(options.at);
  return { first, last, found: [...found.values()] };
}

async function healFiles(mending: Mending, inspection: Inspection, options: CheckOptions) {
  const { store, io, replica } = mending;
  const damaged = await damagedFiles(inspection, io);
  if (damaged.length === 0) return { ...inspection.report, healed: [], unhealed: [] };
  const healing = await heal(
    inspection.manifestLog.store,
    damaged,
    [(replica as IndexCopy).manifestLog.store],
    io,
  );
  await noteLostWith(
    healing.unhealed.map(({ file }) => file),
    inspection,
    mending,
  );
  return { ...(await inspect(store, options, io)).report, ...healing };
}

async function dropSegments(mending: Mending, inspection: Inspection) {
  const { manifestLog, report, history } = inspection;
  if (!history) return report;
  const damaged = await damagedFiles(inspection, mending.io);
  await noteLostWith(
    damaged.map(({ name }) => name),
    inspection,
    mending,
  );
  const done = await repair(manifestLog, report.damage, mending.io);
  return done ? { ...report, repair: done } : report;
}

/** The damaged data files of all retained commits. A check has read those of one commit only. */
async function damagedFiles(
  { manifestLog, manifest, history, report }: Inspection,
  io: Io,
): Promise<FileRef[]> {
  if (!history) return [];
  const checked = new Set(manifest && allFilesOf(manifest).map(({ name }) => name));
  const others = [...history.files.values()].filter(({ file }) => !checked.has(file.name));
  const damage = await findDamage(others, FILES_AT_ONCE, ({ file, sequence }) =>
    verifyFile(new DataFile(manifestLog.store, file, manifestLog.explainer(sequence)), io).catch(
      (error) => {
        if (!hasCode(error, "expired")) throw error;
        return [];
      },
    ),
  );
  const names = new Set([...report.damage, ...damage].map(({ file }) => file));
  return [...names].flatMap((name) => history.files.get(name)?.file ?? []);
}

/** Records the generations that hold any of these files as lost. */
async function noteLostWith(
  files: readonly string[],
  { manifestLog }: Inspection,
  mending: Mending,
) {
  const names = new Set(files);
  if (names.size === 0) return;
  for await (const manifest of retainedCommits(manifestLog, manifestLog.latest, mending.io)) {
    // Searches do not read a segment whose documents are all deleted.
    const segments = manifest.segments.filter((segment) => liveDocsOf(segment) > 0);
    if (segments.flatMap(filesOf).some(({ name }) => names.has(name)))
      mending.lost.add(manifest.commit.generation);
  }
}
