import { abortable } from "../util/promises.js";
import type { Io } from "./io.js";

/** A value that reports how many bytes of memory it holds. */
export interface Sized {
  readonly byteLength: number;
}

interface Loading {
  readonly value: Promise<Sized>;
  readonly owner: Io;
  /** What each other call that shares the load is waiting for. */
  waiting?: Map<Io, Promise<Sized>>;
}

interface Entry {
  readonly value: Sized;
  readonly bytes: number;
  used: boolean;
}

/** What an entry costs besides its value: the key, the map's slot and a typed array's headers. */
const ENTRY_OVERHEAD = 400;

/**
 * An in-memory cache of verified parts of immutable files, bounded in bytes. Eviction uses the
 * second-chance (clock) algorithm, so a hit costs one map lookup and one flag write.
 */
export class Cache {
  readonly capacity: number;
  private readonly loading = new Map<string, Loading>();
  private contents = { entries: new Map<string, Entry>(), held: 0 };

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  get byteLength(): number {
    return this.contents.held;
  }

  /** A key always stands for the same value, so the caller knows its type `T`. */
  get<T extends Sized>(key: string): T | undefined {
    const entry = this.contents.entries.get(key);
    if (entry) entry.used = true;
    return entry?.value as T | undefined;
  }

  set(key: string, value: Sized): void {
    const bytes = value.byteLength + ENTRY_OVERHEAD;
    if (bytes > this.capacity || this.contents.entries.has(key)) return;
    for (const [oldKey, old] of this.contents.entries) {
      if (this.contents.held + bytes <= this.capacity) break;
      this.contents.entries.delete(oldKey);
      if (old.used) this.contents.entries.set(oldKey, old);
      else this.contents.held -= old.bytes;
      old.used = false;
    }
    this.contents.entries.set(key, { value, bytes, used: false });
    this.contents.held += bytes;
  }

  /**
   * Returns the cached value, or fetches it. Concurrent calls for one key share a fetch. If the
   * call that started the fetch is aborted, the others fetch again rather than fail with it.
   */
  load<T extends Sized>(key: string, io: Io, fetch: () => Promise<T>): T | Promise<T> {
    const cached = this.get<T>(key);
    if (cached) return cached;
    const shared = this.loading.get(key);
    if (shared) {
      // A call may want one value thousands of times, and waits for it with one promise.
      const waiting = shared.owner === io ? shared.value : shared.waiting?.get(io);
      if (waiting) return waiting as Promise<T>;
      const value = abortable(shared.value as Promise<T>, io.signal).catch((error) => {
        const ownerStopped = shared.owner.signal?.aborted || shared.owner.memory?.failure;
        if (io.signal?.aborted || io.memory?.failure || !ownerStopped) throw error;
        return this.load(key, io, fetch);
      });
      shared.waiting ??= new Map();
      shared.waiting.set(io, value);
      return value;
    }
    const value = fetch()
      .then((loaded) => {
        this.set(key, loaded);
        return loaded;
      })
      .finally(() => this.loading.delete(key));
    this.loading.set(key, { value, owner: io });
    return value;
  }

  /**
   * A cache with the same entries and the same bound, whose calls share no fetch with this one's.
   * It is for runtimes in which one request must not wait for the I/O of another.
   */
  view(): Cache {
    const view = new Cache(this.capacity);
    view.contents = this.contents;
    return view;
  }

  /** Keeps later calls from waiting for the fetches that are under way now. */
  forgetLoads(): void {
    this.loading.clear();
  }

  clear(): void {
    this.contents.entries.clear();
    this.contents.held = 0;
  }
}
