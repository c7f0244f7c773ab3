import { CorruptionError, hasCode, VarveError } from "../util/errors.js";
import type { Sized } from "./cache.js";
import { coalesce, type Range } from "./coalesce.js";
import {
  contentLength,
  type FileRef,
  FRAME_BYTES,
  Framer,
  storedRange,
  unframe,
} from "./frames.js";
import type { Io } from "./io.js";
import { backOff } from "./retry.js";
import type { Store } from "./store.js";

/** A file up to this size costs no more to read whole than in part. */
export const SMALL_FILE_BYTES = 64 * 1024;
const STREAM_CHUNK_BYTES = 512 * FRAME_BYTES;
const DAMAGED_RETRIES = 2;
const MISSING_WAITS_MS = [20, 130, 600];

/**
 * Called when a file that a manifest names is not found. It throws if it knows why, as when the
 * commit has expired. If it returns, the file ought to exist, and the read is tried again.
 */
export type ExplainMissing = (file: FileRef, io: Io) => Promise<void>;

interface Fetching {
  fresh?: boolean;
}

interface Wanted extends Range {
  resolve(frames: { bytes: Uint8Array; offset: number }): void;
  reject(error: unknown): void;
}

/**
 * Reads one immutable data file. Every read is verified against the frame checksums, and
 * neighbouring reads share a request. Offsets count content bytes, without the checksums.
 */
export class DataFile {
  readonly length: number;
  /** The whole stored file, while a writer or a merge holds it in memory. */
  held: Uint8Array | undefined;
  private readonly key: string;
  private readonly batches = new Map<Io, Wanted[]>();

  constructor(
    readonly store: Store,
    /** Changes only when a writer uploads the same bytes under another name. */
    public ref: FileRef,
    private readonly explainMissing?: ExplainMissing,
  ) {
    this.length = contentLength(ref);
    this.key = ref.id + ref.checksum;
  }

  /**
   * Reads and decodes a range, and caches the result. The cache key is the offset alone, so one
   * offset must always come with the same length and decoder.
   */
  load<T extends Sized>(
    offset: number,
    length: number,
    io: Io,
    decode: (bytes: Uint8Array) => T,
  ): T | Promise<T> {
    const { cache } = this.store;
    const key = this.key + offset;
    return (
      cache.get<T>(key) ??
      cache.load(key, io, async () => {
        io.memory?.charge(length, "reads");
        const bytes = await this.read(offset, length, io);
        return this.decoding(() => decode(bytes));
      })
    );
  }

  /**
   * Reads a range without caching it. Ranges asked for with the same `io` in one microtask are
   * coalesced into as few requests as is worthwhile.
   */
  async read(offset: number, length: number, io: Io): Promise<Uint8Array> {
    if (!(offset >= 0 && length >= 0 && offset + length <= this.length)) {
      throw this.damaged(
        `it points at ${length} bytes from offset ${offset}, but holds ${this.length}`,
      );
    }
    const whole =
      this.held ?? (this.ref.length <= SMALL_FILE_BYTES ? await this.whole(io) : undefined);
    if (whole || length === 0) return unframe(whole ?? new Uint8Array(), 0, offset, length);
    const frames = await this.enqueue(storedRange(this.ref, offset, offset + length), io);
    return unframe(frames.bytes, frames.offset, offset, length);
  }

  /** The whole stored file, through the cache. */
  whole(io: Io): Uint8Array | Promise<Uint8Array> {
    return (
      this.held ??
      this.store.cache.load(`${this.key}:whole`, io, () => this.fetch(0, this.ref.length, io))
    );
  }

  /** Leaves a small file that was just written in the cache, so that it is never read back. */
  remember(stored: Uint8Array): void {
    if (stored.length <= SMALL_FILE_BYTES) this.store.cache.set(`${this.key}:whole`, stored);
  }

