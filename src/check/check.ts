import { COMMIT_REF, type CommitRef, findCommit, lookBack } from "../commit/history.js";
import { manifestName } from "../commit/layout.js";
import { allFilesOf, type Manifest, retains } from "../commit/manifest.js";
import { ManifestLog } from "../commit/manifest-log.js";
import { repeatedIds } from "../reader/ids.js";
import { numDocsOf, openLeaves } from "../reader/reader.js";
import type { Fields } from "../schema/schema.js";
import { Segment } from "../segment/segment.js";
import { Cache } from "../store/cache.js";
import { DataFile } from "../store/data-file.js";
import type { Abortable, Directory } from "../store/directory.js";
import type { Io } from "../store/io.js";
import { Store } from "../store/store.js";
import { CorruptionError, InvalidInputError, NotFoundError, quote } from "../util/errors.js";
import { ABORTABLE, is, type Rules } from "../util/options.js";
import { type Healing, heal } from "./heal.js";
import { type Repair, repair } from "./repair.js";
import { checkSegment, type Damage, damageOf, verifyFile } from "./segment.js";

/** What to check, and what to do about damage. */
export interface CheckOptions extends Abortable {
  /** The commit to check: a generation, a tag, or a time. The default is the newest. */
  at?: CommitRef;
  /**
   * Commits the index without its damaged segments. No file is deleted, and the damaged commit gets
   * a tag.
   */
  repair?: boolean;
  /**
   * Makes `repair` copy damaged files back from this replica instead. Then nothing is committed or
   * dropped.
   */
  from?: string | URL | Directory;
}

export const CHECK_RULES: Rules<CheckOptions> = {
  ...ABORTABLE,
  at: COMMIT_REF,
  repair: is.boolean,
  from: is.checkedLater,
};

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

/**
 * After a repair `from` a replica, it describes the index as it then is. After any other, as it
 * was.
 */
export interface CheckResult extends CheckReport, Partial<Healing> {
  /** The commit that was checked. It is absent if a damaged manifest hides it. */
  generation?: number;
  /** What the repair did, if one was asked for and there was a segment to drop. */
  repair?: Repair;
}

const CACHE_BYTES = 16 * 2 ** 20;
const SEGMENTS_AT_ONCE = 4;
const MANIFESTS_AT_ONCE = 32;

async function inBatches<T, R>(
  items: readonly T[],
  size: number,
  work: (item: T) => Promise<R[]>,
): Promise<R[]> {
  const results: R[][] = [];
  for (let i = 0; i < items.length; i += size)
    results.push(...(await Promise.all(items.slice(i, i + size).map(work))));
  return results.flat();
}

/** The same objects, of which nothing is remembered: a check is about what the store has now. */
function pastTheCache(store: Store): Store {
  return new Store(store.directory, new Cache(CACHE_BYTES), store.runtime);
}

/**
 * Checks segments one by one and against one another. `holder` names what lists them, and is blamed
 * for the latter.
 */
