import type { Io } from "../store/io.js";
import { hasCode, messageOf, UnknownOutcomeError } from "../util/errors.js";
import { allEnded } from "../util/promises.js";
import { type Change, idAt, nextManifest } from "./change.js";
import { lookBack } from "./history.js";
import { manifestName, ROOT_NAME } from "./layout.js";
import type { Manifest } from "./manifest.js";
import { encodeManifest, refuseNewerWriteFormat } from "./manifest-codec.js";
import type { ManifestLog } from "./manifest-log.js";
import { createIndex, createOnce, proveExclusiveCreate } from "./root.js";
import { Turns } from "./turns.js";

/**
 * A base that was confirmed longer ago than this is checked before a manifest is sent on it. That
 * is not for safety: it spares a writer that has been idle past retention an outcome that nobody
 * remembers.
 */
const FRESH_MS = 10_000;
/**
 * How often a proposal is made again because a collection took its base away while it was being
 * made.
 */
const MAX_EXPIRIES = 8;

/**
 * Says what to change in `base`, once any files that this needs are in the store. `undefined`
 * commits nothing.
 */
export type BuildChange = (
  base: Manifest,
  attempt: number,
) => Promise<Change | undefined> | Change | undefined;

/** The indexes whose store this process has seen refuse a second create. */
const proven = new WeakSet<ManifestLog>();

/**
 * Adds manifests to a chain, one call at a time. Any number of committers may race, in any number
 * of processes.
 */
export class Committer {
  /** A manifest that was sent, and of which it is not known whether it became part of the chain. */
  private inDoubt: Manifest | undefined;

  constructor(readonly manifestLog: ManifestLog) {}

  get isInDoubt(): boolean {
    return this.inDoubt !== undefined;
  }

  private get isFresh(): boolean {
    const { trusted, store, confirmedAt } = this.manifestLog;
    return trusted !== undefined && Math.abs(store.runtime.now() - confirmedAt) < FRESH_MS;
  }

  /**
   * A trusted manifest that was the newest a moment ago, or the proposed root of an index that is
   * yet to be made.
   */
  async base(io: Io): Promise<Manifest> {
    return this.isFresh ? (this.manifestLog.trusted as Manifest) : this.manifestLog.newest(io);
  }

  /**
   * Asks `propose` again for every race that is lost. Returns the new manifest, or the base if
   * nothing was proposed.
   */
  async commit(io: Io, propose: BuildChange): Promise<{ manifest: Manifest; applied: boolean }> {
    const turns = new Turns(this.manifestLog, io);
    try {
      return await this.race(io, propose, turns);
    } finally {
      await turns.giveBack();
    }
  }

  /**
   * Finds out what became of the manifest in doubt, if there is one, and returns it if it was
   * committed.
   */
  settle(io: Io): Promise<Manifest | undefined> {
    return this.resolve(io, false);
  }

  /** Gives up on learning what became of the manifest in doubt. */
  forget(): void {
    this.inDoubt = undefined;
  }

