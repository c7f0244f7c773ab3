// Two copies of an index share commits up to the point where both were written to. A copy becomes
// writable by a promotion, and each promotion leaves a timeline in every later manifest. So the
// point where two copies parted is known from their newest manifests alone, long after the commit
// itself was collected.

import { Committer } from "../commit/committer.js";
import { findCommit, lookBack, retainedCommits } from "../commit/history.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import type { Io } from "../store/io.js";
import { ConflictError, hasCode } from "../util/errors.js";
import { randomHex } from "../util/runtime.js";

/** One copy of an index, with a trusted manifest of it. */
export interface IndexCopy {
  readonly manifestLog: ManifestLog;
  readonly head: Manifest;
}

interface CommonCommit {
  readonly generation: number;
  readonly id: string | undefined;
}

/**
 * The timelines that a manifest's commit descends from. A promotion with no commit after it is left
 * out, since the copies do not differ yet.
 */
export function timelinesOf({
  timelines = [],
  commit,
}: Manifest): NonNullable<Manifest["timelines"]> {
  return timelines.filter((timeline) => timeline.generation < commit.generation);
}

/** Makes a replica writable. An index that is writable already is left as it is. */
export function promoteReplica(
  manifestLog: ManifestLog,
  io: Io,
): Promise<{ manifest: Manifest; applied: boolean }> {
  return new Committer(manifestLog).commit(io, (base) => {
    if (!base.replica) return undefined;
    const timeline = {
      id: randomHex(manifestLog.store.runtime, 16),
      generation: base.commit.generation,
      commit: base.commit.id,
    };
    return { replica: undefined, timelines: [...timelinesOf(base), timeline] };
  });
}

/** The manifest of a generation, if the copy retains one. */
export async function findGeneration(
  { manifestLog, head }: IndexCopy,
  generation: number,
  io: Io,
): Promise<Manifest | undefined> {
  try {
    return await lookBack(manifestLog, head, io, (newest, read) =>
      findCommit(newest, read, generation, manifestLog.store.location),
    );
  } catch (error) {
    if (hasCode(error, "not_found", "expired")) return undefined;
    throw error;
  }
}

async function commitIdAt(
  copy: IndexCopy,
  generation: number,
  io: Io,
): Promise<string | undefined> {
  const { commit, timelines } = copy.head;
  if (commit.generation === generation) return commit.id;
  const noted = timelines?.find((timeline) => timeline.generation === generation)?.commit;
  return noted ?? (await findGeneration(copy, generation, io))?.commit.id;
}

/** The last generation that two copies can have in common, going by their timelines. */
export function lastCommonGeneration(a: Manifest, b: Manifest): number {
  const [ours, theirs] = [timelinesOf(a), timelinesOf(b)];
  const apart = [...ours, ...theirs].filter(
    ({ id }) => ![ours, theirs].every((all) => all.some((t) => t.id === id)),
  );
  return Math.min(
    a.commit.generation,
    b.commit.generation,
    ...apart.map((timeline) => timeline.generation),
  );
}

/**
 * Finds the last common commit by comparing the logs. This is for copies made by another tool,
 * which diverge without a promotion and so have no timeline.
 */
async function lastCommonInLogs(
  a: IndexCopy,
  b: IndexCopy,
  io: Io,
): Promise<CommonCommit | undefined> {
  const log = retainedCommits(b.manifestLog, b.head, io);
  let theirs = await log.next();
  for await (const { commit } of retainedCommits(a.manifestLog, a.head, io)) {
    while (!theirs.done && theirs.value.commit.generation > commit.generation)
      theirs = await log.next();
    if (theirs.done) break;
    if (theirs.value.commit.id === commit.id) return commit;
  }
  return undefined;
}

const named = ({ generation, id }: CommonCommit) =>
  `generation ${generation}${id ? ` (${id})` : ""}`;

/**
 * Throws unless the source's commits may be added to the target: that must be a replica, or with
 * `demote` an index that holds no commit of its own. A replica that is merely ahead of this source
 * passes.
 */
export async function checkLineage(
  source: IndexCopy,
  target: IndexCopy,
  demote: boolean,
  io: Io,
): Promise<void> {
  const [from, to] = [source.manifestLog.store.location, target.manifestLog.store.location];
  const [ours, theirs] = [source.head, target.head];
  if (ours.index !== theirs.index) {
    throw new ConflictError(
      `${to} holds an unrelated index (${theirs.index}), which has no commit in common with ${from} (${ours.index}). ` +
        "Replicate to an empty location",
    );
  }
  const generation = lastCommonGeneration(ours, theirs);
  const [ourId, theirId] = await Promise.all([
    commitIdAt(source, generation, io),
    commitIdAt(target, generation, io),
  ]);
  const contradicted = ourId !== undefined && theirId !== undefined && ourId !== theirId;
  const common = { generation, id: ourId ?? theirId };
  const positions = `${from} is at generation ${ours.commit.generation}, and ${to} at ${theirs.commit.generation}`;

  if (contradicted || generation < Math.min(ours.commit.generation, theirs.commit.generation)) {
    const last = contradicted ? await lastCommonInLogs(source, target, io) : common;
    const parting = last
      ? `their last common commit is ${named(last)}`
      : "they no longer retain a common commit";
    throw new ConflictError(
      `${to} has diverged from ${from}: ${parting}. ${positions}. ` +
        `"varve diff" lists what each has changed since. Replicate to an empty location`,
    );
  }
  if (theirs.replica) return;
  if (generation < theirs.commit.generation) {
    throw new ConflictError(
      `${to} is not a replica, and has commits that ${from} lacks: their last common commit is ${named(common)}. ` +
        `${positions}. Replicate the other way`,
    );
  }
  const justPromoted = theirs.timelines?.at(-1)?.generation === generation;
  if (ourId === undefined && !justPromoted) {
    throw new ConflictError(
      `${to} is not a replica, and ${from} no longer retains generation ${generation}, ` +
        "which would show whether the two have diverged. Replicate to an empty location",
    );
  }
  if (demote) return;
  throw new ConflictError(
    `${to} is not a replica: it accepts writes. Its newest commit, ${named(common)}, is the last in common with ${from}, ` +
      "so it can become a replica and lose nothing: replicate with --demote, or the option demote",
  );
}