export async function checkSegments(
  segments: readonly Segment[],
  fields: Fields,
  holder: { name: string; location: string },
  io: Io,
): Promise<CheckReport> {
  const damage = await inBatches(segments, SEGMENTS_AT_ONCE, (segment) =>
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

/** Checks the data files of one commit. */
export function checkCommit(
  manifestLog: ManifestLog,
  manifest: Manifest,
  io: Io,
): Promise<CheckReport> {
  const holder = {
    name: manifestName(manifest.index, manifest.sequence),
    location: manifestLog.store.location,
  };
  const store = pastTheCache(manifestLog.store);
  const segments = manifest.segments.map((info) =>
    Segment.of(info, store, manifestLog.explainer(manifest.sequence)),
  );
  return checkSegments(segments, manifest.fields, holder, io);
}

/** Reads every manifest that `head` retains. */
function checkHistory(manifestLog: ManifestLog, head: Manifest, io: Io): Promise<Damage[]> {
  const sequences = new Set(Object.values(head.tags).map((tag) => tag.sequence));
  for (let sequence = head.oldest; sequence < head.sequence; sequence++) sequences.add(sequence);
  const check = async (sequence: number): Promise<Damage[]> => {
    try {
      // A collection may be freeing names meanwhile, and a store may be slow to show one:
      // `lookBack` knows both.
      await lookBack(
        manifestLog,
        head,
        io,
        async (newest, read) => retains(newest, sequence) && read(sequence),
      );
      return [];
    } catch (error) {
      return [damageOf(error)];
    }
  };
  const quickly = async (sequence: number) =>
    (await manifestLog.read(head.index, sequence, io).catch(() => undefined))
      ? []
      : check(sequence);
  return inBatches([...sequences], MANIFESTS_AT_ONCE, quickly);
}

function checkKeyFiles(
  manifestLog: ManifestLog,
  { keyFiles = [], sequence }: Manifest,
  io: Io,
): Promise<Damage[]> {
  return inBatches(keyFiles, SEGMENTS_AT_ONCE, ({ file }) =>
    verifyFile(new DataFile(manifestLog.store, file, manifestLog.explainer(sequence)), io),
  );
}

/**
 * Checks the manifests and one commit, and changes nothing. `manifest` is absent if damage hides
 * that commit.
 */
async function inspect(
  store: Store,
  at: CommitRef | undefined,
  io: Io,
): Promise<{ manifestLog: ManifestLog; manifest?: Manifest; result: CheckResult }> {
  const manifestLog = new ManifestLog(pastTheCache(store));
  let head: Manifest;
  let manifest: Manifest;
  try {
    if (!(await manifestLog.open(io)))
      throw new NotFoundError(`${store.location}: there is no index here`);
    head = await manifestLog.newest(io);
    manifest =
      at === undefined
        ? head
        : await lookBack(manifestLog, head, io, (newest, read) =>
            findCommit(newest, read, at, store.location),
          );
  } catch (error) {
    return {
      manifestLog,
      result: { ok: false, damage: [damageOf(error)], segments: 0, documents: 0, bytes: 0 },
    };
  }
  const [history, keys, report] = await Promise.all([
    checkHistory(manifestLog, head, io),
    checkKeyFiles(manifestLog, manifest, io),
    checkCommit(manifestLog, manifest, io),
  ]);
  const damage = [...history, ...keys, ...report.damage];
  const { generation } = manifest.commit;
  return {
    manifestLog,
    manifest,
    result: { ...report, ok: damage.length === 0, damage, generation },
  };
}

async function healFrom(
  replica: Directory,
  store: Store,
  at: CommitRef | undefined,
  io: Io,
): Promise<CheckResult> {
  const { manifestLog, manifest, result } = await inspect(store, at, io);
  const damaged = manifest
    ? allFilesOf(manifest).filter(({ name }) => result.damage.some(({ file }) => file === name))
    : [];
  if (damaged.length === 0) return { ...result, healed: [], unhealed: [] };
  const healing = await heal(
    manifestLog.store,
    damaged,
    [new Store(replica, new Cache(0), store.runtime)],
    io,
  );
  return { ...(await inspect(store, at, io)).result, ...healing };
}

/**
 * `known` need not be open. If it is, it learns of a repair's commit. `replica` is what
 * `options.from` names.
 */
export async function checkIndex(
  known: ManifestLog,
  options: CheckOptions,
  io: Io,
  replica?: Directory,
): Promise<CheckResult> {
  if (options.from !== undefined && !options.repair)
    throw new InvalidInputError('check: "from" needs "repair"');
  if (replica) return healFrom(replica, known.store, options.at, io);
  if (options.repair && options.at !== undefined) {
    throw new InvalidInputError(
      'check: segments can be dropped from the newest commit only, so leave out "at"',
    );
  }
  const { manifestLog, result } = await inspect(known.store, options.at, io);
  const done = options.repair ? await repair(manifestLog, result.damage, io) : undefined;
  if (!done) return result;
  if (known.root) await known.newest(io, manifestLog.latest.sequence);
  return { ...result, repair: done };
}
