import pLimit from "p-limit";
import type { Io } from "../store/io.js";
import { hasCode, NotFoundError, quote, SnapshotExpiredError } from "../util/errors.js";
import { rule } from "../util/options.js";
import { Backoff, BRIEFLY_MS } from "./backoff.js";
import { ignoreDamage, logDamage } from "./damage.js";
import { manifestName } from "./layout.js";
import { type Manifest, retains } from "./manifest.js";
import { lastSoundManifest } from "./manifest-files.js";
import type { ManifestLog } from "./manifest-log.js";
import { readBefore } from "./runs.js";

/**
 * A commit: its generation, a tag, or a time, which stands for the commit that was the newest then.
 */
export type CommitRef = number | string | Date;

export const COMMIT_REF = rule(
  "a generation, a tag or a Date",
  (at) =>
    typeof at === "string" ||
    (at instanceof Date ? !Number.isNaN(+at) : Number.isInteger(at) && Number(at) > 0),
);

/** Reads one of the manifests that the head retains. */
export type ReadRetained = (sequence: number) => Promise<Manifest>;

/** Like `ReadRetained`, but gives `undefined` for a manifest that is damaged or missing. */
export type ReadIfSound = (sequence: number) => Promise<Manifest | undefined>;

/** How many manifests of a long history are read side by side. */
export const MANIFESTS_AT_ONCE = 256;

/** A retained manifest was not found. `lookBack` finds out why. */
class MissingManifest extends Error {
  constructor(readonly sequence: number) {
    super();
  }
}

/**
 * Lets `look` read manifests before `first`. gc may free their names meanwhile, and stalled writers
 * may create them again. So the result of `look` counts only if the head's witness still exists
 * afterwards. If it does not, `look` runs again with a newer head.
 */
export async function lookBack<T>(
  manifestLog: ManifestLog,
  first: Manifest,
  io: Io,
  look: (head: Manifest, read: ReadRetained, readIfSound: ReadIfSound) => Promise<T>,
): Promise<T> {
  const backoff = new Backoff(manifestLog.store.runtime, BRIEFLY_MS);
  for (let head = first; ; ) {
    let reads = 0;
    const readIfPresent = async (sequence: number) => {
      if (sequence === head.sequence) return head;
      reads++;
      return readBefore(manifestLog, head, sequence, io);
    };
    const read = async (sequence: number) => {
      const manifest = await readIfPresent(sequence);
      if (!manifest) throw new MissingManifest(sequence);
      return manifest;
    };
    const readIfSound = (sequence: number) => readIfPresent(sequence).catch(ignoreDamage);
    const [outcome] = await Promise.allSettled([look(head, read, readIfSound)]);
    const error = outcome.status === "rejected" ? outcome.reason : undefined;
    const missing = error instanceof MissingManifest ? error.sequence : undefined;
    if (!missing && (reads === 0 || (await manifestLog.witnessed(head, io)))) {
      if (outcome.status === "rejected") throw outcome.reason;
      return outcome.value;
    }
    const newer = await manifestLog.newest(io);
    if (missing && retains(newer, missing) && !(await backoff.wait(io))) {
      throw logDamage(
        manifestName(head.index, missing),
        "it is missing",
        manifestLog.store.location,
      );
    }
    head = newer;
  }
}

/**
 * Searches for the last retained manifest that passes `test`, which must hold up to some manifest
 * and never after it. If `read` skips damaged manifests, the result may be an earlier one.
 */
export async function lastWhere(
  head: Manifest,
  read: ReadIfSound,
  test: (manifest: Manifest) => boolean,
): Promise<Manifest | undefined> {
  if (test(head)) return head;
  let found: Manifest | undefined;
  for (let low = head.oldest, high = head.sequence - 1; low <= high; ) {
    const middle = Math.floor((low + high) / 2);
    let manifest = await read(middle);
    // The stride doubles, because a lifecycle rule may have deleted thousands in a row.
    for (let stride = 1; !manifest && middle + stride / 2 < high; stride *= 2) {
      manifest = await read(Math.min(high, middle + stride));
    }
    if (manifest && test(manifest)) [found, low] = [manifest, manifest.sequence + 1];
    else high = (manifest?.sequence ?? middle) - 1;
  }
  return found;
}

async function atGeneration(
  head: Manifest,
  read: ReadIfSound,
  generation: number,
): Promise<Manifest | undefined> {
  // The guess is right unless there has been housekeeping since that generation.
  const guess = head.sequence - (head.commit.generation - generation);
  const tagged = Object.values(head.tags).find((tag) => tag.generation === generation)?.sequence;
  if (tagged !== undefined) return read(tagged);
  const guessed = guess >= head.oldest ? await read(guess) : undefined;
  if (guessed?.commit.generation === generation) return guessed;
  const found = await lastWhere(head, read, ({ commit }) => commit.generation <= generation);
  return found?.commit.generation === generation ? found : undefined;
}

