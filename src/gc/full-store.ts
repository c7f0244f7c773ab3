// gc commits before it deletes, and a commit takes a little space. So on a full disk it first has
// to free some without a commit. It does that in stages, from the safest on, and tries to commit
// after each.

import { DATA, manifestName, markOf, parseFileName } from "../commit/layout.js";
import { retains } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import type { Io } from "../store/io.js";
import { parseUnfinishedName, UNFINISHED } from "../store/names.js";
import { hasCode } from "../util/errors.js";
import { type GcPlan, range } from "./plan.js";

/** Many more than the token and the two manifests that gc writes. */
const MANIFESTS_TO_EMPTY = 16;

/** Whether a write failed because a disk, a quota or a bucket is full. */
export function isStoreFull(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const saysSo = hasCode(error, "ENOSPC", "EDQUOT") || /\b(disk|store) is full/.test(error.message);
  return saysSo || isStoreFull(error.cause);
}

/** Runs `commit`. While it fails because the store is full, frees more of what `plan` drops. */
export async function commitWithRoom<T>(
  manifestLog: ManifestLog,
  plan: GcPlan,
  io: Io,
  commit: () => Promise<T>,
): Promise<T> {
  const emptied = new Map<number, Uint8Array>();
  const stages = freeSpace(manifestLog, plan, emptied, io);
  try {
    for (;;) {
      try {
        return await commit();
      } catch (error) {
        if (!isStoreFull(error) || (await stages.next()).done) throw error;
      }
    }
  } finally {
    // The commit has failed, or a tag has come in between, if any of these is still retained.
    for (const [sequence, bytes] of emptied) {
      if (!retains(manifestLog.latest, sequence)) continue;
      await manifestLog.store
        .upload(manifestName(plan.base.index, sequence), [bytes], io)
        .catch(() => {});
    }
  }
}

/** Yields after each stage. `emptied` gets the former bytes of the manifests that it empties. */
async function* freeSpace(
  manifestLog: ManifestLog,
  plan: GcPlan,
  emptied: Map<number, Uint8Array>,
  io: Io,
): AsyncGenerator<void> {
  const { store } = manifestLog;
  const { base, needed, expired } = plan;

  // 1. What no commit can come to hold: files of swept epochs, and uploads that have not finished.
  const epochOf = (name = "") => {
    const parsed = parseFileName(name);
    return parsed?.mark === markOf(base.index) ? parsed.epoch : Number.NaN;
  };
  const [data, unfinished] = await Promise.all([store.list(DATA, io), store.list(UNFINISHED, io)]);
  const garbage = [
    ...data.filter(
      (name) => epochOf(name) <= base.swept && !needed.has(name) && !expired.has(name),
    ),
    ...unfinished.filter((listed) => epochOf(parseUnfinishedName(listed)?.name) > 0),
  ];
  if (garbage.length > 0) yield await store.delete(garbage, io);

  // 2. The bytes of expired manifests. Their names stay taken, or a stalled writer could use one.
  const from = Math.max(2, base.oldest);
  for (const sequence of range(from, Math.min(plan.first, from + MANIFESTS_TO_EMPTY))) {
    const name = manifestName(base.index, sequence);
    const bytes =
      !retains({ ...base, oldest: plan.first }, sequence) && (await store.readIfPresent(name, io));
    if (!bytes) continue;
    emptied.set(sequence, bytes);
    await store.upload(name, [], io).catch(() => {});
  }
  if (emptied.size > 0) yield;

  // 3. The files of expired commits, largest first. A restore or a tag could still take them up,
  // so this stops as soon as anybody else has committed.
  const files = [...expired].sort((a, b) => b[1] - a[1]).map(([name]) => name);
  for (let count = 1; files.length > 0; count *= 4) {
    const head = await manifestLog.newest(io);

    if (head.commit.id !== base.commit.id) return;
    yield await store.delete(files.splice(0, count), io);
  }
}
