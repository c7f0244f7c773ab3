import type { Manifest } from "../commit/manifest.js";
import { ManifestLog, newestOf } from "../commit/manifest-log.js";
import { keyOf, retainedFiles, SEARCH_DEPTH } from "../commit/retained-files.js";
import type { Range } from "../store/coalesce.js";
import { DataFile } from "../store/data-file.js";
import type { Directory } from "../store/directory.js";
import type { FileRef } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { type Fallback, Store } from "../store/store.js";
import { DeniedError, hasCode } from "../util/errors.js";
import { abortable } from "../util/promises.js";
import type { Runtime } from "../util/runtime.js";

/** For this long after a failure, other places are asked first. */
const AVOID_MS = 10_000;
/** A replica that lacks a file is not searched for it again within this time. */
const SEARCH_AGAIN_MS = 1000;

/** Keys that are remembered for a while. */
class Recent {
  private readonly since = new Map<string, number>();

  constructor(
    private readonly runtime: Runtime,
    private readonly lastsMs: number,
  ) {}

  add(key: string): void {
    for (const known of this.since.keys()) if (!this.has(known)) this.since.delete(known);
    this.since.set(key, this.runtime.now());
  }

  has(key: string): boolean {
    return (
      Math.abs(this.runtime.now() - (this.since.get(key) ?? Number.NEGATIVE_INFINITY)) <
      this.lastsMs
    );
  }
}

/** Another copy of the index, which is not opened until a read needs it. */
class Standby {
  private readonly manifestLog: ManifestLog;
  private readonly lacking: Recent;
  private files = new Map<string, FileRef>();
  /** One search at a time, since the reads that fail together are mostly answered by the first. */
  private searching: Promise<unknown> = Promise.resolve();

  constructor(store: Store) {
    this.manifestLog = new ManifestLog(store);
    this.lacking = new Recent(store.runtime, SEARCH_AGAIN_MS);
  }

  async read(file: FileRef, { offset, length }: Range, io: Io): Promise<Uint8Array | undefined> {
    const copy = this.files.get(keyOf(file)) ?? (await this.find(file, io));
    try {
      return copy && (await new DataFile(this.manifestLog.store, copy).fetch(offset, length, io));
    } catch (error) {
      // This copy may have been collected, and the file be there under another name.
      if (hasCode(error, "corrupt")) this.files.delete(keyOf(file));
      throw error;
    }
  }

  private find(file: FileRef, io: Io): Promise<FileRef | undefined> {
    const key = keyOf(file);
    const search = async () => {
      if (this.files.has(key) || this.lacking.has(key)) return this.files.get(key);
      try {
        const head = await newestOf(this.manifestLog, io);
        if (head)
          this.files = await retainedFiles(
            this.manifestLog,
            head,
            { wanted: [file], depth: SEARCH_DEPTH },
            io,
          );
        return this.files.get(key);
      } finally {
        if (!this.files.has(key) && !io.signal?.aborted) this.lacking.add(key);
      }
    };
    const found = this.searching.then(search);
    this.searching = found.catch(() => {});
    return abortable(found, io.signal);
  }
}

/** Reads the files of an index's own commits from its replicas when its store cannot give them. */
export class Fallbacks implements Fallback {
  private readonly standbys: readonly Standby[];
  /** A place's number, where the index's own store is 0, when it was down. With a file's key, when that failed there. */
  private readonly failing: Recent;

  private constructor(
    readonly manifestLog: ManifestLog,
    others: readonly Store[],
  ) {
    this.standbys = others.map((store) => new Standby(store));
    this.failing = new Recent(manifestLog.store.runtime, AVOID_MS);
    manifestLog.store.fallback = this;
  }

  /** Opens the index in `own`. If that store is down, the first of `others` that has an index stands in, for reading. */
  static async open(own: Store, others: readonly Directory[], io: Io): Promise<Fallbacks> {
    const stores = [
      own,
      ...others.map((other) => new Store(readOnly(other, own.location), own.cache, own.runtime)),
    ];
    let outage: unknown;
    for (const store of stores) {
      const manifestLog = new ManifestLog(store);
      try {
        // The manifest is witnessed now, while the store can still say so.
        if (!(await newestOf(manifestLog, io)) && store !== own) continue;
        return new Fallbacks(
          manifestLog,
          stores.slice(1).filter((other) => other !== store),
        );
      } catch (error) {
        if (store === own ? !hasCode(error, "unavailable") : io.signal?.aborted) throw error;
        outage ??= error;
      }
    }
    throw outage;
  }

  /** The newest manifest, or while the store is down, the newest that it has shown. */
  async newest(io: Io): Promise<Manifest> {
    const { manifestLog } = this;
    if (manifestLog.trusted && this.failing.has("0")) return manifestLog.trusted;
    try {
      return await manifestLog.newest(io);
    } catch (error) {
      if (!manifestLog.trusted || !hasCode(error, "unavailable")) throw error;
      this.failing.add("0");
      return manifestLog.trusted;
    }
  }

  async read(
    file: FileRef,
    range: Range,
    io: Io,
    own: () => Promise<Uint8Array>,
  ): Promise<Uint8Array> {
    const { failing } = this;
    const reads = [own, ...this.standbys.map((standby) => () => standby.read(file, range, io))];
    const fileAt = (place: number) => `${place} ${keyOf(file)}`;
    const avoided = (place: number) =>
      Number(failing.has(`${place}`) || failing.has(fileAt(place)));
    let failure: unknown;
    for (const place of [...reads.keys()].sort((a, b) => avoided(a) - avoided(b))) {
      try {
        const bytes = await reads[place]();
        if (bytes) return bytes;
      } catch (error) {
        io.signal?.throwIfAborted();
        if (place === 0 && !hasCode(error, "unavailable", "corrupt", "denied", "expired"))
          throw error;
        if (place === 0) failure = error;
        failing.add(hasCode(error, "unavailable") ? `${place}` : fileAt(place));
      }
    }
    throw failure;
  }
}

/** A fallback may be a writable copy, and a commit that went there in an outage would make the two diverge. */
function readOnly(directory: Directory, own: string): Directory {
  const refuse = async () => {
    throw new DeniedError(
      `${own} was down when the index was opened, and its fallback is only read. Open the index again to write`,
    );
  };
  return {
    location: directory.location,
    read: (name, options) => directory.read(name, options),
    list: (prefix, options) => directory.list(prefix, options),
    create: refuse,
    upload: refuse,
    delete: refuse,
  };
}
