// Makes a manifest log fit to be opened and committed to again, after the loss of its root, its
// newest manifests or its token. No commit is possible until then, so the objects are written
// directly. What lies deeper in the history is left to `mendHistory`.

import { idAt, nextManifest } from "../commit/change.js";
import { ignoreDamage } from "../commit/damage.js";
import {
  COMMITS,
  DATA,
  manifestName,
  markOf,
  newTokenName,
  parseFileName,
  parseManifestName,
  ROOT_NAME,
  TOKENS,
} from "../commit/layout.js";
import { idOf, type Manifest } from "../commit/manifest.js";
import { refuseNewerWriteFormat } from "../commit/manifest-codec.js";
import {
  fetchManifest,
  lastSoundManifest,
  newestListed,
  readManifest,
} from "../commit/manifest-files.js";
import { createToken, newRoot } from "../commit/root.js";
import { range } from "../gc/plan.js";
import type { Mending } from "./mending.js";

/** What `mendHead` leaves to the later steps of a repair. */
export interface HeadMending {
  /** Commits after the last sound one have been lost. */
  lostCommits: boolean;
  /** The root had documents, and its stand-in has none. */
  lostRoot: boolean;
}

/**
 * Mends what keeps the log from being opened. `damaged` is the object that opening has blamed.
 * Returns `undefined` if there is no sound manifest to start from, here or in the replica.
 */
export async function mendHead(
  mending: Mending,
  damaged: string,
): Promise<HeadMending | undefined> {
  const { store, io } = mending;
  const root = (await fetchManifest(store, ROOT_NAME, io).catch(ignoreDamage))?.manifest;
  const index = root?.index ?? (await identify(mending));
  const sound = index && ((await lastSoundManifest(store, index, io)) ?? root);
  if (!sound)
    return (await rootFromReplica(mending)) ? { lostCommits: true, lostRoot: false } : undefined;
  refuseNewerWriteFormat(sound, store.location);
  if (!root) return { lostCommits: false, lostRoot: !(await mendRoot(mending, sound)) };

  const last = await lastTaken(mending, sound);
  const lostCommits = last > sound.sequence || damaged === COMMITS;
  if (lostCommits) await replaceLost(mending, sound, Math.max(last, sound.sequence + 1));
  else await mending.put(await withLiveWitness(mending, nextManifest(sound, {}, store.runtime)));
  mending.mended.add(damaged);
  return { lostCommits, lostRoot: false };
}

/** The UUID of the index whose root is lost. An earlier index may have left manifests too. */
async function identify({ store, io, replica }: Mending): Promise<string | undefined> {
  const newest = new Map<string, Manifest>();
  for (const name of await store.list(COMMITS, io)) {
    const mark = parseManifestName(name)?.mark;
    const found =
      mark && !newest.has(mark) && (await fetchManifest(store, name, io).catch(ignoreDamage));
    if (found) newest.set(mark, found.manifest);
  }
  const manifests = [...newest.values()].sort(
    (a, b) => Date.parse(b.written) - Date.parse(a.written),
  );
  return (manifests.find(({ index }) => index === replica?.head.index) ?? manifests[0])?.index;
}

/** Writes a root without documents. Returns whether that is what the lost one was. */
async function mendRoot(mending: Mending, sound: Manifest): Promise<boolean> {
  const { store, io } = mending;
  const { index } = sound;
  const second = await readManifest(store, index, 2, io).catch(ignoreDamage);
  // Only replication makes a root that has documents.
  const wasEmpty = second !== undefined && !second.replica && !second.timelines;
  const { fields, sort, retentionMs, written } = second ?? sound;
  const blank = newRoot({ fields, sort }, retentionMs, store.runtime);
  const id = (second && idAt(second, 1)) ?? blank.commit.id;
  // Unless gc has run, `collected` is when the index was created.
  const time = second?.epoch === 1 ? second.collected : written;
  // A witness that does not exist keeps a reader with a stale listing from trusting this root.
  const token = second?.witness ?? newTokenName({ index, epoch: 1 }, store.runtime);
  const commit = { ...blank.commit, id, time };
  const times = { written: time, collected: time };
  await mending.put({ ...blank, ...times, index, commit, recent: [id], token, witness: token });
  mending.mended.add(ROOT_NAME);
  return wasEmpty;
}

