import type { ExplainMissing } from "../store/data-file.js";
import type { FileRef } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { retry } from "../store/retry.js";
import type { Store } from "../store/store.js";
import {
  CorruptionError,
  hasCode,
  NotFoundError,
  SnapshotExpiredError,
  UnavailableError,
} from "../util/errors.js";
import { Backoff, BRIEFLY_MS } from "./backoff.js";
import { COMMITS, manifestName, markOf, parseManifestName, ROOT_NAME } from "./layout.js";
import { allFilesOf, type Manifest, retains } from "./manifest.js";
import { decodeManifest } from "./manifest-codec.js";

/**
 * Reads an index's chain of manifests, and knows the newest that can be trusted. Needs read
 * permission only.
 */
export class ManifestLog {
  /** The root's bytes, once the index is known to exist. */
  root: Uint8Array | undefined;
  /** The newest manifest that has been witnessed. */
  trusted: Manifest | undefined;
  /** When the store last confirmed that nothing is newer than `trusted`. */
  confirmedAt = Number.NEGATIVE_INFINITY;
  /**
   * A newer manifest that is not yet witnessed: a stalled writer may have made it, under a name
   * that was freed.
   */
  private candidate: Manifest | undefined;

  constructor(readonly store: Store) {}

  /** The best guess at the newest manifest, without I/O. */
  get latest(): Manifest {
    return (this.candidate ?? this.trusted) as Manifest;
  }

  /**
   * Finds the index in two rounds, and returns its newest listed manifest, which is not yet
   * trusted.
   */
  async open(io: Io): Promise<Manifest | undefined> {
    for (const backoff = new Backoff(this.store.runtime, BRIEFLY_MS); ; ) {
      const reading = this.fetch(ROOT_NAME, io);
      const index = reading.then((root) => root?.manifest.index);
      const [root, listed] = await Promise.all([reading, this.newestListed(index, io), index]);
      if (root) {
        const manifest =
          (listed > 1 && (await this.read(root.manifest.index, listed, io))) || root.manifest;
        this.root = root.bytes;
        if (this.trusted?.index !== manifest.index) this.trusted = undefined;
        this.candidate = manifest.sequence > (this.trusted?.sequence ?? 0) ? manifest : undefined;
        return this.latest;
      }
      const survivor = listed > 1 && (await this.survivor(io));
      if (!survivor) return undefined;
      if (await backoff.wait(io)) continue;
      const problem =
        `it is missing, though the rest of the index is there (${survivor}). ` +
        "Restore it from a copy, or delete the rest to start anew";
      throw new CorruptionError(ROOT_NAME, problem, { location: this.store.location });
    }
  }

  /** Starts from a root that the first commit is to create. */
  propose(root: Manifest): void {
    this.candidate = root;
  }

  /**
   * A trusted manifest that was the newest at some time during this call, with a sequence of
   * `atLeast` or more. Takes one round when nothing has changed.
   */
  async newest(io: Io, atLeast = 1, from = this.latest): Promise<Manifest> {
    if (!this.root) return from;
    const { index } = from;
    const { runtime } = this.store;
    const backoff = new Backoff(runtime);
    let manifest = from;
    // The chain was seen to end at or before this sequence. Reaching it is enough: a fast writer is
    // never overtaken.
    let end = { sequence: Number.POSITIVE_INFINITY, at: 0 };
    for (let steps = 0, stride = 1, known = atLeast; ; steps++) {
      const { sequence } = manifest;
      const at = runtime.now();
      // A listing may be stale, so the next name is always tried too, and names further on while
      // they keep turning up.
      const [witnessed, next, ahead, listed] = await Promise.all([
        this.witnessed(manifest, io),
        this.read(index, sequence + 1, io),
        stride > 2 ? this.read(index, sequence + stride, io) : undefined,
        steps === 2 ? this.newestListed(index, io) : 0,
      ]);
      known = Math.max(known, listed);
      if (witnessed) {
        this.trust(manifest);
        const last = !next ? sequence : stride > 2 && !ahead ? sequence + stride - 1 : end.sequence;
        if (last < end.sequence) end = { sequence: last, at };
        if (sequence >= Math.max(end.sequence, known)) {
          this.confirmedAt = end.at;
          return this.trusted as Manifest;
        }
      }
      // A name that is known to exist was "not found", so that answer was an old one.
      if (end.sequence < known) end = { sequence: Number.POSITIVE_INFINITY, at: 0 };
      stride = next && (ahead || stride <= 2) ? stride * 2 : 1;
      const furthest = ahead ?? next ?? manifest;
      const hint =
        listed > sequence || (next && witnessed) ? listed : await this.newestListed(index, io);
      const found = (hint > furthest.sequence && (await this.read(index, hint, io))) || furthest;
      if (found !== manifest) backoff.renew();
      else if (this.trusted && this.trusted.sequence > sequence) manifest = this.trusted;
      else {
        if (!witnessed && backoff.waitedMs > BRIEFLY_MS) await this.refuseIfGone(index, io);
        if (!(await backoff.wait(io))) throw this.unconfirmed(manifest, witnessed);
      }
      if (found.sequence > manifest.sequence) manifest = found;
    }
  }

