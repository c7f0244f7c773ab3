import pLimit from "p-limit";
import { logDamage } from "../commit/damage.js";
import { type CommitRef, findCommit, findDespiteDamage, lookBack } from "../commit/history.js";
import { manifestName } from "../commit/layout.js";
import type { Manifest } from "../commit/manifest.js";
import { ManifestLog } from "../commit/manifest-log.js";
import { accountedHead, listDataFiles } from "../commit/unaccounted.js";
import { repeatedIds } from "../reader/ids.js";
import { numDocsOf, openLeaves } from "../reader/reader.js";
import type { Fields } from "../schema/schema.js";
import { Segment } from "../segment/segment.js";
import { Cache } from "../store/cache.js";
import { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import { Store } from "../store/store.js";
import { CorruptionError, hasCode, NotFoundError, quote } from "../util/errors.js";
import { type CheckProgress, type HistoryScan, scanHistory } from "./history.js";
import { checkSegment, type Damage, damageOf, verifyFile } from "./segment.js";

/** What an integrity check went over, and what it found. */
export interface CheckReport {
  /** Whether nothing was found damaged. */
  ok: boolean;
  damage: Damage[];
  segments: number;
  /** The live documents of those segments, and the size of their files. */
  documents: number;
  bytes: number;
}

/** What a check of a whole index has found. */
export interface Inspection {
  readonly manifestLog: ManifestLog;
  /** The commit that was checked. It is absent if damage hides that commit. */
  readonly manifest?: Manifest;
  /** It is absent if damage hides the newest commit. */
  readonly history?: HistoryScan;
  readonly report: CheckReport & { generation?: number; unaccounted?: string[] };
}

export interface InspectOptions {
  readonly at?: CommitRef;
  readonly onProgress?: (progress: CheckProgress) => void;
}

const CACHE_BYTES = 16 * 2 ** 20;
const SEGMENTS_AT_ONCE = 4;
const NOTHING_CHECKED = { damage: [], segments: 0, documents: 0, bytes: 0 };

/** Runs `find` on a few items at a time, and joins the damage that it finds. */
export async function findDamage<T>(
  items: readonly T[],
  atOnce: number,
  find: (item: T) => Promise<Damage[]>,
): Promise<Damage[]> {
  const limit = pLimit(atOnce);
  return (await limit.map(items, find).finally(limit.clearQueue)).flat();
}

/**
 * The same objects with an empty cache and no fallbacks: a check is about what the store has now.
 */
export function uncached(store: Store): Store {
  return new Store(store.directory, new Cache(CACHE_BYTES), store.runtime);
}

/**
 * Checks segments one by one, and that no two hold the same id. `holder` names the object that
 * lists them, which gets the blame for repeated ids.
 */
export async function checkSegments(
  segments: readonly Segment[],
  fields: Fields,
  holder: { name: string; location: string },
  io: Io,
): Promise<CheckReport> {
  const damage = await findDamage(segments, SEGMENTS_AT_ONCE, (segment) =>
    checkSegment(segment, fields, io),
  );
  const sound = segments.filter(
    ({ file }) => !damage.some(({ segment }) => segment === file.ref.name),
  );
  const { count, first } = await repeatedIds(await openLeaves({ leaves: sound }, io), io);
  if (count > 0) {
    const problem =
      `several live documents have the id ${quote(first)}${count > 1 ? `, and so it is with ${count - 1} more` : ""}. ` +
      "Putting a document again replaces all that have its id";
    damage.push(damageOf(new CorruptionError(holder.name, problem, holder)));
  }
  const bytes = segments
    .flatMap((segment) => segment.files)
    .reduce((sum, file) => sum + file.ref.length, 0);
  const documents = numDocsOf({ leaves: segments });
  return { ok: damage.length === 0, damage, segments: segments.length, documents, bytes };
}

/** Checks the segments of one commit. */
export function checkCommit(
  manifestLog: ManifestLog,
  manifest: Manifest,
  io: Io,
): Promise<CheckReport> {
  const holder = {
    name: manifestName(manifest.index, manifest.sequence),
    location: manifestLog.store.location,
  };
  const store = uncached(manifestLog.store);
  const segments = manifest.segments.map((info) =>
    Segment.of(info, store, manifestLog.explainer(manifest.sequence)),
  );
  return checkSegments(segments, manifest.fields, holder, io);
}

function checkKeyFiles(manifestLog: ManifestLog, manifest: Manifest, io: Io): Promise<Damage[]> {
  const explain = manifestLog.explainer(manifest.sequence);
  return findDamage(manifest.keyFiles ?? [], SEGMENTS_AT_ONCE, ({ file }) =>
    verifyFile(new DataFile(manifestLog.store, file, explain), io),
  );
}

/** The trusted newest manifest of an index whose log is sound enough to commit to. */
export async function openSoundHead(manifestLog: ManifestLog, io: Io): Promise<Manifest> {
  const { store } = manifestLog;
  if (!(await manifestLog.open(io)))
    throw new NotFoundError(`${store.location}: there is no index here`);
  for (let head = await accountedHead(manifestLog, io), misses = 0; ; misses++) {
    // After a gc that stopped halfway, the next manifest's witness is not this one's.
    if (head.token === head.witness || (await store.readIfPresent(head.token, io))) return head;
    if (misses === 3) throw logDamage(head.token, "it is missing", store.location);
    await store.runtime.sleep(100 * 2 ** misses, io.signal);
    head = await manifestLog.newest(io);
  }
}

/** Checks all retained manifests and the files of one commit. It changes nothing. */
export async function inspect(store: Store, options: InspectOptions, io: Io): Promise<Inspection> {
  const manifestLog = new ManifestLog(uncached(store));
  const { at, onProgress } = options;
  const damage: Damage[] = [];
  let head: Manifest | undefined;
  let manifest: Manifest | undefined;
  try {
    head = await openSoundHead(manifestLog, io);
    manifest =
      at === undefined
        ? head
        : await lookBack(manifestLog, head, io, (newest, read) =>
            findCommit(newest, read, at, store.location),
          );
  } catch (error) {
    damage.push(damageOf(error));
    if (at !== undefined && manifestLog.root) {
      manifest = await findDespiteDamage(manifestLog, at, error, io).catch((failure) => {
        if (failure !== error) throw failure;
        return undefined;
      });
    }
  }

  const listed = manifestLog.root ? listFiles(manifestLog, io) : [];
  const scanned =
    head ??
    (manifestLog.root && manifestLog.latest.sequence === 1 ? manifestLog.latest : undefined);
  const [files, history, keys, commit] = await Promise.all([
    listed,
    scanned && scanHistory(manifestLog, scanned, io, onProgress),
    manifest ? checkKeyFiles(manifestLog, manifest, io) : [],
    manifest ? checkCommit(manifestLog, manifest, io) : NOTHING_CHECKED,
  ]);
  const inHistory = [...(history?.unreadable.values() ?? [])];
  const all = damage
    .filter(({ file }) => !inHistory.some((other) => other.file === file))
    .concat(inHistory, keys, commit.damage);
  const unaccounted = history ? files.filter((name) => !history.files.has(name)) : [];
  const report = {
    ...commit,
    ok: all.length === 0,
    damage: all,
    ...(manifest && { generation: manifest.commit.generation }),
    ...(unaccounted.length > 0 && { unaccounted }),
  };
  return { manifestLog, manifest, history: head && history, report };
}

/** A static host has no listing, and the rest of a check works without one. */
function listFiles(manifestLog: ManifestLog, io: Io): Promise<string[]> {
  return listDataFiles(manifestLog.store, manifestLog.latest.index, io).catch((error) => {
    if (!hasCode(error, "unsupported")) throw error;
    return [];
  });
}
