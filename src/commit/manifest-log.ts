import type { ExplainMissing } from "../store/data-file.js";
import type { FileRef } from "../store/frames.js";
import type { Io } from "../store/io.js";
import type { Store } from "../store/store.js";
import { hasCode, SnapshotExpiredError } from "../util/errors.js";
import { Backoff, BRIEFLY_MS } from "./backoff.js";
import { logDamage } from "./damage.js";
import {
  findSurvivor,
  IndexGoneError,
  refuseIfGone,
  refuseIfWitnessLost,
  unconfirmed,
} from "./diagnosis.js";
import { ROOT_NAME } from "./layout.js";
import { allFilesOf, idOf, type Manifest, retains } from "./manifest.js";
import { fetchManifest, lastSoundManifest, newestListed, readManifest } from "./manifest-files.js";

export { IndexGoneError };

/** How often a reader verifies its manifest against the store. A writer does so for each commit. */
const VERIFY_EVERY_MS = 30_000;
/**
 * A folder reads and sorts all its names for any listing. So a history longer than this is not
 * listed at every verification, but only after a pause that grows with its length.
 */
const ALWAYS_LISTED = 256;
const LISTING_PAUSE_MS_PER_MANIFEST = 0.1;

/**
 * The reading side of an index's manifests: it finds the newest, and knows which can be trusted.
 * It needs read permission only. `Committer` appends to the log, `lookBack` reads earlier manifests
 * from it, and `ReaderManager` decides how often to ask it for news.
 *
 * Usually one round is enough to follow the log: the known manifest's witness, and the next name.
 * That cannot notice an operator who restores a backup or deletes manifests. So the log also
 * *verifies*: it reads the known manifest again and lists the newest, in that same round.
 */
export class ManifestLog {
  /** The root's bytes, once the index is known to exist. */
  root: Uint8Array | undefined;
  /** The newest manifest whose witness has been read. It goes back only if the store does. */
  trusted: Manifest | undefined;
  /** When the store last confirmed that nothing is newer than `trusted`. */
  confirmedAt = Number.NEGATIVE_INFINITY;
  /** A newer manifest whose witness is unread. A stalled writer may have made it after a gc. */
  private candidate: Manifest | undefined;
  /** Manifests that the store no longer has, and that calls still under way must not trust. */
  private readonly abandoned = new WeakSet<Manifest>();
  private verifiedAt: number;
  private listedAt = Number.NEGATIVE_INFINITY;

  constructor(readonly store: Store) {
    this.verifiedAt = store.runtime.now();
  }

  /** The best guess at the newest manifest, without I/O. */
  get latest(): Manifest {
    return (this.candidate ?? this.trusted) as Manifest;
  }

  /**
   * Finds the index in two rounds, and returns its newest listed manifest, which is not yet
   * trusted. If that one is damaged it returns an earlier one, so that history can still be read.
   */
  async open(io: Io): Promise<Manifest | undefined> {
    const { store } = this;
    for (const backoff = new Backoff(store.runtime, BRIEFLY_MS); ; ) {
      const reading = fetchManifest(store, ROOT_NAME, io);
      const index = reading.then((root) => root?.manifest.index);
      const [root, listed] = await Promise.all([reading, newestListed(store, index, io), index]);
      if (root) {
        const manifest = (await this.readListed(root.manifest.index, listed, io)) ?? root.manifest;
        this.root = root.bytes;
        if (this.trusted?.index !== manifest.index) this.trusted = undefined;
        this.candidate = manifest.sequence > (this.trusted?.sequence ?? 0) ? manifest : undefined;
        return this.latest;
      }
      const survivor = listed > 1 && (await findSurvivor(store, io));
      if (!survivor) return undefined;
      if (await backoff.wait(io)) continue;
      const problem = `it is missing, though the rest of the index is there (${survivor})`;
      throw logDamage(ROOT_NAME, problem, store.location);
    }
  }

  /** Starts from a root that is not in the store yet. The first commit creates it. */
  propose(root: Manifest): void {
    this.candidate = root;
  }

  /** Lets the next search for the newest manifest start from one that the caller has read. */
  suggest(manifest: Manifest): void {
    if (manifest.sequence > this.latest.sequence) this.candidate = manifest;
  }

