// A replica is an index with the UUID and the commits of its source, but with its own manifest log,
// tokens and epochs. The replicator commits to that log like any writer, so it can race safely with
// other replicators, with a promotion and with gc.

import type { Change } from "../commit/change.js";
import { type BuildChange, Committer } from "../commit/committer.js";
import { type CommitRef, findCommit, lookBack, retainedCommits } from "../commit/history.js";
import { COMMITS, markOf, parseManifestName, ROOT_NAME } from "../commit/layout.js";
import { passLease } from "../commit/lease.js";
import { idOf, type Manifest, retains } from "../commit/manifest.js";
import { refuseNewerWriteFormat } from "../commit/manifest-codec.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { newestOf } from "../commit/manifest-log.js";
import { filesByKey } from "../commit/retained-files.js";
import { createIndex, newRoot, probeConditions } from "../commit/root.js";
import { finishRun, prepareRun } from "../commit/runs.js";
import { AutoGc } from "../gc/auto-gc.js";
import type { Io } from "../store/io.js";
import { backOff } from "../store/retry.js";
import {
  ConflictError,
  hasCode,
  InvalidInputError,
  NotFoundError,
  SnapshotExpiredError,
} from "../util/errors.js";
import { checkLineage, findGeneration } from "./lineage.js";
import { allFilesIn, changesFor, replicaContents } from "./replica-commits.js";
import { ReplicaStaging } from "./staging.js";
import { Meter, type ReplicationProgress, Throttle } from "./transfer.js";

export interface ReplicatorSettings {
  readonly at?: CommitRef;
  readonly history?: boolean;
  readonly dryRun?: boolean;
  readonly demote?: boolean;
  readonly bytesPerSecond?: number;
  readonly retentionMs?: number | null;
  readonly autoGc?: boolean;
  readonly onProgress?: (progress: ReplicationProgress) => void;
}

/** What a replication did, or in a dry run would do. */
export interface ReplicationResult {
  /** The replica's newest generation. It is 0 if following ended before the replica was reached. */
  generation: number;
  /** The source's newest generation, when it was last asked. */
  sourceGeneration: number;
  /** Commits added to the replica. */
  commits: number;
  /** Data files sent, and their size. */
  files: number;
  bytes: number;
  /** Files that an earlier run had sent, and which were found whole. */
  resumed: number;
  /** The source's tags that the replica lacks, because it does not hold their commits. */
  missingTags: string[];
}

/** How often one pass starts over after the store has failed it. */
const RESTARTS = 2;
/** How many commits of a history are copied together. */
const COMMITS_AT_ONCE = 256;
/** Fewer commits than this take no more rounds one by one than as a run. */
const SHORTEST_RUN = 3;

function missingTags(source: Manifest, held: Manifest["tags"]): string[] {
  return Object.keys(source.tags).filter(
    (tag) => held[tag]?.generation !== source.tags[tag].generation,
  );
}

/** Brings a replica up to its source, pass by pass. It only ever reads from the source. */
export class Replicator {
  private readonly staging: ReplicaStaging;
  private readonly gc: AutoGc;
  private readonly state = {
    generation: 0,
    sourceGeneration: 0,
    commits: 0,
    missingTags: [] as string[],
  };
  private planned: { files: number; bytes: number } | undefined;
  /**
   * The id of the replica's commit that `checkLineage` last passed, so that it is not checked
   * again.
   */
  private checkedCommit: string | undefined;
  /** The source's newest manifest at the time of the last complete pass. */
  private copiedHead: Manifest | undefined;
  /**
   * Cleared once the target has been seen as a replica, so that a later promotion is never undone.
   */
  private mayDemote: boolean;
  /** Tagged generations that the replica has passed by, and so will never hold. */
  private readonly absent = new Set<number>();

