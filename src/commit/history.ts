import type { Io } from "../store/io.js";
import { CorruptionError, NotFoundError, quote, SnapshotExpiredError } from "../util/errors.js";
import { rule } from "../util/options.js";
import { Backoff, BRIEFLY_MS } from "./backoff.js";
import { manifestName } from "./layout.js";
import { type Manifest, retains } from "./manifest.js";
import type { ManifestLog } from "./manifest-log.js";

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

class Gap extends Error {
  constructor(readonly sequence: number) {
    super();
  }
}

/**
 * Lets `look` read earlier manifests. Their names could have been freed and taken by stalled
 * writers meanwhile, so its result counts only if the head's witness is still there afterwards. If
 * not, it runs again with a newer head.
 */
export async function lookBack<T>(
  manifestLog: ManifestLog,
  first: Manifest,
  io: Io,
  look: (head: Manifest, read: ReadRetained) => Promise<T>,
): Promise<T> {
  const backoff = new Backoff(manifestLog.store.runtime, BRIEFLY_MS);
  for (let head = first; ; ) {
    let reads = 0;
    const read = async (sequence: number) => {
      if (sequence === head.sequence) return head;
      reads++;
      const manifest = await manifestLog.read(head.index, sequence, io);
      if (!manifest) throw new Gap(sequence);
      return manifest;
    };
    const [outcome] = await Promise.allSettled([look(head, read)]);
    const gap =
      outcome.status === "rejected" && outcome.reason instanceof Gap ? outcome.reason : undefined;
    if (!gap && (reads === 0 || (await manifestLog.witnessed(head, io)))) {
      if (outcome.status === "rejected") throw outcome.reason;
      return outcome.value;
    }
    const newer = await manifestLog.newest(io);
    if (gap && retains(newer, gap.sequence) && !(await backoff.wait(io))) {
      const { location } = manifestLog.store;
      throw new CorruptionError(manifestName(head.index, gap.sequence), "it is missing", {
        location,
      });
    }
    head = newer;
  }
}

/**
 * The last retained manifest that passes `test`, which must hold up to some manifest and never
 * after it.
 */
export async function lastWhere(
  head: Manifest,
  read: ReadRetained,
  test: (manifest: Manifest) => boolean,
): Promise<Manifest | undefined> {
  if (test(head)) return head;
  let found: Manifest | undefined;
  for (let low = head.oldest, high = head.sequence - 1; low <= high; ) {
    const middle = Math.floor((low + high) / 2);
    const manifest = await read(middle);
    if (test(manifest)) [found, low] = [manifest, middle + 1];
    else high = middle - 1;
  }
  return found;
}

async function atGeneration(
  head: Manifest,
  read: ReadRetained,
  generation: number,
): Promise<Manifest | undefined> {
  // Exact unless there has been housekeeping since.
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

const LOG_BATCH = 16;

/** One manifest for each retained commit, newest first. */
export async function* retainedCommits(
  manifestLog: ManifestLog,
  first: Manifest,
  io: Io,
): AsyncGenerator<Manifest> {
  for (let below = first.sequence + 1, generation = Number.POSITIVE_INFINITY; ; ) {
    const batch = await lookBack(manifestLog, manifestLog.trusted ?? first, io, (head, read) => {
      const sequences = new Set(Object.values(head.tags).map((tag) => tag.sequence));
      for (let sequence = Math.max(head.oldest, below - LOG_BATCH); sequence < below; sequence++)
        sequences.add(sequence);
      const next = [...sequences].filter((sequence) => sequence < below).sort((a, b) => b - a);
      return Promise.all(next.slice(0, LOG_BATCH).map(read));
    });
    if (batch.length === 0) return;
    for (const manifest of batch) {
      if (manifest.commit.generation < generation) yield manifest;
      generation = manifest.commit.generation;
      below = manifest.sequence;
    }
  }
}
