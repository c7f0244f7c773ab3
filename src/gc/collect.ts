import { Committer } from "../commit/committer.js";
import { lastWhere, lookBack, type ReadRetained } from "../commit/history.js";
import { allFilesOf, type Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { createToken } from "../commit/root.js";
import type { Abortable } from "../store/directory.js";
import type { Io } from "../store/io.js";
import { DURATION, type Duration, parseDuration } from "../util/duration.js";
import { ABORTABLE, is, type Rules } from "../util/options.js";
import { findGarbage, type Retirement } from "./garbage.js";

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
const READS_AT_ONCE = 32;
const DELETES_AT_ONCE = 10_000;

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
 * Decides what a collection on top of `base` stops retaining, and learns which files are needed all
 * the same.
 */
async function retire(
  base: Manifest,
  read: ReadRetained,
  keepMs: number,
  now: number,
  earlier: Retirement | undefined,
): Promise<Retirement> {
  // The manifest that was the newest when retention begins was superseded within it, and so stays.
  const wasNewest =
    keepMs > 0 &&
    (await lastWhere(base, read, ({ written }) => Date.parse(written) <= now - keepMs));
  const first = keepMs === 0 ? base : wasNewest || (await read(base.oldest));
  const oldest = keepMs === 0 ? base.sequence + 1 : first.sequence;
  // A writer may have been uploading since any time within retention, so only epochs that ended
  // before it are swept.
  const swept = keepMs === 0 ? base.epoch : Math.max(base.swept, first.epoch - 1);

  // A retained manifest's files are those of `first`, or a pin's, or of an epoch that is not swept.
  const keepers = [
    ...Object.values(base.tags).map((tag) => tag.sequence),
    ...base.pins.filter((pin) => pin > first.sequence),
  ];
  const needed = new Set(allFilesOf(first).map((file) => file.name));
  // A plan that lost a race has read most of the manifests that expire, and there may be thousands.
  const reusable =
    earlier?.base.oldest === base.oldest && earlier.first <= first.sequence ? earlier : undefined;
  const expired = new Map(reusable?.expired);
  const from = reusable?.first ?? base.oldest;
  const expiring = Array.from({ length: first.sequence - from }, (_, i) => from + i);
  const visit = async (sequences: number[], note: (name: string, length: number) => void) => {
    for (let i = 0; i < sequences.length; i += READS_AT_ONCE) {
      for (const manifest of await Promise.all(sequences.slice(i, i + READS_AT_ONCE).map(read))) {
        for (const file of allFilesOf(manifest)) note(file.name, file.length);
      }
    }
  };
  await visit(keepers, (name) => needed.add(name));
  await visit(expiring, (name, length) => expired.set(name, length));
  for (const name of needed) expired.delete(name);
  return {
    base,
    first: first.sequence,
    oldest,
    oldestGeneration: first.commit.generation,
    swept,
    needed,
    expired,
  };
}

/**
 * Removes what no retained commit needs. It may stall or die at any point, beside any number of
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
  options: GcOptions,
  io: Io,
): Promise<GcResult> {
  const { store } = manifestLog;
  const plan = (head: Manifest, earlier?: Retirement) =>
    lookBack(manifestLog, head, io, (base, read) => {
      const keepMs = parseDuration(options.keep ?? base.retentionMs ?? "forever");
      return retire(base, read, keepMs, store.runtime.now(), earlier);
    });
  let retirement = await plan(await manifestLog.newest(io));
  if (options.dryRun) return (await findGarbage(manifestLog, retirement, io)).summary;

  const committer = new Committer(manifestLog);
  let fresh: { token: string; epoch: number } | undefined;
  const { manifest } = await committer.commit(io, async (base) => {
    if (!stillHolds(retirement, base)) retirement = await plan(base, retirement);
    // Planning may have moved on to a newer manifest. This base then has a successor, and the race
    // is lost already.
    if (retirement.base.sequence > base.sequence) return {};
    const epoch = base.epoch + 1;
    if (fresh?.epoch !== epoch)
      fresh = { token: await createToken(store, { index: base.index, epoch }, io), epoch };
    // A collection that died may have left tokens. All but the witness can go now, which keeps the
    // list short.
    await store.delete(
      base.retired.filter((token) => token !== base.witness),
      io,
    );
    const retired = [...new Set([base.witness, base.token])];
    const collected = new Date(store.runtime.now()).toISOString();
    return { ...fresh, retired, collected, oldest: retirement.oldest, swept: retirement.swept };
  });
  await committer.commit(io, (base) => (base.sequence > manifest.sequence ? undefined : {}));
  await store.delete(manifest.retired, io);

  const { names, summary } = await findGarbage(manifestLog, retirement, io, manifest.token);
  for (let i = 0; i < names.length; i += DELETES_AT_ONCE)
    await store.delete(names.slice(i, i + DELETES_AT_ONCE), io);
  return summary;
}

/**
 * Whether a plan is right for a later base too. Ordinary commits since it was made change nothing
 * that it rests on, unless it sweeps the very epoch that they wrote in.
 */
function stillHolds({ base: planned, swept }: Retirement, base: Manifest): boolean {
  const basis = ({ epoch, tags, pins, retentionMs }: Manifest) =>
    JSON.stringify([epoch, tags, pins, retentionMs]);
  return (
    base.sequence <= planned.sequence || (swept < base.epoch && basis(base) === basis(planned))
  );
}