  constructor(
    readonly source: ManifestLog,
    readonly replica: ManifestLog,
    private readonly settings: ReplicatorSettings,
  ) {
    const throttle = new Throttle(
      settings.bytesPerSecond ?? Number.POSITIVE_INFINITY,
      replica.store.runtime,
    );
    this.staging = new ReplicaStaging(source, replica, throttle);
    this.gc = new AutoGc(replica);
    this.mayDemote = settings.demote === true;
  }

  get result(): ReplicationResult {
    return { ...this.state, ...this.staging.totals, ...this.planned };
  }

  /**
   * Copies what the replica lacks. While the source stays as the last pass found it, this is one
   * round of two reads.
   */
  async pass(io: Io): Promise<void> {
    for (let failures = 0; ; ) {
      try {
        return await this.attempt(io);
      } catch (error) {
        // What was being copied has been collected at the source, which therefore has something
        // newer.
        if (hasCode(error, "expired") && this.settings.at === undefined) continue;
        // Copying a commit twice changes nothing, so an unknown outcome needs no settling.
        if (!hasCode(error, "unavailable", "unknown_outcome") || failures === RESTARTS) throw error;
        await backOff(this.replica.store.runtime, failures++, io.signal);
      }
    }
  }

  /**
   * Runs gc on the replica if it is due, since a replica has no writer to do so. A failure is
   * ignored: the next pass tries again.
   */
  async collectIfDue(io: Io): Promise<void> {
    const { trusted } = this.replica;
    if (this.settings.dryRun || !this.settings.autoGc || !trusted) return;
    await this.gc.runIfDue(trusted, undefined, io).catch(() => io.signal?.throwIfAborted());
  }

  private async attempt(io: Io): Promise<void> {
    const { source, replica, settings, state } = this;
    const [head, found] = await Promise.all([
      newestOf(source, io),
      this.copiedHead ? undefined : newestOf(replica, io),
    ]);
    if (!head) throw new NotFoundError(`${source.store.location}: there is no index here`);
    refuseNewerWriteFormat(head, source.store.location);
    state.sourceGeneration = head.commit.generation;
    if (this.copiedHead && idOf(head) === idOf(this.copiedHead)) return;
    const base = this.copiedHead
      ? await replica.newest(io)
      : (found ?? (await this.checkVacant(head, io)));
    if (base) await this.checkTarget(head, base, io);

    const meter = new Meter(replica.store.runtime, settings.onProgress);
    const steps = await this.plan(head, base, meter, io);
    if (settings.dryRun) return this.reportDryRun(head, base, steps, meter, io);
    if (base && !base.replica) {
      // Demote the target first, so that no writer makes it diverge while files are being copied.
      await this.commit(head, io, (newest) =>
        newest.replica ? undefined : { replica: true, lease: undefined },
      );
    }
    this.mayDemote = false;
    if (meter.progress.totalFiles > 0) settings.onProgress?.(meter.progress);
    for (let done = 0; done < steps.length; ) {
      const isRun = replica.root && steps.length - done >= SHORTEST_RUN;
      const next = steps.slice(done, done + (isRun ? COMMITS_AT_ONCE : 1));
      await this.copy(await this.readSource(head, next, io), head, meter, io);
      done += next.length;
    }
    let last = replica.trusted as Manifest;
    if (await this.housekeeping(head, last, io)) {
      last = await this.commit(head, io, (newest) => this.housekeeping(head, newest, io));
    }
    state.missingTags = missingTags(head, last.tags);
    this.copiedHead = head;
  }

  /**
   * Throws if the target has no root but has manifests of this index, which would be mistaken for
   * the successors of a new root. Returns the target's head if another replicator has just created
   * it.
   */
  private async checkVacant(head: Manifest, io: Io): Promise<Manifest | undefined> {
    const { store } = this.replica;
    const isOurs = (name: string) => parseManifestName(name)?.mark === markOf(head.index);
    if (!(await store.list(COMMITS, io, isOurs)).some(isOurs)) return undefined;
    const created = await newestOf(this.replica, io);
    if (created) return created;
    throw new ConflictError(
      `${store.location} holds manifests of this index but no ${ROOT_NAME}: it was copied or deleted in part. ` +
        "Empty it, or replicate to another location",
    );
  }

