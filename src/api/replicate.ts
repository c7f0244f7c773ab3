import { COMMIT_REF, type CommitRef } from "../commit/history.js";
import { ManifestLog } from "../commit/manifest-log.js";
import { openDirectory } from "../location.js";
import type { ReplicationStatus } from "../replication/follow.js";
import type { ReplicationResult } from "../replication/replicator.js";
import type { ReplicationProgress } from "../replication/transfer.js";
import { Cache } from "../store/cache.js";
import type { Abortable, Directory } from "../store/directory.js";
import { Io } from "../store/io.js";
import { Store } from "../store/store.js";
import { DURATION, type Duration, parseDuration } from "../util/duration.js";
import { InvalidInputError, NotFoundError } from "../util/errors.js";
import { ABORTABLE, checkOptions, is, type Rules, rule } from "../util/options.js";
import { type Runtime, systemRuntime } from "../util/runtime.js";
import { loadMaintenance } from "./load-maintenance.js";

export type { ReplicationProgress, ReplicationResult, ReplicationStatus };

/** What `replicate` copies, and how. */
export interface ReplicateOptions extends Abortable {
  /** The commit to copy: a generation, a tag or a time. The default is the newest. */
  at?: CommitRef;
  /**
   * Copies every retained commit up to that one which is newer than the replica's newest, with
   * their tags.
   */
  history?: boolean;
  /** Reports what the replica lacks, and writes nothing. */
  dryRun?: boolean;
  /**
   * Lets the target be a writable copy of the index that has no commits of its own. It becomes a
   * replica.
   */
  demote?: boolean;
  /**
   * The most that is read of data files in a second, all files together. The default is no limit.
   */
  bytesPerSecond?: number;
  /**
   * How long the replica keeps superseded commits. It is stored there. A new replica takes its
   * source's.
   */
  retention?: Duration;
  /** Whether the replica is collected from time to time. The default is true. */
  autoGc?: boolean;
  /**
   * Goes on copying new commits, through outages, until `signal` aborts. The call then resolves.
   */
  follow?: boolean;
  /** How often `follow` asks the source for new commits. The default is a second. */
  interval?: Duration;
  /** Called as data files move. */
  onProgress?: (progress: ReplicationProgress) => void;
  /** Called each time that `follow` has asked the source. */
  onStatus?: (status: ReplicationStatus) => void;
}

const LONGEST_INTERVAL_MS = 7 * 86_400_000;

/** @internal */
export const INTERVAL = rule('a duration from "1ms" to "7d"', (value) => {
  const ms = DURATION.accepts(value) ? parseDuration(value as Duration) : 0;
  return ms >= 1 && ms <= LONGEST_INTERVAL_MS;
});

const REPLICATE_RULES: Rules<ReplicateOptions> = {
  ...ABORTABLE,
  at: COMMIT_REF,
  history: is.boolean,
  dryRun: is.boolean,
  demote: is.boolean,
  bytesPerSecond: rule("a number, 1 or more", (value) => typeof value === "number" && value >= 1),
  retention: DURATION,
  autoGc: is.boolean,
  follow: is.boolean,
  interval: INTERVAL,
  onProgress: is.function,
  onStatus: is.function,
};

async function manifestLogAt(
  location: string | URL | Directory,
  runtime: Runtime,
): Promise<ManifestLog> {
  return new ManifestLog(new Store(await openDirectory(location), new Cache(0), runtime));
}

/**
 * Copies to a replica what it lacks of an index, and creates the replica if there is none. Its
 * readers always see a whole commit. A run that was stopped at any point is resumed by running it
 * again. The source is only read.
 *
 * @example
 * const { generation } = await replicate("s3://my-bucket/books", "az://standby/books");
 */
export function replicate(
  from: string | URL | Directory,
  to: string | URL | Directory,
  options: ReplicateOptions = {},
): Promise<ReplicationResult> {
  return replicateWith(systemRuntime, from, to, options);
}

/** @internal `replicate` with a given clock and randomness. */
export async function replicateWith(
  runtime: Runtime,
  from: string | URL | Directory,
  to: string | URL | Directory,
  options: ReplicateOptions,
): Promise<ReplicationResult> {
  checkOptions("replicate", options, REPLICATE_RULES);
  const { signal, retention, autoGc = true, onStatus } = options;
  if (options.follow && (options.at !== undefined || options.dryRun)) {
    throw new InvalidInputError('replicate: "follow" goes with neither "at" nor "dryRun"');
  }
  if (!options.follow && (options.interval !== undefined || onStatus)) {
    throw new InvalidInputError('replicate: "interval" and "onStatus" need "follow"');
  }
  const io = new Io(signal);
  const keepMs = retention === undefined ? undefined : parseDuration(retention);
  const retentionMs = keepMs === Number.POSITIVE_INFINITY ? null : keepMs;
  const [source, replica] = await Promise.all([
    manifestLogAt(from, runtime),
    manifestLogAt(to, runtime),
  ]);
  const { Replicator, follow } = await loadMaintenance();
  const replicator = new Replicator(source, replica, { ...options, retentionMs, autoGc });
  if (options.follow) {
    await follow(replicator, {
      intervalMs: parseDuration(options.interval ?? 1000),
      signal,
      onStatus,
    });
  } else {
    await replicator.pass(io);
    await replicator.collectIfDue(io);
  }
  return replicator.result;
}

interface PromoteOptions extends Abortable {}

/**
 * Makes a replica accept writes. From then on it refuses replication. `promoted` is false if it was
 * writable already. The source is not told: stop its writers first, or the two diverge.
 *
 * @example
 * await promote("az://standby/books");
 */
export function promote(
  location: string | URL | Directory,
  options: PromoteOptions = {},
): Promise<{ generation: number; promoted: boolean }> {
  return promoteWith(systemRuntime, location, options);
}

/** @internal `promote` with a given clock and randomness. */
export async function promoteWith(
  runtime: Runtime,
  location: string | URL | Directory,
  options: PromoteOptions,
) {
  checkOptions("promote", options, ABORTABLE);
  const io = new Io(options.signal);
  const manifestLog = await manifestLogAt(location, runtime);
  if (!(await manifestLog.open(io)))
    throw new NotFoundError(`${manifestLog.store.location}: there is no index here`);
  const { manifest, applied } = await (await loadMaintenance()).promoteReplica(manifestLog, io);
  return { generation: manifest.commit.generation, promoted: applied };
}
