import pLimit from "p-limit";
import { lastWhere, lookBack, MANIFESTS_AT_ONCE } from "../commit/history.js";
import { allFilesOf, idOf, type Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import type { Io } from "../store/io.js";
import { type Duration, parseDuration } from "../util/duration.js";

/** What a gc on top of `base` commits, and what it has learned from the manifests. */
export interface GcPlan {
  readonly base: Manifest;
  /** The sequence of the earliest manifest whose files stay. */
  readonly first: number;
  /** The new values of the manifest's `oldest` and `swept`. */
  readonly oldest: number;
  readonly swept: number;
  readonly oldestGeneration: number;
  /** More manifests have expired than this plan may remove. */
  readonly isPartial: boolean;
  /** Every file of a swept epoch that a retained commit holds, and some others. */
  readonly needed: ReadonlySet<string>;
  /** The files, with their lengths, that only the commits which now expire hold. */
  readonly expired: ReadonlyMap<string, number>;
}

export interface PlanOptions {
  /** How long superseded commits are kept. The default is the index's retention. */
  readonly keep?: Duration;
  /** The most manifests that expire. The default is no limit. */
  readonly limit?: number;
  /** A plan that lost a race. It has read most of the manifests that expire, which may be many. */
  readonly earlier?: GcPlan;
}

/** Decides which commits expire, and learns which files are needed all the same. Writes nothing. */
export function planGc(
  manifestLog: ManifestLog,
  head: Manifest,
  { keep, limit = Number.POSITIVE_INFINITY, earlier }: PlanOptions,
  io: Io,
): Promise<GcPlan> {
  return lookBack(manifestLog, head, io, async (base, read, readIfSound) => {
    const keepMs = parseDuration(keep ?? base.retentionMs ?? "forever");
    const horizon = manifestLog.store.runtime.now() - keepMs;
    // The manifest that was the newest when retention begins was superseded within it, and stays.
    const isOld = ({ written }: Manifest) => keepMs === 0 || Date.parse(written) <= horizon;
    const lastOld = (await lastWhere(base, readIfSound, isOld)) ?? (await read(base.oldest));
    const isPartial = lastOld.sequence > base.oldest + limit;
    const isInStep = ({ sequence }: Manifest) => sequence <= base.oldest + limit;
    const endOfStep = isPartial && (await lastWhere(base, readIfSound, isInStep));
    // If all the manifests of this step are lost, it goes on to a sound one.
    const first = endOfStep && endOfStep.sequence > base.oldest ? endOfStep : lastOld;
    const keepsNothing = keepMs === 0 && first === base;

    // A retained manifest's files are those of `first`, or a pin's, or of an epoch that is not
    // swept.
    const keepers = [
      ...Object.values(base.tags).map((tag) => tag.sequence),
      ...base.pins.filter((pin) => pin > first.sequence),
    ];
    const needed = new Set(allFilesOf(first).map((file) => file.name));
    await forEach(keepers, async (sequence) => {
      for (const file of allFilesOf(await read(sequence))) needed.add(file.name);
    });

    const isReusable = earlier?.base.oldest === base.oldest && earlier.first <= first.sequence;
    const expired = new Map(isReusable ? earlier.expired : []);
    // An expired manifest may be unreadable. Its files then go as orphans once their epoch is
    // swept.
    await forEach(
      range(isReusable ? earlier.first : base.oldest, first.sequence),
      async (sequence) => {
        const manifest = await readIfSound(sequence);
        for (const file of manifest ? allFilesOf(manifest) : [])
          expired.set(file.name, file.length);
      },
    );
    for (const name of needed) expired.delete(name);

    return {
      base,
      first: first.sequence,
      isPartial: first !== lastOld,
      oldest: keepsNothing ? base.sequence + 1 : first.sequence,
      // A writer may have begun to upload at any time within retention, so only epochs that ended
      // before that are swept.
      swept: keepsNothing ? base.epoch : Math.max(base.swept, first.epoch - 1),
      oldestGeneration: first.commit.generation,
      needed,
      expired,
    };
  });
}

/**
 * Whether a plan is right for a later base too. Ordinary commits since it was made change nothing
 * that it rests on, unless it sweeps the very epoch that they wrote in.
 */
export function stillHolds({ base: planned, swept }: GcPlan, base: Manifest): boolean {
  const basis = ({ epoch, oldest, tags, pins, retentionMs }: Manifest) =>
    JSON.stringify([epoch, oldest, tags, pins, retentionMs]);
  if (base.sequence <= planned.sequence) return idOf(base) === idOf(planned);
  return swept < base.epoch && basis(base) === basis(planned);
}

/** The whole numbers from `from` up to, but not including, `to`. */
export function range(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, i) => from + i);
}

async function forEach(sequences: number[], visit: (sequence: number) => Promise<void>) {
  const limit = pLimit(MANIFESTS_AT_ONCE);
  await limit.map(sequences, visit).finally(limit.clearQueue);
}