  /**
   * A trusted manifest that was the newest at some time during this call, with a sequence of
   * `atLeast` or more. Takes one round when nothing has changed.
   */
  newest(io: Io, atLeast = 1): Promise<Manifest> {
    const isDue = Math.abs(this.store.runtime.now() - this.verifiedAt) >= VERIFY_EVERY_MS;
    return this.follow(io, atLeast, isDue);
  }

  /** Like `newest`, but also notices a restored backup or deleted manifests, in the same round. */
  newestVerified(io: Io): Promise<Manifest> {
    return this.follow(io, 1, true);
  }

  /**
   * Reads a manifest's witness. While that exists, gc has freed no name that the manifest retains.
   */
  async witnessed(manifest: Manifest, io: Io): Promise<boolean> {
    return (await this.store.readIfPresent(manifest.witness, io)) !== undefined;
  }

  trust(manifest: Manifest): void {
    if (this.abandoned.has(manifest)) return;
    if (manifest.sequence > (this.trusted?.sequence ?? 0)) this.trusted = manifest;
    if (manifest.sequence >= (this.candidate?.sequence ?? 0)) this.candidate = undefined;
  }

  /** Reads one manifest, and says nothing of whether it can be trusted. */
  read(index: string, sequence: number, io: Io): Promise<Manifest | undefined> {
    return readManifest(this.store, index, sequence, io);
  }

  /** Whether the root that the store holds now is this index's. */
  async isInPlace(io: Io): Promise<boolean> {
    return (await fetchManifest(this.store, ROOT_NAME, io))?.manifest.index === this.latest.index;
  }

  /**
   * The callback with which a data file of the manifest at `sequence` explains its absence. It is
   * made here because files live long, and a closure made by the caller would keep all the
   * caller's variables alive.
   */
  explainer(sequence: number): ExplainMissing {
    return (file, io) => this.explainMissing(file, sequence, io);
  }

  private async follow(io: Io, atLeast: number, verifyFirst: boolean): Promise<Manifest> {
    if (!this.root) return this.latest;
    const { store } = this;
    const backoff = new Backoff(store.runtime);
    let manifest = this.latest;
    const { index } = manifest;
    // The log was seen to end at or before this sequence. Reaching it is enough, so this call ends
    // even beside a writer that is faster than it.
    let end = { sequence: Number.POSITIVE_INFINITY, at: 0 };
    for (let steps = 0, stride = 1, known = atLeast, verify = verifyFirst; ; steps++) {
      // Another call has found meanwhile that the store was rolled back.
      if (this.abandoned.has(manifest)) return this.follow(io, 1, true);
      const { sequence } = manifest;
      const at = store.runtime.now();
      const lists = steps === 2 || (verify && this.isListingDue(manifest, at));
      // A listing may be stale, so the next name is always tried too. While names keep turning up,
      // so is one further on, at a stride that doubles.
      const [witnessed, next, ahead, listed, isStored] = await Promise.all([
        this.witnessed(manifest, io),
        this.readOrLater(index, sequence + 1, io),
        stride > 2 ? this.readOrLater(index, sequence + stride, io) : undefined,
        lists ? newestListed(store, index, io) : 0,
        !verify || this.isStored(manifest, io),
      ]);
      if (!isStored && !next && listed <= sequence) {
        const head = await this.rediscover(manifest, known, io);
        if (head) return head;
      }
      if (verify) this.verifiedAt = at;
      if (lists) this.listedAt = at;
      verify = false;
      known = Math.max(known, listed);
      if (witnessed) {
        if (isStored) this.trust(manifest);
        const last = !next ? sequence : stride > 2 && !ahead ? sequence + stride - 1 : end.sequence;
        if (last < end.sequence) end = { sequence: last, at };
        if (sequence >= Math.max(end.sequence, known)) {
          this.trust(manifest);
          this.confirmedAt = end.at;
          return this.trusted as Manifest;
        }
      }
      // A name that is known to exist was "not found", so that answer was stale.
      if (end.sequence < known) end = { sequence: Number.POSITIVE_INFINITY, at: 0 };
      stride = next && (ahead || stride <= 2) ? stride * 2 : 1;
      const furthest = ahead ?? next ?? manifest;
      const hint =
        listed > sequence || (next && witnessed) ? listed : await newestListed(store, index, io);
      const found = (hint > furthest.sequence && (await this.read(index, hint, io))) || furthest;
      if (found !== manifest) {
        backoff.renew();
        manifest = found;
      } else if (this.trusted && this.trusted.sequence > sequence) manifest = this.trusted;
      else {
        if (!witnessed && backoff.waitedMs > BRIEFLY_MS) {
          await refuseIfGone(store, index, io);
          if (hint === sequence && hint > 1) await refuseIfWitnessLost(store, manifest, io);
        }
        if (!(await backoff.wait(io))) throw await unconfirmed(store, manifest, witnessed, io);
        verify = manifest === this.latest;
      }
    }
  }