  private async checkTarget(head: Manifest, base: Manifest, io: Io): Promise<void> {
    const { source, replica } = this;
    if (source.store.location === replica.store.location && idOf(head) === idOf(base)) {
      throw new InvalidInputError(
        `${source.store.location}: an index cannot be replicated onto itself`,
      );
    }
    if (!base.replica || base.commit.id !== this.checkedCommit) {
      await checkLineage(
        { manifestLog: source, head },
        { manifestLog: replica, head: base },
        this.mayDemote,
        io,
      );
      passLease(base, undefined, replica.store);
      // A replica that is ahead may yet turn out to differ from what the source commits next.
      if (base.commit.generation <= head.commit.generation) this.checkedCommit = base.commit.id;
    }
    this.state.generation = base.commit.generation;
  }

  /**
   * The source's commits to copy, oldest first. A long history is not kept in memory, but read
   * again step by step.
   */
  private async plan(head: Manifest, base: Manifest | undefined, meter: Meter, io: Io) {
    const { source, replica } = this;
    const { at, history } = this.settings;
    const { location } = source.store;
    const last =
      at === undefined
        ? head
        : await lookBack(source, head, io, (from, read) => findCommit(from, read, at, location));
    const wanted = last.commit.generation;
    const reached = base?.commit.generation ?? 0;
    if (base && at !== undefined && wanted < reached) {
      if (await findGeneration({ manifestLog: replica, head: base }, wanted, io)) return [];
      throw new ConflictError(
        `${replica.store.location} is at generation ${reached}, and a replica never goes back. ` +
          `Replicate generation ${wanted} to an empty location`,
      );
    }
    const held = filesByKey(base);
    const steps: { sequence: number; generation: number }[] = [];
    for await (const manifest of history ? retainedCommits(source, head, io) : [last]) {
      const { sequence, commit } = manifest;
      if (commit.generation <= reached) break;
      if (commit.generation > wanted) continue;
      steps.push({ sequence, generation: commit.generation });
      for (const [key, file] of filesByKey(manifest)) if (!held.has(key)) meter.expect(file);
    }
    if (wanted > reached && steps[0]?.generation !== wanted) throw this.collected();
    return steps.reverse();
  }

  private async reportDryRun(
    head: Manifest,
    base: Manifest | undefined,
    steps: readonly { generation: number }[],
    meter: Meter,
    io: Io,
  ): Promise<void> {
    const tags = base ? await this.tagsOn(head, base, io) : {};
    const generations = new Set(steps.map((step) => step.generation));
    this.state.missingTags = missingTags(head, tags).filter(
      (tag) => !generations.has(head.tags[tag].generation),
    );
    this.state.generation = steps.at(-1)?.generation ?? this.state.generation;
    this.state.commits = steps.length;
    this.planned = { files: meter.progress.totalFiles, bytes: meter.progress.totalBytes };
  }

  private readSource(
    head: Manifest,
    steps: readonly { sequence: number }[],
    io: Io,
  ): Promise<Manifest[]> {
    return lookBack(this.source, head, io, async (newest, read) => {
      if (steps.some(({ sequence }) => !retains(newest, sequence))) throw this.collected();
      return Promise.all(steps.map(({ sequence }) => read(sequence)));
    });
  }

  private collected(): Error {
    return new SnapshotExpiredError(
      `${this.source.store.location}: snapshot expired: the commit was collected while it was being copied. Tag it first`,
    );
  }