  private async race(
    io: Io,
    propose: BuildChange,
    turns: Turns,
  ): Promise<{ manifest: Manifest; applied: boolean }> {
    const { manifestLog } = this;
    let base: Manifest = await this.prepare(io);
    // Whether the store has shown, during this call, that `base` was the newest.
    let confirmed = false;
    for (let losses = 0, expiries = 0; ; ) {
      refuseNewerWriteFormat(base, manifestLog.store.location);
      const side = io.fork();
      // An old base is checked beside the work on it, so that a lone writer pays no round for
      // having been idle.
      const checking: Manifest | Promise<Manifest> =
        confirmed || this.isFresh ? base : manifestLog.newest(side);
      const [[outcome, checked], claim] = await Promise.all([
        Promise.allSettled([(async () => propose(base, losses))(), checking]),
        turns.claimAfter(base, side),
      ]);
      io.join(side);
      if (checked.status === "rejected") throw checked.reason;
      if (checked.value.sequence > base.sequence) {
        base = checked.value;
        confirmed = true;
        continue;
      }
      if (outcome.status === "fulfilled" && outcome.value) {
        if (await turns.giveWay(base, claim)) {
          io.signal?.throwIfAborted();
          this.inDoubt = nextManifest(base, outcome.value, manifestLog.store.runtime);
          const manifest = await this.resolve(io, true);
          if (manifest) return { manifest, applied: true };
        }
        losses++;
        base = await turns.afterLoss(base);
        confirmed = true;
        continue;
      }
      // A refusal, or finding nothing to do, may come of an outdated base.
      const error = outcome.status === "rejected" ? outcome.reason : undefined;
      if (error && !hasCode(error, "conflict", "not_found", "expired", "invalid_input"))
        throw error;
      const doubtful = !confirmed || (hasCode(error, "expired") && expiries++ < MAX_EXPIRIES);
      const newest = doubtful ? await manifestLog.newest(io) : base;
      confirmed = true;
      if (newest.sequence > base.sequence) base = newest;
      else if (error) throw error;
      else return { manifest: base, applied: false };
    }
  }

  private async prepare(io: Io): Promise<Manifest> {
    const { manifestLog } = this;
    if (!manifestLog.root) {
      await createIndex(manifestLog, io);
      proven.add(manifestLog);
    }
    const proof =
      proven.has(manifestLog) ||
      proveExclusiveCreate(manifestLog.store, ROOT_NAME, manifestLog.root as Uint8Array, io);
    const [base] = await allEnded<unknown>([manifestLog.trusted ?? manifestLog.newest(io), proof]);
    proven.add(manifestLog);
    return base as Manifest;
  }

  private async resolve(io: Io, firstSend: boolean): Promise<Manifest | undefined> {
    const manifest = this.inDoubt;
    if (!manifest) return undefined;
    const { store } = this.manifestLog;
    const before = io.stats.requests;
    try {
      const won = await this.send(manifest, io);
      this.inDoubt = undefined;
      return won ? manifest : undefined;
    } catch (error) {
      if (error instanceof UnknownOutcomeError) throw error;
      if (
        firstSend &&
        io.stats.requests === before + 1 &&
        hasCode(error, "denied", "unsupported")
      ) {
        this.inDoubt = undefined;
        throw error;
      }
      throw new UnknownOutcomeError(
        `${store.location}: it is not known whether generation ${manifest.commit.generation} was committed: ${messageOf(error)}`,
        { cause: error },
      );
    }
  }

  private async send(manifest: Manifest, io: Io): Promise<boolean> {
    const { manifestLog } = this;
    const { index, sequence } = manifest;
    const id = idAt(manifest, sequence);
    const began = manifestLog.store.runtime.now();
    const created = await createOnce(
      manifestLog.store,
      manifestName(index, sequence),
      encodeManifest(manifest),
      io,
    );
    // "Taken" may be the echo of an earlier send whose answer was lost.
    const owner = created ? manifest : await manifestLog.read(index, sequence, io);
    if (owner && (await manifestLog.witnessed(manifest, io))) {
      manifestLog.trust(owner);
      if (created) manifestLog.confirmedAt = began;
      return idAt(owner, sequence) === id;
    }
    // The name may have been freed by a collection, and then only a later manifest knows who had it
    // first.
    const ownerId = await lookBack(
      manifestLog,
      await manifestLog.newest(io, sequence),
      io,
      async (head, read) => {
        return idAt(head, sequence) ?? idAt(await read(Math.max(sequence, head.oldest)), sequence);
      },
    );
    if (ownerId !== undefined) return ownerId === id;
    throw new UnknownOutcomeError(
      `${manifestLog.store.location}: it is not known whether generation ${manifest.commit.generation} was committed: ` +
        "this writer stalled for so long that the history which would tell has been collected",
    );
  }
}
