import type { Io } from "../store/io.js";
import { hasCode, messageOf, UnknownOutcomeError } from "../util/errors.js";
import { type Change, idAt, nextManifest } from "./change.js";
import { lookBack } from "./history.js";
import { manifestName } from "./layout.js";
import { idOf, type Manifest } from "./manifest.js";
import { encodeForCommit, refuseNewerWriteFormat } from "./manifest-codec.js";
import type { ManifestLog } from "./manifest-log.js";
import {
  markStarted,
  needsProof,
  noteOwnManifest,
  proveConditions,
  verifiedHead,
} from "./preflight.js";
import { createIndex, createOnce } from "./root.js";
import { finishRun } from "./runs.js";
import { Turns } from "./turns.js";

/**
 * For this long after the store confirmed a manifest, new files are named for it without asking.
 */
const FRESH_MS = 10_000;
/** How often a change is built again because gc removed its base while it was being built. */
const MAX_EXPIRIES = 8;

/**
 * Says what to change in `base`, after uploading any files that the change needs. `undefined`
 * commits nothing. It is called again for each new base, and `attempt` counts the races lost. A run
 * gives its first manifest whole, in place of a change.
 */
export type BuildChange = (
  base: Manifest,
  attempt: number,
) => Promise<Change | Manifest | undefined> | Change | undefined;

/** The new manifest, or with `applied: false` the newest one if there was nothing to change. */
export interface CommitOutcome {
  readonly manifest: Manifest;
  readonly applied: boolean;
}

interface EncodedManifest {
  readonly manifest: Manifest;
  readonly bytes: Uint8Array;
}

/**
 * The writing side of the manifest log: it appends manifests, one call at a time. Any number of
 * committers may race, in any number of processes, and the store's conditional create picks the
 * winner. Writers, gc, leases, tags and replication all commit through this class, and differ only
 * in the `BuildChange` that they pass. docs/consistency.md explains the protocol.
 */
export class Committer {
  /** A manifest that was sent, and of which it is not known whether it became part of the log. */
  private inDoubt: EncodedManifest | undefined;

  /**
   * @param builds With `early`, a change may be built on a manifest while its witness is still
   * being read, which saves a round after opening. It is committed only on a trusted one. That is
   * for a `BuildChange` that only reads and uploads, and so does no harm on a false base.
   */
  constructor(
    readonly manifestLog: ManifestLog,
    private readonly builds: "early" | "on trust" = "on trust",
  ) {}

  get isInDoubt(): boolean {
    return this.inDoubt !== undefined;
  }

  /** A trusted manifest that was the newest a moment ago, or the root that is yet to be created. */
  async base(io: Io): Promise<Manifest> {
    const { trusted, store, confirmedAt } = this.manifestLog;
    const isFresh = Math.abs(store.runtime.now() - confirmedAt) < FRESH_MS;
    return trusted && isFresh ? trusted : this.manifestLog.newest(io);
  }

  /**
   * Commits what `build` returns, and builds it again for every race that is lost. `turn` is a
   * sequence whose turn the caller has created already. It is given back afterwards.
   */
  async commit(io: Io, build: BuildChange, turn?: number): Promise<CommitOutcome> {
    const turns = new Turns(this.manifestLog, io, turn);
    try {
      return await this.race(io, build, turns);
    } finally {
      await turns.giveBack();
    }
  }

  /** Finds out what became of the manifest in doubt, if any. Returns it if it was committed. */
  settle(io: Io): Promise<Manifest | undefined> {
    return this.resolve(io, false);
  }

  /** Gives up on learning what became of the manifest in doubt. */
  forget(): void {
    this.inDoubt = undefined;
  }

  private async race(io: Io, build: BuildChange, turns: Turns): Promise<CommitOutcome> {
    const { manifestLog } = this;
    if (!manifestLog.root) await createIndex(manifestLog, io);
    // Whether the store has shown, during this call, that `base` was the newest.
    let confirmed = !this.mayBuildOn(manifestLog.latest);
    let base = confirmed ? await verifiedHead(manifestLog, io) : manifestLog.latest;
    let proven = false;
    for (let losses = 0, expiries = 0; ; ) {
      refuseNewerWriteFormat(base, manifestLog.store.location);
      if (base.run) {
        base = await finishRun(manifestLog, base, io);
        continue;
      }
      // The checks go beside the uploads, so they cost no round of their own.
      const side = io.fork();
      const proves: boolean = !proven && needsProof(manifestLog, base);
      const [[built, checked, proof], claim] = await Promise.all([
        Promise.allSettled([
          (async () => build(base, losses))(),
          confirmed ? base : verifiedHead(manifestLog, side),
          proves && proveConditions(manifestLog, side),
        ]),
        turns.claimAfter(base, side),
      ]);
      io.join(side);
      if (checked.status === "rejected") throw checked.reason;
      if (proves && proof.status === "fulfilled") proven = true;
      const wasConfirmed = confirmed;
      confirmed = true;
      if (idOf(checked.value) !== idOf(base)) {
        base = checked.value;
        continue;
      }
      if (built.status === "fulfilled" && built.value) {
        if (proof.status === "rejected") throw proof.reason;
        const manifest =
          (await turns.giveWay(base, claim)) && (await this.append(base, built.value, io));
        if (manifest) return { manifest, applied: true };
        losses++;
        base = await turns.afterLoss(base);
        continue;
      }
      const error = built.status === "rejected" ? built.reason : undefined;
      // A file that has expired means that gc has superseded the base since it was confirmed.
      const mayBeOutdated =
        hasCode(error, "expired") && (!wasConfirmed || expiries++ < MAX_EXPIRIES);
      const newest = mayBeOutdated ? await manifestLog.newest(io) : base;
      if (idOf(newest) !== idOf(base)) base = newest;
      else if (error) throw error;
      else return { manifest: base, applied: false };
    }
  }

