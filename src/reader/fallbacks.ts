import pLimit from "p-limit";
import { type CommitRef, findCommit, lookBack, retainedCommits } from "../commit/history.js";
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
import { inTurn } from "../util/in-turn.js";
import type { Runtime } from "../util/runtime.js";

/** For this long after a store has failed, the others are asked first. */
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

/** Another copy of the index. It is not opened until a read needs it. */
class Standby {
  readonly manifestLog: ManifestLog;
  /** The files that a recent search did not find here. */
  private readonly lacking: Recent;
  private files = new Map<string, FileRef>();
  /** One search at a time: the first one usually finds the files of all the reads that wait. */
  private readonly searches = pLimit(1);

  constructor(store: Store) {
    this.manifestLog = new ManifestLog(store);
    this.lacking = new Recent(store.runtime, SEARCH_AGAIN_MS);
  }

  async read(file: FileRef, { offset, length }: Range, io: Io): Promise<Uint8Array | undefined> {
    const copy =
      this.files.get(keyOf(file)) ??
      (await inTurn(this.searches, io.signal, () => this.find(file, io)));
    try {
      return copy && (await new DataFile(this.manifestLog.store, copy).fetch(offset, length, io));
    } catch (error) {
      // This copy may have been collected, and the file be there under another name.
      if (hasCode(error, "corrupt")) this.files.delete(keyOf(file));
      throw error;
    }
  }

  private async find(file: FileRef, io: Io): Promise<FileRef | undefined> {
    const { manifestLog } = this;
    const key = keyOf(file);
    if (this.files.has(key) || this.lacking.has(key)) return this.files.get(key);
    try {
      const head = await newestOf(manifestLog, io);
      const search = { wanted: [file], depth: SEARCH_DEPTH };
      if (head) this.files = await retainedFiles(manifestLog, head, search, io);
      return this.files.get(key);
    } finally {
      if (!this.files.has(key) && !io.signal?.aborted) this.lacking.add(key);
    }
  }
}

/**
 * Whether a commit of another copy is in the history of `own`. Copies part only where one of them
 * is promoted, and every later manifest of that copy records the promotion as a timeline.
 */
function isAncestor(other: Manifest, own: Manifest): boolean {
  const { generation } = other.commit;
  const promotionsOf = ({ timelines = [] }: Manifest) =>
    timelines.flatMap((timeline) => (timeline.generation < generation ? timeline.id : [])).join();
  return (
    other.index === own.index &&
    generation <= own.commit.generation &&
    promotionsOf(other) === promotionsOf(own)
  );
}

/** Reads an index's files and history from its replicas when its own store cannot give them. */
export class Fallbacks implements Fallback {
  private readonly standbys: readonly Standby[];
  /**
   * Recent failures. The key is the number of a store that was down, where the index's own is 0,
   * or that number and the key of a file that could not be read there.
   */
  private readonly failing: Recent;

  private constructor(
    readonly manifestLog: ManifestLog,
    others: readonly Store[],
  ) {
    this.standbys = others.map((store) => new Standby(store));
    this.failing = new Recent(manifestLog.store.runtime, AVOID_MS);
    manifestLog.store.fallback = this;
  }

  /**
   * Opens the index in `own`. If that store is down, the first of `others` that has an index is
   * opened in its place, for reading only.
   */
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

  /** A replica's copy of the commit `at`, which is a generation or one of the tags of `head`. */
  findCopy(
    at: CommitRef,
    head: Manifest,
    io: Io,
  ): Promise<{ manifest: Manifest; manifestLog: ManifestLog } | undefined> {
    // A replica may lack some commits, so it cannot tell which was the newest at a given time.
    const generation = typeof at === "string" ? head.tags[at]?.generation : at;
    return this.askStandbys(io, async (manifestLog, newest) => {
      if (typeof generation !== "number") return undefined;
      const manifest = await lookBack(manifestLog, newest, io, (from, read) =>
        findCommit(from, read, generation, manifestLog.store.location),
      );
      return isAncestor(manifest, head) ? { manifest, manifestLog } : undefined;
    });
  }

  /** The commits before `last` that the first reachable replica has, newest first. */
  commitsBefore(last: Manifest, io: Io): Promise<AsyncGenerator<Manifest> | undefined> {
    async function* earlier(manifestLog: ManifestLog, newest: Manifest) {
      for await (const manifest of retainedCommits(manifestLog, newest, io)) {
        const isEarlier = manifest.commit.generation < last.commit.generation;
        if (isEarlier && isAncestor(manifest, last)) yield manifest;
      }
    }
    return this.askStandbys(io, async (manifestLog, newest) =>
      newest.index === last.index ? earlier(manifestLog, newest) : undefined,
    );
  }

  /** The first answer that a replica gives. One that fails is passed over. */
  private async askStandbys<T>(
    io: Io,
    ask: (manifestLog: ManifestLog, newest: Manifest) => Promise<T | undefined>,
  ): Promise<T | undefined> {
    for (const { manifestLog } of this.standbys) {
      try {
        const newest = await newestOf(manifestLog, io);
        const answer = newest && (await ask(manifestLog, newest));
        if (answer) return answer;
      } catch {
        io.signal?.throwIfAborted();
      }
    }
    return undefined;
  }

  async read(
    file: FileRef,
    range: Range,
    io: Io,
    own: () => Promise<Uint8Array>,
  ): Promise<Uint8Array> {
    const { failing } = this;
    const reads = [own, ...this.standbys.map((standby) => () => standby.read(file, range, io))];
    const fileAt = (store: number) => `${store} ${keyOf(file)}`;
    const avoided = (store: number) =>
      Number(failing.has(`${store}`) || failing.has(fileAt(store)));
    let failure: unknown;
    for (const store of [...reads.keys()].sort((a, b) => avoided(a) - avoided(b))) {
      try {
        const bytes = await reads[store]();
        if (bytes) return bytes;
      } catch (error) {
        io.signal?.throwIfAborted();
        if (store === 0 && !hasCode(error, "unavailable", "corrupt", "denied", "expired"))
          throw error;
        if (store === 0) failure = error;
        failing.add(hasCode(error, "unavailable") ? `${store}` : fileAt(store));
      }
    }
    throw failure;
  }
}

/** A fallback may be writable, and a commit that went there would make the two copies diverge. */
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