/** With no sound manifest left, starts the log anew from the replica's earliest useful commit. */
async function rootFromReplica(mending: Mending): Promise<boolean> {
  const { store, io, replica } = mending;
  if (!replica) return false;
  const { manifestLog, head } = replica;
  const { index } = head;
  // Some trace must show that the replica is a copy of what was here.
  const traces = await Promise.all(
    [TOKENS, DATA].map((prefix) => store.list(prefix + markOf(index), io, () => true)),
  );
  if (traces.flat().length === 0) return false;
  const first = (await manifestLog.read(index, head.oldest, io)) ?? head;
  const blank = { ...newRoot({ fields: first.fields }, head.retentionMs, store.runtime), index };
  const contents = await mending.copyCommit(first, blank, new Map());
  const token = await createToken(store, blank, io);
  // If the other copy accepts writes, this one must have been the replica.
  const role = { replica: head.replica ? undefined : (true as const), timelines: head.timelines };
  await mending.put({ ...blank, ...contents, ...role, token, witness: token });
  mending.mended.add(ROOT_NAME);
  mending.noteRecovered(first.commit.generation);
  return true;
}

/** The last sequence whose name is taken by a damaged manifest, or else that of `sound`. */
async function lastTaken({ store, io }: Mending, sound: Manifest): Promise<number> {
  const { index } = sound;
  let last = Math.max(sound.sequence, await newestListed(store, index, io));
  while (await store.readIfPresent(manifestName(index, last + 1), io)) last++;
  // A listing may still show a name that has been deleted.
  return last > sound.sequence && (await store.readIfPresent(manifestName(index, last), io))
    ? last
    : sound.sequence;
}

/** Puts a copy of `sound` at `sequence`, in place of the manifests that are lost after it. */
async function replaceLost(mending: Mending, sound: Manifest, sequence: number): Promise<void> {
  const { store, io } = mending;
  const name = manifestName(sound.index, sequence);
  const lost = await lostGenerations(mending, sound, sequence);
  let manifest = nextManifest({ ...sound, sequence: sequence - 1 }, {}, store.runtime);
  if (sequence > sound.sequence + 1) manifest = { ...manifest, recent: [idOf(manifest)] };

  const listed = await Promise.all(
    [TOKENS, DATA].map((prefix) => store.list(prefix + markOf(sound.index), io)),
  );
  const epoch = listed
    .flat()
    .reduce((most, file) => Math.max(most, parseFileName(file)?.epoch ?? 0), 0);
  manifest = await withLiveWitness(mending, manifest);
  if (epoch > sound.epoch && manifest.witness !== sound.token) {
    // A gc was among the lost manifests. It has removed the history, and may have swept any epoch.
    manifest = { ...manifest, epoch, swept: epoch - 1, oldest: sequence, pins: [] };
  }
  if (!(await mending.put(manifest))) return;
  mending.mended.add(name);
  for (const generation of lost) mending.lost.add(generation);
}

/** The generations that the manifests after `sound`, up to `sequence`, have made or may have. */
async function lostGenerations({ store, io }: Mending, sound: Manifest, sequence: number) {
  const { generation } = sound.commit;
  const most = generation + sequence - sound.sequence;
  // What is left of a damaged manifest often still tells its generation.
  const remains = await store.readIfPresent(manifestName(sound.index, sequence), io);
  const stated = Number(
    /"commit":\{"generation":(\d+),/.exec(new TextDecoder().decode(remains))?.[1],
  );
  const last = stated >= generation && stated <= most ? stated : most;
  return range(generation + 1, last + 1);
}

/**
 * Gives the manifest a new token as its witness if its own is missing. A missing token is never
 * created again: if gc deleted it, stalled writers rely on its absence.
 */
async function withLiveWitness({ store, io }: Mending, manifest: Manifest): Promise<Manifest> {
  if (await store.readIfPresent(manifest.witness, io)) return manifest;
  const token = await createToken(store, manifest, io);
  return { ...manifest, token, witness: token };
}
