import { Committer } from "../commit/committer.js";
import { retainedCommits } from "../commit/history.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { filesByKey } from "../commit/retained-files.js";
import { findGeneration, type IndexCopy, timelinesOf } from "../replication/lineage.js";
import type { Io } from "../store/io.js";
import { ConflictError } from "../util/errors.js";
import type { Mending } from "./mending.js";

/**
 * Commits again, in order, the commits that the replica has and the index has lost from the end of
 * its log. Does nothing if either copy has been written to since, because they then have diverged.
 */
export async function recoverCommits(mending: Mending, manifestLog: ManifestLog): Promise<void> {
  const { io } = mending;
  let head = manifestLog.latest;
  const replica = mending.replicaOf(head.index);
  if (!replica) return;
  for (const generation of await laterGenerations(replica, head, io)) {
    const commit = await findGeneration(replica, generation, io);
    if (!commit) continue;
    const parent = head.commit.id;
    ({ manifest: head } = await new Committer(manifestLog).commit(io, async (base) => {
      if (base.commit.id !== parent) {
        throw new ConflictError(
          `${mending.store.location}: another writer has committed during the repair, so generation ` +
            `${generation} and later ones cannot be copied back. They remain in the replica`,
        );
      }
      return {
        ...(await mending.copyCommit(commit, base, filesByKey(base))),
        tags: await tagsOf(commit, { manifestLog, head: base }, replica.head, io),
      };
    }));
    mending.noteRecovered(generation);
  }
}

/** The replica's generations that continue from `head`, oldest first. */
async function laterGenerations(replica: IndexCopy, head: Manifest, io: Io): Promise<number[]> {
  const ids = (timelines: Manifest["timelines"] = []) => timelines.map(({ id }) => id).join();
  if (ids(head.timelines) !== ids(timelinesOf(replica.head))) return [];
  const later: number[] = [];
  for await (const { commit } of retainedCommits(replica.manifestLog, replica.head, io)) {
    if (commit.generation === head.commit.generation && commit.id !== head.commit.id) return [];
    if (commit.generation <= head.commit.generation) break;
    // The replica may have skipped the head's generation. Then only times show a later write here.
    if (Date.parse(commit.time) < Date.parse(head.commit.time)) return [];
    later.push(commit.generation);
  }
  return later.reverse();
}

/** The index's tags, with those of the replica that are on `commit` or on an earlier one here. */
async function tagsOf(commit: Manifest, own: IndexCopy, replicaHead: Manifest, io: Io) {
  const tags = new Map(Object.entries(own.head.tags));
  for (const [name, { generation }] of Object.entries(replicaHead.tags)) {
    if (tags.has(name) || generation > commit.commit.generation) continue;
    const sequence =
      generation === commit.commit.generation
        ? own.head.sequence + 1
        : (await findGeneration(own, generation, io))?.sequence;
    if (sequence !== undefined) tags.set(name, { generation, sequence });
  }
  return Object.fromEntries(tags);
}