  private isListingDue({ sequence, oldest }: Manifest, now: number): boolean {
    const retained = sequence - oldest;
    const pauseMs = retained * LISTING_PAUSE_MS_PER_MANIFEST;
    return retained < ALWAYS_LISTED || Math.abs(now - this.listedAt) >= pauseMs;
  }

  /** Whether the store still has this very manifest under its name. */
  private async isStored(manifest: Manifest, io: Io): Promise<boolean> {
    const { index, sequence } = manifest;
    const stored =
      sequence === 1
        ? (await fetchManifest(this.store, ROOT_NAME, io))?.manifest
        : await this.readOrLater(index, sequence, io);
    return stored !== undefined && idOf(stored) === idOf(manifest);
  }

  /**
   * Opens the index anew, because `missing` is not in the store and nothing follows it. If the
   * store has been rolled back, this log goes back with it. Returns `undefined` if `missing` turns
   * up after all.
   */
  private async rediscover(missing: Manifest, known: number, io: Io) {
    const { store } = this;
    for (const backoff = new Backoff(store.runtime, BRIEFLY_MS); ; ) {
      const before = this.trusted;
      const fresh = new ManifestLog(store);
      const found = await fresh.open(io);
      if (found && found.index !== missing.index)
        throw new IndexGoneError(store.location, found.index);
      const head = found && (await fresh.newest(io));
      if (head && head.sequence > missing.sequence) {
        this.trust(head);
        return head.sequence >= known ? this.trusted : undefined;
      }
      if ((head && idOf(head) === idOf(missing)) || this.trusted !== before) return undefined;
      // The store may be repeating an old "not found", so its answer has to last.
      if (head?.sequence !== missing.sequence && (await backoff.wait(io))) continue;
      if (!head) throw new IndexGoneError(store.location, undefined);
      for (const gone of [missing, before]) if (gone) this.abandoned.add(gone);
      [this.root, this.trusted, this.candidate] = [fresh.root, head, undefined];
      this.confirmedAt = fresh.confirmedAt;
      return head;
    }
  }

  /** Reads a manifest. If it is damaged and the listing shows a later one, gives that instead. */
  private readOrLater(index: string, sequence: number, io: Io): Promise<Manifest | undefined> {
    return this.read(index, sequence, io).catch(async (error) => {
      const listed = hasCode(error, "corrupt") ? await newestListed(this.store, index, io) : 0;
      const later = listed > sequence && (await this.read(index, listed, io));
      if (!later) throw error;
      return later;
    });
  }

  private async readListed(index: string, sequence: number, io: Io) {
    if (sequence === 1) return undefined;
    return this.read(index, sequence, io).catch((error) => {
      if (!hasCode(error, "corrupt")) throw error;
      return lastSoundManifest(this.store, index, io);
    });
  }

  /** Throws if a file of the manifest at `sequence` is missing because its commit is gone. */
  private async explainMissing(file: FileRef, sequence: number, io: Io): Promise<void> {
    const head = await this.newestVerified(io);
    if (allFilesOf(head).some(({ name }) => name === file.name)) return;
    const { location } = this.store;
    if (sequence >= head.sequence) {
      throw new SnapshotExpiredError(
        `${location}: snapshot expired: the store has been rolled back to before its commit. ` +
          "Take a new snapshot",
      );
    }
    if (retains(head, sequence)) return;
    throw new SnapshotExpiredError(
      `${location}: snapshot expired: its commit has outlived retention and was collected. ` +
        "Take a new snapshot, or tag commits that must last",
    );
  }
}

/** The newest manifest, trusted, or `undefined` if there is no index. */
export async function newestOf(manifestLog: ManifestLog, io: Io): Promise<Manifest | undefined> {
  return manifestLog.root || (await manifestLog.open(io)) ? manifestLog.newest(io) : undefined;
}
