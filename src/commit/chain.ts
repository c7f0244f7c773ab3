import { CorruptionError, hasCode, SnapshotExpiredError, UnavailableError } from "../store/errors.js";
import type { FileRef } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { backOff, retry } from "../store/retry.js";
import type { Store } from "../store/store.js";
import { COMMITS, manifestName, markOf, parseManifestName, ROOT_NAME } from "./layout.js";
import { filesOf, type Manifest, retains } from "./manifest.js";
import { decodeManifest } from "./manifest-codec.js";

/** How often a store may contradict itself before a search through the manifests gives up. */
export const MAX_LOOKS = 9;

/** Reads an index's chain of manifests, and knows the newest that can be trusted. Needs read permission only. */
export class Chain {
  /** The root's bytes, once the index is known to exist. */
  root: Uint8Array | undefined;
  /** The newest manifest that has been witnessed. */
  trusted: Manifest | undefined;
  /** When the store last confirmed that nothing is newer than `trusted`. */
  confirmedAt = Number.NEGATIVE_INFINITY;
  /** A newer manifest that is not yet witnessed: a stalled writer may have made it, under a name that was freed. */
  private candidate: Manifest | undefined;

  constructor(readonly store: Store) {}

  /** The best guess at the newest manifest, without I/O. */
  get latest(): Manifest {
    return (this.candidate ?? this.trusted) as Manifest;
  }

  /** Finds the index in two rounds, and returns its newest listed manifest, which is not yet trusted. */
  async open(io: Io): Promise<Manifest | undefined> {
    const reading = this.fetch(ROOT_NAME, io);
    const index = reading.then((root) => root?.manifest.index);
    const [root, listed] = await Promise.all([reading, this.newestListed(index, io), index]);
    if (!root) return undefined;
    const manifest = (listed > 1 && (await this.read(root.manifest.index, listed, io))) || root.manifest;
    this.root = root.bytes;
    this.trusted = undefined;
    this.candidate = manifest;
    return manifest;
  }

  /** Starts from a root that the first commit is to create. */
  propose(root: Manifest): void {
    this.candidate = root;
  }

  /** The newest manifest, trusted, with a sequence of `atLeast` or more. Takes one round when nothing has changed. */
  async newest(io: Io, atLeast = 1, from = this.latest): Promise<Manifest> {
    if (!this.root) return from;
    const { index } = from;
    const { runtime } = this.store;
    let manifest = from;
    for (let steps = 0, stride = 1, failures = 0; ; steps++) {
      const began = runtime.now();
      // A listing may be stale, so the next name is always tried too, and names further on while they keep turning up.
      const [witnessed, next, ahead, listed] = await Promise.all([
        this.witnessed(manifest, io),
        this.read(index, manifest.sequence + 1, io),
        stride > 2 ? this.read(index, manifest.sequence + stride, io) : undefined,
        steps === 2 ? this.newestListed(index, io) : 0,
      ]);
      if (witnessed) this.trust(manifest);
      if (witnessed && !next && listed <= manifest.sequence && manifest.sequence >= atLeast) {
        this.confirmedAt = began;
        return this.trusted as Manifest;
      }
      stride = next && (ahead || stride <= 2) ? stride * 2 : 1;
      const furthest = ahead ?? next ?? manifest;
      const sequence = next || listed > manifest.sequence ? listed : await this.newestListed(index, io);
      const found = (sequence > furthest.sequence && (await this.read(index, sequence, io))) || furthest;
      if (found === manifest) {
        if (failures === MAX_LOOKS) throw this.unconfirmed(manifest, witnessed);
        await backOff(runtime, failures++, io.signal);
      }
      manifest = found;
    }
  }

  /** Reads a manifest's witness. If that is there, so far no name that the manifest retains has been freed. */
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

  /** Throws if a file of the manifest at `sequence` is missing because the commit was collected. */
  async explainMissing(file: FileRef, sequence: number, io: Io): Promise<void> {
    const head = await this.newest(io);
    const current = head.segments.some((segment) => filesOf(segment).some(({ name }) => name === file.name));
    if (current || retains(head, sequence)) return;
    throw new SnapshotExpiredError(
      `${this.store.location}: snapshot expired: its commit has outlived retention and was collected. ` +
        "Take a new snapshot, or tag commits that must last",
    );
  }

  private fetch(name: string, io: Io): Promise<{ manifest: Manifest; bytes: Uint8Array } | undefined> {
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
      if (uuid !== undefined && parsed?.mark !== markOf(uuid)) return false;
      newest = parsed?.sequence ?? 1;
      return true;
    });
    return newest;
  }

  private unconfirmed(manifest: Manifest, witnessed: boolean): Error {
    const name = manifestName(manifest.index, manifest.sequence);
    const reason = witnessed ? "a later one is known to exist" : `its witness ${manifest.witness} is missing`;
    return new UnavailableError(
      `${this.store.location}: the newest manifest that the store shows is ${name}, but ${reason}. ` +
        "Its listings may be stale: try again. If this lasts, the index was deleted or copied in part",
    );
  }
}
