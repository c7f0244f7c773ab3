import type { Committer } from "../commit/committer.js";
import { mayCommit, newDataName } from "../commit/layout.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { filesOf } from "../commit/segment-info.js";
import { Segment, type SegmentShape } from "../segment/segment.js";
import { SegmentOutput } from "../segment/segment-output.js";
import { DataFile } from "../store/data-file.js";
import { FileOutput } from "../store/file-output.js";
import type { FileRef } from "../store/frames.js";
import { Io } from "../store/io.js";
import { retry } from "../store/retry.js";
import type { Store } from "../store/store.js";
import { hasCode, SnapshotExpiredError } from "../util/errors.js";
import { allEnded } from "../util/promises.js";

/** A file up to this size may wait in memory for its commit, where gc cannot delete it. */
export const HOLD_BYTES = 4 * 1024 * 1024;
/** Update files get a lower limit, since there may be one for every field of every segment. */
const HOLD_UPDATE_BYTES = 128 * 1024;

type Produce<T> = (out: T) => Promise<void> | void;

/**
 * Looks after the files that one writer has made and no commit holds yet. A small file is `held` in
 * memory, and needs no cleaning up. A larger one is in the store, and is deleted from there if the
 * writer does not commit it.
 */
export class Staging {
  private readonly target: Store;
  /** The files that are in the store, each with the `Io` of the call that made it. */
  private readonly stored = new Map<DataFile, Io>();
  /** The manifest that committed each file. A writer's reader may still be reading the file. */
  private readonly committedAt = new WeakMap<DataFile, number>();
  /** The running merges. Their files are in use, though no list of segments names them yet. */
  private readonly working = new Set<Io>();
  /** The files of each open reader. */
  private readonly pins = new Set<readonly DataFile[]>();
  /** Stored files that only readers still need. */
  private readonly unwanted = new Set<DataFile>();
  /** Names to delete: those of failed uploads, and of files that were uploaded again. */
  private readonly leftovers: string[] = [];

  constructor(private readonly committer: Committer) {
    this.target = committer.manifestLog.store;
  }

  get manifestLog(): ManifestLog {
    return this.committer.manifestLog;
  }

  /** Whether this writer has made the file, and no commit holds it yet. */
  isOwn(file: DataFile): boolean {
    return file.held !== undefined || this.stored.has(file);
  }

  /**
   * Makes a file. Up to `holdBytes` it stays in memory; a larger one is in the store when this
   * returns.
   */
  async writeFile(
    kind: string,
    holdBytes: number,
    io: Io,
    produce: Produce<FileOutput>,
  ): Promise<DataFile> {
    const { target: store, committer } = this;
    const name = newDataName(
      holdBytes > 0 ? committer.manifestLog.latest : await committer.base(io),
      kind,
      store.runtime,
    );
    try {
      const made = await FileOutput.write({ store, name, holdBytes }, io, produce);
      const file: DataFile = new DataFile(store, made.ref, (_, reading) =>
        this.explainMissing(file, reading),
      );
      file.held = made.held;
      if (!file.held) this.stored.set(file, io);
      return file;
    } catch (error) {
      this.leftovers.push(name);
      throw error;
    }
  }

  /** Takes a file that was made elsewhere as this writer's. Without `bytes` it is in the store. */
  adopt(ref: FileRef, bytes: Uint8Array | undefined, maker: Io): DataFile {
    const file: DataFile = new DataFile(this.target, ref, (_, io) => this.explainMissing(file, io));
    file.held = bytes;
    if (!bytes) this.stored.set(file, maker);
    return file;
  }

  writeSegment(
    maxDoc: number,
    holdBytes: number,
    io: Io,
    produce: Produce<SegmentOutput>,
  ): Promise<Segment> {
    return this.writeSections("seg", maxDoc, holdBytes, io, produce);
  }

  /** Makes what `Segment.withUpdate` takes. */
  writeUpdate(
    maxDoc: number,
    io: Io,
    produce: Produce<SegmentOutput>,
  ): Promise<Pick<Segment, "file" | "shape">> {
    return this.writeSections("upd", maxDoc, HOLD_UPDATE_BYTES, io, produce);
  }

  /** Keeps `deleteUnused` away from the files that are made with `io`, until `work` has ended. */
  async during(io: Io, work: () => Promise<void>): Promise<void> {
    this.working.add(io);
    await work().finally(() => this.working.delete(io));
  }

  /** Uploads the files that are held in memory, and frees that memory. */
  async store(files: readonly DataFile[], io: Io): Promise<void> {
    const held = [...new Set(files)].filter((file) => file.held);
    if (held.length === 0) return;
    const base = await this.committer.base(io);
    await allEnded(held.map((file) => this.publishFile(file, base, io).then(() => release(file))));
  }

  /**
   * Uploads all that the segments need, side by side, under names that a child of `base` may use.
   */
  async publish(segments: readonly Segment[], base: Manifest, io: Io): Promise<Segment[]> {
    const complete = await allEnded(segments.map((segment) => this.withDeletionsFile(segment, io)));
    const known = namesIn(base);
    const own = complete
      .flatMap((segment) => segment.files)
      .filter((file) => !known.has(file.ref.name));
    await allEnded(own.map((file) => this.publishFile(file, base, io)));
    // The next commit looks up its ids in these segments. Opening them now, while their files are
    // still in memory, saves it a round of requests.
    await allEnded(complete.map((segment) => segment.file.held && segment.openFile(io)));
    return complete;
  }