/** The manifest that `at` stands for, for use inside `lookBack`. */
export async function findCommit(
  head: Manifest,
  read: ReadRetained,
  at: CommitRef,
  location: string,
): Promise<Manifest> {
  if (typeof at === "string") {
    if (!Object.hasOwn(head.tags, at))
      throw new NotFoundError(`${location}: there is no tag ${quote(at)}`);
    return read(head.tags[at].sequence);
  }
  const newest = head.commit.generation;
  if (typeof at === "number" && at > newest) {
    throw new NotFoundError(`${location}: there is no generation ${at}: the newest is ${newest}`);
  }
  const found =
    typeof at === "number"
      ? await atGeneration(head, read, at)
      : await lastWhere(head, read, ({ commit }) => Date.parse(commit.time) <= at.getTime());
  if (found) return found;
  const { generation, time } = (await read(head.oldest)).commit;
  const wanted = typeof at === "number" ? `generation ${at}` : `commit as of ${at.toISOString()}`;
  if (typeof at === "number" && at > generation) {
    throw new NotFoundError(`${location}: generation ${at} was not copied to this replica`);
  }
  if (generation === 1)
    throw new NotFoundError(`${location}: there is no ${wanted}: the index was created at ${time}`);
  throw new SnapshotExpiredError(
    `${location}: snapshot expired: the ${wanted} is not retained. History begins at generation ${generation}, ${time}`,
  );
}

/**
 * Finds the commit `at` after the usual search has failed with `error`. If that is damage to the
 * log, the commit may be sound all the same. Otherwise, or if it is not found, `error` is thrown.
 */
export async function findDespiteDamage(
  manifestLog: ManifestLog,
  at: CommitRef,
  error: unknown,
  io: Io,
): Promise<Manifest> {
  if (!hasCode(error, "corrupt")) throw error;
  const { store, latest } = manifestLog;
  const head = (await lastSoundManifest(store, latest.index, io)) ?? latest;
  const read = (sequence: number) => manifestLog.read(head.index, sequence, io).catch(ignoreDamage);
  let found: Manifest | undefined;
  if (at instanceof Date) {
    const last = await lastWhere(head, read, ({ commit }) => Date.parse(commit.time) <= +at);
    // Unless its successor can be read, the commit of that time may be the damaged one.
    const next = last && (await read(last.sequence + 1));
    if (next && Date.parse(next.commit.time) > +at) found = last;
  } else {
    const generation = typeof at === "number" ? at : head.tags[at]?.generation;
    if (generation <= head.commit.generation) found = await atGeneration(head, read, generation);
  }
  if (!found) throw error;
  return found;
}

/** The first page of a log is short, since most callers want only the latest commits. */
const FIRST_PAGE = 16;
const LONGEST_PAGE = 4 * MANIFESTS_AT_ONCE;

/** One manifest for each retained commit, newest first. */
export async function* retainedCommits(
  manifestLog: ManifestLog,
  first: Manifest,
  io: Io,
): AsyncGenerator<Manifest> {
  const limit = pLimit(MANIFESTS_AT_ONCE);
  let isWanted = true;
  const readPage = (below: number, size: number) =>
    lookBack(manifestLog, manifestLog.trusted ?? first, io, async (head, read) => {
      let hasFailed = false;
      const readIfWanted = (sequence: number) => (isWanted && !hasFailed ? read(sequence) : head);
      try {
        const sequences = retainedBelow(head, below, size);
        return await Promise.all(sequences.map((sequence) => limit(readIfWanted, sequence)));
      } catch (error) {
        hasFailed = true;
        throw error;
      }
    });

  let [below, generation] = [first.sequence + 1, Number.POSITIVE_INFINITY];
  let ahead: { below: number; page: Promise<Manifest[]> } | undefined;
  try {
    for (let size = FIRST_PAGE; ; size = Math.min(LONGEST_PAGE, 4 * size)) {
      // The page that was read ahead is of no use if gc has cut the one before it short.
      const reading = ahead?.below === below ? ahead.page : readPage(below, size);
      // A caller that has come this far will probably go on, so the store is kept busy.
      const next = below - size;
      const readsAhead = size === LONGEST_PAGE && next > first.oldest;
      ahead = readsAhead ? { below: next, page: readPage(next, size) } : undefined;
      ahead?.page.catch(() => {});
      const page = await reading;
      if (page.length === 0) return;
      for (const manifest of page) {
        if (manifest.commit.generation < generation) yield manifest;
        generation = manifest.commit.generation;
        below = manifest.sequence;
      }
    }
  } finally {
    isWanted = false;
  }
}

/** Up to `count` of the sequences before `below` that `head` retains, newest first. */
function retainedBelow(head: Manifest, below: number, count: number): number[] {
  const sequences = new Set(Object.values(head.tags).map((tag) => tag.sequence));
  for (let sequence = Math.max(head.oldest, below - count); sequence < below; sequence++)
    sequences.add(sequence);
  const earlier = [...sequences].filter((sequence) => sequence < below);
  return earlier.sort((a, b) => b - a).slice(0, count);
}