  /** The stored bytes, from memory if they are there. */
  chunks(io: Io): Iterable<Uint8Array> | AsyncIterable<Uint8Array> {
    const whole = this.held ?? this.store.cache.get<Uint8Array>(`${this.key}:whole`);
    return whole ? [whole] : this.stream(io);
  }

  /**
   * The stored bytes as the store has them now, verified frame by frame and against the manifest's
   * checksum.
   */
  async *stream(io: Io): AsyncGenerator<Uint8Array> {
    const { length, checksum, id } = this.ref;
    const framer = new Framer(id);
    for (let offset = 0; offset < length; offset += STREAM_CHUNK_BYTES) {
      const chunk = await this.fetch(offset, Math.min(STREAM_CHUNK_BYTES, length - offset), io, {
        fresh: true,
      });
      framer.tally(chunk);
      if (offset + chunk.length === length && framer.checksum !== checksum) {
        throw this.damaged(`its checksum is ${framer.checksum}, expected ${checksum}`);
      }
      yield chunk;
    }
  }

  /** Runs a decoder, and turns any error that it throws into a `CorruptionError` for this file. */
  decoding<T>(decode: () => T): T {
    try {
      return decode();
    } catch (error) {
      if (error instanceof VarveError || !(error instanceof Error)) throw error;
      throw this.damaged(error.message, error);
    }
  }

  damaged(problem: string, cause?: unknown): CorruptionError {
    return new CorruptionError(this.ref.name, problem, { location: this.store.location, cause });
  }

  private enqueue(range: Range, io: Io): Promise<{ bytes: Uint8Array; offset: number }> {
    return new Promise((resolve, reject) => {
      const wanted = { ...range, resolve, reject };
      if (this.batches.get(io)?.push(wanted)) return;
      const batch = [wanted];
      this.batches.set(io, batch);
      queueMicrotask(() => {
        this.batches.delete(io);
        for (const { offset, length, parts } of coalesce(batch)) {
          const frames = this.fetch(offset, length, io).then((bytes) => ({ bytes, offset }));
          for (const part of parts) frames.then(part.resolve, part.reject);
        }
      });
    });
  }

  /**
   * Reads and verifies a stored range of whole frames, bypassing the memory cache. `fresh` also
   * bypasses a disk cache.
   */
  fetch(offset: number, length: number, io: Io, how: Fetching = {}): Promise<Uint8Array> {
    const own = () => this.fetchFromStore(offset, length, io, how);
    return this.store.fallback?.read(this.ref, { offset, length }, io, own) ?? own();
  }

  /** Retries short reads and "not found": a store may cut an answer short, or serve a stale 404. */
  private async fetchFromStore(
    offset: number,
    length: number,
    io: Io,
    how: Fetching,
  ): Promise<Uint8Array> {
    const { store } = this;
    for (let damaged = 0, missing = 0; ; ) {
      const { name, id } = this.ref;
      try {
        const bytes = await store.read(name, io, {
          ...how,
          offset,
          length,
          fresh: how.fresh || damaged > 0,
        });
        if (bytes.length !== length)
          throw this.damaged(`a read of ${length} bytes at ${offset} gave ${bytes.length}`);
        new Framer(id, offset).verify(bytes, name, store.location);
        return bytes;
      } catch (error) {
        io.signal?.throwIfAborted();
        if (hasCode(error, "not_found")) {
          // A writer has uploaded the file again meanwhile, and may have deleted this name.
          if (name !== this.ref.name) continue;
          await this.explainMissing?.(this.ref, io);
          if (missing === MISSING_WAITS_MS.length) throw this.damaged("it is missing", error);
          await store.runtime.sleep(MISSING_WAITS_MS[missing++], io.signal);
        } else if (hasCode(error, "corrupt") && damaged < DAMAGED_RETRIES) {
          await backOff(store.runtime, damaged++, io.signal);
        } else throw error;
      }
    }
  }
}