  /** Whether garbage collection may have deleted the only copy of a file that was made here. */
  mayBeLost(file: DataFile, base: Manifest): boolean {
    return !file.held && this.stored.has(file) && !mayCommit(file.ref.name, base);
  }

  /** Stops tracking the files that `manifest` holds: they belong to the index from now on. */
  committed(manifest: Manifest): void {
    const names = namesIn(manifest);
    for (const file of this.stored.keys()) {
      if (!names.has(file.ref.name)) continue;
      this.stored.delete(file);
      this.committedAt.set(file, manifest.sequence);
      release(file);
    }
  }

  /** Stops tracking all files and deletes none, since a commit of unknown outcome may hold them. */
  abandon(): void {
    this.stored.clear();
  }

  /** Keeps the files readable until the returned function is called. */
  pin(files: readonly DataFile[]): () => Promise<void> {
    this.pins.add(files);
    return async () => {
      if (this.pins.delete(files)) await this.deleteUnwanted(new Io());
    };
  }

  /** Deletes all files but those in use. Garbage collection gets any that this fails to delete. */
  deleteUnused(inUse: readonly DataFile[], io: Io): Promise<void> {
    const kept = new Set(inUse);
    for (const [file, maker] of this.stored) {
      if (kept.has(file) || this.working.has(maker)) continue;
      this.stored.delete(file);
      this.unwanted.add(file);
    }
    return this.deleteUnwanted(io, this.leftovers.splice(0));
  }

  private async deleteUnwanted(io: Io, names: string[] = []): Promise<void> {
    const pinned = new Set([...this.pins].flat());
    for (const file of this.unwanted) {
      if (pinned.has(file)) continue;
      this.unwanted.delete(file);
      names.push(file.ref.name);
    }
    await this.target.delete(names, io).catch(() => {});
  }

  private async writeSections(
    kind: string,
    maxDoc: number,
    holdBytes: number,
    io: Io,
    produce: Produce<SegmentOutput>,
  ): Promise<Segment> {
    let shape: SegmentShape | undefined;
    const file = await this.writeFile(kind, holdBytes, io, async (output) => {
      const out = new SegmentOutput(output, maxDoc);
      await produce(out);
      shape = out.finish();
    });
    return new Segment(file, shape as SegmentShape);
  }

  private async withDeletionsFile(segment: Segment, io: Io): Promise<Segment> {
    const { deletions } = segment;
    if (!deletions?.docs || deletions.file) return segment;
    const parts = deletions.docs.encode(segment.id);
    const file = await this.writeFile("del", HOLD_BYTES, io, (out) => {
      for (const part of parts) out.write(part);
    });
    return new Segment(segment.file, segment.shape, { ...deletions, file }, segment.updates);
  }

  /**
   * Uploads a file unless it is safely in the store. Garbage collection may be deleting a file from
   * an epoch that it has swept, so such a file is uploaded again under a new name.
   */
  private async publishFile(file: DataFile, base: Manifest, io: Io): Promise<void> {
    const old = file.ref;
    const stored = this.stored.has(file);
    if (stored && mayCommit(old.name, base)) {
      // A backup may have been copied over the store since an earlier call uploaded the file.
      if (this.stored.get(file) === io || (await this.isInStore(old, io))) return;
    }
    const ref = { ...old, name: newDataName(base, old.name.slice(-3), this.target.runtime) };
    await this.upload(file, ref, io).catch((error) => {
      this.leftovers.push(ref.name);
      throw error;
    });
    if (stored) this.leftovers.push(old.name);
    file.ref = ref;
    this.stored.set(file, io);
  }

  private isInStore({ name }: FileRef, io: Io): Promise<boolean> {
    return this.target.read(name, io, { offset: 0, length: 1, fresh: true }).then(
      () => true,
      (error) => {
        if (hasCode(error, "unavailable")) throw error;
        return !hasCode(error, "not_found");
      },
    );
  }

  private upload(file: DataFile, ref: FileRef, io: Io): Promise<void> {
    const store = this.target;
    const attempt = () => store.upload(ref.name, file.chunks(io), io);
    return retry(attempt, { attempts: 3, signal: io.signal, runtime: store.runtime });
  }

  private async explainMissing(file: DataFile, io: Io): Promise<void> {
    const { manifestLog } = this.committer;
    const sequence = this.committedAt.get(file);
    if (sequence !== undefined) return manifestLog.explainer(sequence)(file.ref, io);
    if (mayCommit(file.ref.name, await manifestLog.newest(io))) return;
    throw new SnapshotExpiredError(
      `${this.target.location}: garbage collection removed ${file.ref.name}, which this writer had made and no retained ` +
        "commit holds. If its changes are not committed yet, roll back and make them again",
    );
  }
}

const namesIn = (manifest: Manifest) =>
  new Set(manifest.segments.flatMap(filesOf).map((file) => file.name));

/** The memory that the held files take. */
export function heldBytes(files: readonly DataFile[]): number {
  return [...new Set(files)].reduce((sum, file) => sum + (file.held?.length ?? 0), 0);
}

/** Stops holding a file that is in the store. */
function release(file: DataFile): void {
  if (file.held) file.remember(file.held);
  file.held = undefined;
}