  /**
   * Reads a manifest's witness. If that is there, so far no name that the manifest retains has been
   * freed.
   */
  async witnessed(manifest: Manifest, io: Io): Promise<boolean> {
    return (await this.store.readIfPresent(manifest.witness, io)) !== undefined;
  }

  trust(manifest: Manifest): void {
    if (manifest.sequence > (this.trusted?.sequence ?? 0)) this.trusted = manifest;
    if (manifest.sequence >= (this.candidate?.sequence ?? 0)) this.candidate = undefined;
  }

  /** Reads one manifest, and says nothing of whether it can be trusted. */
  async read(index: string, sequence: number, io: Io): Promise<Manifest | undefined> {
    const name = manifestName(index, sequence);
    const manifest = (await this.fetch(name, io))?.manifest;
    if (!manifest || (manifest.index === index && manifest.sequence === sequence)) return manifest;
    const problem = `it is manifest ${manifest.sequence} of index ${manifest.index}, expected ${sequence} of ${index}`;
    throw new CorruptionError(name, problem, { location: this.store.location });
  }

  /** Whether the root that the store holds now is this index's. */
  async isInPlace(io: Io): Promise<boolean> {
    return (await this.fetch(ROOT_NAME, io))?.manifest.index === this.latest.index;
  }

  /**
   * What the files of the manifest at `sequence` need to explain their absence. Files live long,
   * and a closure that their caller made would keep all that the caller's other closures hold.
   */
  explainer(sequence: number): ExplainMissing {
    return (file, io) => this.explainMissing(file, sequence, io);
  }

  /** Throws if a file of the manifest at `sequence` is missing because the commit was collected. */
  private async explainMissing(file: FileRef, sequence: number, io: Io): Promise<void> {
    const head = await this.newest(io);
    const current = allFilesOf(head).some(({ name }) => name === file.name);
    if (current || retains(head, sequence)) return;
    throw new SnapshotExpiredError(
      `${this.store.location}: snapshot expired: its commit has outlived retention and was collected. ` +
        "Take a new snapshot, or tag commits that must last",
    );
  }

  private fetch(
    name: string,
    io: Io,
  ): Promise<{ manifest: Manifest; bytes: Uint8Array } | undefined> {
    const { store } = this;
    const attempt = async () => {
      const bytes = await store.readIfPresent(name, io);
      return bytes && { manifest: decodeManifest(bytes, name, store.location), bytes };
    };
    const when = (error: unknown) => hasCode(error, "corrupt");
    return retry(attempt, { attempts: 3, signal: io.signal, runtime: store.runtime, when });
  }

  private async newestListed(index: string | Promise<string | undefined>, io: Io): Promise<number> {
    let newest = 1;
    await this.store.list(COMMITS, io, async (name) => {
      const uuid = await index;
      const parsed = parseManifestName(name);
      if (!parsed || (uuid !== undefined && parsed.mark !== markOf(uuid))) return false;
      newest = parsed.sequence;
      return true;
    });
    return newest;
  }

  /**
   * The name of a manifest that still has its witness. What a deleted index leaves behind rarely
   * has both.
   */
  private async survivor(io: Io): Promise<string | undefined> {
    const name = (
      await this.store.list(COMMITS, io, (listed) => parseManifestName(listed) !== undefined)
    ).at(-1);
    const found = name && parseManifestName(name) && (await this.fetch(name, io));
    return found && (await this.witnessed(found.manifest, io)) ? name : undefined;
  }

  private async refuseIfGone(index: string, io: Io): Promise<void> {
    const there = (await this.fetch(ROOT_NAME, io))?.manifest.index;
    if (there === index || (there === undefined && (await this.newestListed(index, io)) > 1))
      return;
    const since =
      there === undefined
        ? "has been deleted"
        : "has been deleted, and another stands in its place";
    throw new NotFoundError(`${this.store.location}: the index that was opened here ${since}`);
  }

  private unconfirmed(manifest: Manifest, witnessed: boolean): Error {
    const name = manifestName(manifest.index, manifest.sequence);
    const reason = witnessed
      ? "a later one is known to exist"
      : `its witness ${manifest.witness} is missing`;
    return new UnavailableError(
      `${this.store.location}: the newest manifest that the store shows is ${name}, but ${reason}. ` +
        "Its listings may be stale: try again. If this lasts, the index was deleted or copied in part",
    );
  }
}

/** The newest manifest, trusted, or `undefined` if there is no index. */
export async function newestOf(manifestLog: ManifestLog, io: Io): Promise<Manifest | undefined> {
  return manifestLog.root || (await manifestLog.open(io)) ? manifestLog.newest(io) : undefined;
}
