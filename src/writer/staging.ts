import { encodeDeletions } from "../codec/deletions.js";
import type { Committer } from "../commit/committer.js";
import { mayCommit, newDataName } from "../commit/layout.js";
import { filesOf, type Manifest } from "../commit/manifest.js";
import { Segment, type SegmentShape } from "../segment/segment.js";
import { SegmentOutput } from "../segment/segment-output.js";
import { DataFile } from "../store/data-file.js";
import { hasCode, SnapshotExpiredError } from "../store/errors.js";
import { FileOutput } from "../store/file-output.js";
import type { FileRef } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { retry } from "../store/retry.js";
import { allEnded } from "../store/runtime.js";
import type { Store } from "../store/store.js";

/** A file up to this size may wait in memory for its commit. No collection can take it away there. */
export const HOLD_BYTES = 4 * 1024 * 1024;

/** The files that one writer has made and no commit holds yet. */
export class Staging {
  private readonly store: Store;
  /** Each file, and whether it is in the store under its present name. */
  private readonly files = new Map<DataFile, boolean>();
  /** Names under which something may have been stored that nothing needs. */
  private leftovers: string[] = [];

  constructor(private readonly committer: Committer) {
    this.store = committer.chain.store;
  }

  /** Memory held by files that wait for their commit. */
  get byteLength(): number {
    return [...this.files.keys()].reduce((sum, file) => sum + (file.held?.length ?? 0), 0);
  }

  /** Makes a file. With `hold`, a small one stays in memory; any other is in the store when this returns. */
  async writeFile(
    kind: string,
    hold: boolean,
    io: Io,
    produce: (out: FileOutput) => Promise<void> | void,
  ): Promise<DataFile> {
    const { store, committer } = this;
    const name = newDataName(hold ? committer.chain.latest : await committer.base(io), kind, store.runtime);
    try {
      const target = { store, name, holdBytes: hold ? HOLD_BYTES : 0 };
      const made = await FileOutput.write(target, io, produce);
      const file: DataFile = new DataFile(store, made.ref, (_, reading) => this.explainMissing(file, reading));
      file.held = made.held;
      if (file.held && !hold) await this.upload(file, file.ref, io);
      this.files.set(file, !file.held || !hold);
      if (!hold) release(file);
      return file;
    } catch (error) {
      this.leftovers.push(name);
      throw error;
    }
  }

  async writeSegment(
    maxDoc: number,
    hold: boolean,
    io: Io,
    produce: (out: SegmentOutput) => Promise<void>,
  ): Promise<Segment> {
    let shape: SegmentShape | undefined;
    const file = await this.writeFile("seg", hold, io, async (output) => {
      const out = new SegmentOutput(output, maxDoc);
      await produce(out);
      shape = out.finish();
    });
    return new Segment(file, shape as SegmentShape);
  }

  /** Puts all that the segments need in the store, side by side, under names that may be committed on `base`. */
  async publish(segments: readonly Segment[], base: Manifest, io: Io): Promise<Segment[]> {
    const complete = await allEnded(segments.map((segment) => this.withDeletionsFile(segment, io)));
    const own = complete.flatMap((segment) => segment.files).filter((file) => this.files.has(file));
    await allEnded(own.map((file) => this.publishFile(file, base, io)));
    return complete;
  }

  /** Lets go of the files that `manifest` holds: they are the index's from now on. */
  committed(manifest: Manifest): void {
    const names = new Set(manifest.segments.flatMap(filesOf).map((file) => file.name));
    for (const file of this.files.keys()) {
      if (!names.has(file.ref.name)) continue;
      this.files.delete(file);
      release(file);
    }
  }

  /** Lets go of every file without deleting any, since a commit whose fate is unknown may hold them. */
  abandon(): void {
    this.files.clear();
  }

  /** Deletes all files but those in use. What it fails to delete, a collection will. */
  async tidy(inUse: readonly DataFile[], io: Io): Promise<void> {
    const names = this.leftovers;
    this.leftovers = [];
    for (const [file, stored] of this.files) {
      if (inUse.includes(file)) continue;
      this.files.delete(file);
      if (stored) names.push(file.ref.name);
    }
    await this.store.delete(names, io).catch(() => {});
  }

  private async withDeletionsFile(segment: Segment, io: Io): Promise<Segment> {
    const { deletions } = segment;
    if (!deletions?.bits || deletions.file) return segment;
    const bytes = encodeDeletions(segment.id, deletions.bits);
    const file = await this.writeFile("del", true, io, (out) => out.write(bytes));
    return new Segment(segment.file, segment.shape, { ...deletions, file });
  }

  /** A collection may be deleting a file of an epoch that it has swept, so such a file goes up again under a new name. */
  private async publishFile(file: DataFile, base: Manifest, io: Io): Promise<void> {
    const old = file.ref;
    const stored = this.files.get(file);
    if (stored && mayCommit(old.name, base)) return;
    const ref = { ...old, name: newDataName(base, old.name.slice(-3), this.store.runtime) };
    await this.upload(file, ref, io).catch((error) => {
      this.leftovers.push(ref.name);
      throw error;
    });
    if (stored) this.leftovers.push(old.name);
    file.ref = ref;
    this.files.set(file, true);
  }

  private upload(file: DataFile, ref: FileRef, io: Io): Promise<void> {
    const { store } = this;
    const attempt = () => store.upload(ref.name, file.chunks(io), io);
    return retry(attempt, { attempts: 3, signal: io.signal, runtime: store.runtime });
  }

  private async explainMissing(file: DataFile, io: Io): Promise<void> {
    const head = await this.committer.chain.newest(io).catch((error) => {
      if (!hasCode(error, "unavailable")) throw error;
    });
    if (!head || mayCommit(file.ref.name, head)) return;
    throw new SnapshotExpiredError(
      `${this.store.location}: a collection removed ${file.ref.name} before this writer had committed it. ` +
        "Nothing was committed: roll back, and put the documents again",
    );
  }
}

/** Stops holding a file that is in the store. */
function release(file: DataFile): void {
  if (file.held) file.remember(file.held);
  file.held = undefined;
}
