// Fills the gaps that damaged or missing manifests leave in the history. Each lost manifest gets a
// stand-in with the same commit if the replica or the next manifest has that. Otherwise the
// stand-in repeats the commit before it, as housekeeping does, and the lost generation is simply
// absent. A gap at the very start of the history is dropped instead.

import { idAt, takesUpOldFiles } from "../commit/change.js";
import { Committer } from "../commit/committer.js";
import { ignoreDamage } from "../commit/damage.js";
import { manifestName, newTokenName } from "../commit/layout.js";
import { idOf, type Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { keyOf } from "../commit/retained-files.js";
import { findGeneration, lastCommonGeneration } from "../replication/lineage.js";
import type { FileRef } from "../store/frames.js";
import { randomHex } from "../util/runtime.js";
import type { HistoryScan } from "./history.js";
import { type CommitContents, contentsOf, type Mending } from "./mending.js";

/** Lost manifests in a row, between the sound ones that are retained next to them. */
interface Gap {
  readonly sequences: number[];
  readonly before: Manifest | undefined;
  readonly after: Manifest | undefined;
}

/** Mends the `lost` sequences, which `head` retains. */
export async function mendHistory(
  mending: Mending,
  manifestLog: ManifestLog,
  lost: readonly number[],
  files: HistoryScan["files"],
): Promise<void> {
  const head = manifestLog.latest;
  const local = new Map([...files.values()].map(({ file }) => [keyOf(file), file]));
  const read = (sequence: number) =>
    manifestLog.read(head.index, sequence, mending.io).catch(ignoreDamage);
  for (const sequences of runsOf(lost, head.oldest)) {
    const [first, last] = [sequences[0], sequences[sequences.length - 1]];
    const before = first > head.oldest ? await read(first - 1) : undefined;
    const gap = { sequences, before, after: await read(last + 1) };
    const standIns = await makeStandIns(mending, head, gap, local);
    // The pins must be in place before gc can meet the stand-ins.
    await commitMended(mending, manifestLog, gap, standIns);
    for (const manifest of standIns)
      await mending.put(manifest, { evenIfSound: manifest.sequence === 1 });
    for (const sequence of sequences) mending.mended.add(manifestName(head.index, sequence));
  }
}

/** Groups ascending sequences into runs. Those below `oldest` are kept by tags, and stand alone. */
function runsOf(sequences: readonly number[], oldest: number): number[][] {
  const runs: number[][] = [];
  for (const sequence of sequences) {
    const run = runs.at(-1);
    if (sequence > oldest && run?.at(-1) === sequence - 1) run.push(sequence);
    else runs.push([sequence]);
  }
  return runs;
}

/** For each sequence of a gap, the generation that it held, as far as that can be told. */
function generationsIn(head: Manifest, { sequences, before, after }: Gap): number[] {
  const tagged = new Map(Object.values(head.tags).map((tag) => [tag.sequence, tag.generation]));
  // Counting back from the manifest after the gap gives an upper bound for each.
  const next = after?.commit;
  const startsGeneration = after?.replica || next?.id === (after && idOf(after));
  let most = next ? next.generation - Number(startsGeneration) : 1;
  const bounds = sequences
    .toReversed()
    .map((sequence) => {
      most = tagged.get(sequence) ?? most;
      return most;
    })
    .reverse();
  if (!before) {
    let least = Number.POSITIVE_INFINITY;
    return bounds
      .toReversed()
      .map((bound) => {
        least = Math.max(1, Math.min(bound, least - 1));
        return least;
      })
      .reverse()
      .map((generation, i) => tagged.get(sequences[i]) ?? generation);
  }
  let { generation } = before.commit;
  return sequences.map((sequence, i) => {
    generation = tagged.get(sequence) ?? Math.max(generation, Math.min(generation + 1, bounds[i]));
    return generation;
  });
}

async function makeStandIns(
  mending: Mending,
  head: Manifest,
  gap: Gap,
  local: Map<string, FileRef>,
): Promise<Manifest[]> {
  const { runtime } = mending.store;
  const { sequences, before, after } = gap;
  // A reader with a stale listing must not take a stand-in for the newest manifest.
  const witness = newTokenName({ index: head.index, epoch: 1 }, runtime);
  const generations = generationsIn(head, gap);
  const standIns: Manifest[] = [];
  for (const [i, sequence] of sequences.entries()) {
    const previous = standIns.at(-1) ?? before;
    const isNew = generations[i] !== previous?.commit.generation;
    const found = isNew ? await findContents(mending, head, gap, generations[i], local) : undefined;
    if (isNew && !found) mending.lost.add(generations[i]);
    const contents = found ?? previous;
    if (!contents) continue;
    standIns.push({
      ...head,
      ...contentsOf(contents),
      sequence,
      recent: [(after && idAt(after, sequence)) ?? randomHex(runtime, 16)],
      written: found?.commit.time ?? (previous as Manifest).written,
      // gc derives what it may sweep from this, so it must not be above the true epoch.
      epoch: before?.epoch ?? head.swept + 1,
      swept: 0,
      token: witness,
      witness,
      oldest: sequence,
      pins: [],
      tags: {},
      lease: undefined,
      run: undefined,
      // A stand-in must not be taken for proof that a proposal was not applied.
      proposals: { batches: [], forgotten: sequence },
    });
  }
  return standIns;
}

/** The commit of a lost generation, from the manifest after the gap or from the replica. */
async function findContents(
  mending: Mending,
  head: Manifest,
  { after }: Gap,
  generation: number,
  local: Map<string, FileRef>,
): Promise<CommitContents | undefined> {
  if (after?.commit.generation === generation) return after;
  const replica = mending.replicaOf(head.index);
  const isShared = replica && generation <= lastCommonGeneration(head, replica.head);
  const copy = isShared && (await findGeneration(replica, generation, mending.io));
  const contents = copy && (await mending.copyCommit(copy, head, local).catch(ignoreDamage));
  if (contents) {
    mending.noteRecovered(generation);
    return contents;
  }
  // A commit that only adds or removes a tag has the documents of the one before it.
  if (after?.commit.kind !== "tag" || after.commit.generation !== generation + 1) return undefined;
  const id = idAt(after, after.sequence - 1) ?? randomHex(mending.store.runtime, 16);
  return { ...after, commit: { generation, id, time: after.commit.time, kind: "repair" } };
}

/** Commits what the stand-ins change in the head: pins, the start of history, and dead tags. */
async function commitMended(
  mending: Mending,
  manifestLog: ManifestLog,
  { sequences, before, after }: Gap,
  standIns: readonly Manifest[],
): Promise<void> {
  const [first, end] = [sequences[0], sequences[sequences.length - 1] + 1];
  const held = new Map(standIns.map(({ sequence, commit }) => [sequence, commit.generation]));
  const line = [before, ...standIns, after].filter((manifest) => manifest !== undefined);
  await new Committer(manifestLog).commit(mending.io, (base) => {
    // A lost pin may have brought back files that the manifests after it hold.
    const hadPin = base.pins.some((pin) => pin >= first && pin < end);
    const pins = line.filter(
      (manifest, i) => i > 0 && (hadPin || takesUpOldFiles(line[i - 1], manifest)),
    );
    const tags = Object.entries(base.tags).filter(
      ([, { sequence, generation }]) =>
        sequence < first || sequence >= end || held.get(sequence) === generation,
    );
    return {
      pins: [...base.pins, ...pins.map(({ sequence }) => sequence)],
      oldest: first === base.oldest ? (standIns[0]?.sequence ?? end) : base.oldest,
      tags: Object.fromEntries(tags),
    };
  });
}