  private mayBuildOn(manifest: Manifest): boolean {
    if (manifest === this.manifestLog.trusted) return true;
    // Finishing a run creates manifests, and a bare root may be all that is left of an index.
    return this.builds === "early" && !manifest.run && manifest.sequence > 1;
  }

  /** Tries to make `change` the manifest after `base`. Returns `undefined` if another got there. */
  private append(base: Manifest, change: Change | Manifest, io: Io): Promise<Manifest | undefined> {
    io.signal?.throwIfAborted();
    const { runtime, location } = this.manifestLog.store;
    const manifest = "sequence" in change ? change : nextManifest(base, change, runtime);
    this.inDoubt = { manifest, bytes: encodeForCommit(manifest, base, location) };
    return this.resolve(io, true);
  }

  private async resolve(io: Io, firstSend: boolean): Promise<Manifest | undefined> {
    const sent = this.inDoubt;
    if (!sent) return undefined;
    const { manifest } = sent;
    const before = io.stats.requests;
    try {
      const won = firstSend ? await this.send(sent, io) : await this.sendAgain(sent, io);
      this.inDoubt = undefined;
      if (!won) return undefined;
      noteOwnManifest(this.manifestLog, manifest);
      return manifest;
    } catch (error) {
      if (error instanceof UnknownOutcomeError) throw error;
      // A refusal of the very first request proves that nothing was stored.
      const isOnlyRequest = firstSend && io.stats.requests === before + 1;
      if (isOnlyRequest && hasCode(error, "denied", "unsupported")) {
        this.inDoubt = undefined;
        throw error;
      }
      throw this.unknownOutcome(manifest, messageOf(error), error);
    }
  }

  /** Creates the manifest, and returns whether it is the one that the log has under its name. */
  private async send({ manifest, bytes }: EncodedManifest, io: Io): Promise<boolean> {
    const { manifestLog } = this;
    const { index, sequence } = manifest;
    const began = manifestLog.store.runtime.now();
    const created = await createOnce(manifestLog.store, manifestName(index, sequence), bytes, io);
    // The name may have been taken by an earlier attempt of this call, whose answer was lost.
    const owner = created ? manifest : await manifestLog.read(index, sequence, io);
    const [witnessed] = await Promise.all([
      owner && manifestLog.witnessed(manifest, io),
      sequence === 2 &&
        owner &&
        idOf(owner) === idOf(manifest) &&
        markStarted(manifestLog, index, io),
    ]);
    if (owner && witnessed) {
      manifestLog.trust(owner);
      if (created) manifestLog.confirmedAt = began;
      return idOf(owner) === idOf(manifest);
    }
    // gc may have freed the name, and then only a later manifest knows who had it first.
    return this.isInLog(manifest, await manifestLog.newest(io, sequence), io);
  }

  /** Any time may have passed since the first attempt, so the store is verified before another. */
  private async sendAgain(sent: EncodedManifest, io: Io): Promise<boolean> {
    const { manifest } = sent;
    const { manifestLog } = this;
    const [, head] = await Promise.all([
      proveConditions(manifestLog, io),
      verifiedHead(manifestLog, io),
    ]);
    if (head.sequence >= manifest.sequence) return this.isInLog(manifest, head, io);
    return idOf(head) === idAt(manifest, manifest.sequence - 1) && this.send(sent, io);
  }

  private async isInLog(manifest: Manifest, newest: Manifest, io: Io): Promise<boolean> {
    const { sequence } = manifest;
    const ownerId = await lookBack(this.manifestLog, newest, io, async (head, read) => {
      if (head.sequence < sequence) return undefined;
      return idAt(head, sequence) ?? idAt(await read(Math.max(sequence, head.oldest)), sequence);
    });
    if (ownerId !== undefined) return ownerId === idOf(manifest);
    const reason =
      "this writer stalled for so long that the history which would tell has been collected";
    throw this.unknownOutcome(manifest, reason);
  }

  private unknownOutcome({ commit }: Manifest, reason: string, cause?: unknown): Error {
    return new UnknownOutcomeError(
      `${this.manifestLog.store.location}: it is not known whether generation ` +
        `${commit.generation} was committed: ${reason}`,
      { cause },
    );
  }
}