  /** Adds commits to the replica: their files first, and then their manifests. */
  private async copy(
    commits: readonly Manifest[],
    head: Manifest,
    meter: Meter,
    io: Io,
  ): Promise<void> {
    const { replica, state } = this;
    let added = commits;
    if (replica.root || !(await this.createReplica(commits[0], head, meter, io))) {
      const manifest = await this.commit(head, io, async (base) => {
        // Another replicator may have added some of them.
        added = commits.filter(({ commit }) => commit.generation > base.commit.generation);
        if (added.length === 0) return undefined;
        const changeOn = changesFor(added, await this.stage(added, base, meter, io), head.tags);
        return added.length === 1
          ? changeOn(base)
          : prepareRun(replica.store, base, added.length, changeOn, io);
      });
      await finishRun(replica, manifest, io);
    }
    this.staging.clear();
    const last = added.at(-1)?.commit;
    if (!last) return;
    this.checkedCommit = last.id;
    state.commits += added.length;
    state.generation = last.generation;
  }

  private stage(commits: readonly Manifest[], base: Manifest, meter: Meter, io: Io) {
    return this.staging.stage(allFilesIn(commits), base, meter, io).catch(async (error) => {
      // Staging knows only whether the first of the commits has been collected.
      const newest =
        commits.length > 1 && hasCode(error, "corrupt") && (await this.source.newest(io));
      throw newest && commits.some(({ sequence }) => !retains(newest, sequence))
        ? this.collected()
        : error;
    });
  }

  /**
   * Creates the replica with `commit` as its root, so that no reader ever finds it empty. Returns
   * false if another replicator has created it first.
   */
  private async createReplica(
    commit: Manifest,
    head: Manifest,
    meter: Meter,
    io: Io,
  ): Promise<boolean> {
    const { replica } = this;
    const { retentionMs = head.retentionMs } = this.settings;
    const blank = {
      ...newRoot({ fields: commit.fields }, retentionMs, replica.store.runtime),
      index: commit.index,
    };
    // A store that cannot be committed to is refused before the files are sent, not after.
    await probeConditions(replica.store, blank, io);
    const { copies } = await this.staging.stage(commit, undefined, meter, io);
    const root = { ...blank, ...replicaContents(commit, copies, head.tags) };
    replica.propose(root);
    await createIndex(replica, io, { isProbed: true });
    return replica.latest.recent[0] === root.recent[0];
  }

  private async commit(head: Manifest, io: Io, build: BuildChange): Promise<Manifest> {
    const { manifest } = await new Committer(this.replica).commit(io, async (base, attempt) => {
      await this.checkTarget(head, base, io);
      return build(base, attempt);
    });
    return manifest;
  }

  private async housekeeping(head: Manifest, base: Manifest, io: Io): Promise<Change | undefined> {
    const { retentionMs = base.retentionMs } = this.settings;
    const tags = await this.tagsOn(head, base, io);
    const names = Object.keys({ ...tags, ...base.tags });
    const same = names.every((name) => tags[name]?.sequence === base.tags[name]?.sequence);
    return same && retentionMs === base.retentionMs ? undefined : { tags, retentionMs };
  }

  /**
   * The source's tags on the commits that the replica holds. A copy of one chosen commit takes no
   * tag away.
   */
  private async tagsOn(head: Manifest, base: Manifest, io: Io): Promise<Manifest["tags"]> {
    if (head.commit.generation < base.commit.generation) return base.tags;
    const tags = new Map(this.settings.at === undefined ? [] : Object.entries(base.tags));
    const known = new Map(Object.values(base.tags).map((tag) => [tag.generation, tag.sequence]));
    for (const [name, { generation }] of Object.entries(head.tags)) {
      if (this.absent.has(generation)) continue;
      const sequence =
        known.get(generation) ??
        (await findGeneration({ manifestLog: this.replica, head: base }, generation, io))?.sequence;
      if (sequence !== undefined) tags.set(name, { generation, sequence });
      else if (generation < base.commit.generation) this.absent.add(generation);
    }
    return Object.fromEntries(tags);
  }
}
