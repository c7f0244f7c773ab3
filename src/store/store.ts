import { hasCode } from "../util/errors.js";
import type { Runtime } from "../util/runtime.js";
import type { Cache } from "./cache.js";
import type { Range } from "./coalesce.js";
import type { Directory, ReadOptions } from "./directory.js";
import type { FileRef } from "./frames.js";
import type { Io } from "./io.js";

/** Replicas that hold the same data files, for reads that this store cannot serve. */
export interface Fallback {
  /** Returns a stored range, verified. `own` reads it from this store. */
  read(file: FileRef, range: Range, io: Io, own: () => Promise<Uint8Array>): Promise<Uint8Array>;
}

/**
 * The engine's handle on a Directory. Everything above this folder does its I/O through a Store,
 * which counts each request in the caller's `Io` and carries the index's cache and clock.
 *
 * `DataFile` reads verified ranges through it, and `FileOutput` writes data files to it. The
 * adapters implement the `Directory` beneath it.
 */
export class Store {
  readonly location: string;
  fallback: Fallback | undefined;

  constructor(
    readonly directory: Directory,
    readonly cache: Cache,
    readonly runtime: Runtime,
  ) {
    this.location = directory.location ?? "the directory";
  }

  read(name: string, io: Io, range?: Omit<ReadOptions, "signal">): Promise<Uint8Array> {
    return io.request("read", name, async (moved) => {
      const bytes = await this.directory.read(name, { ...range, signal: io.signal });
      moved(bytes.length);
      return bytes;
    });
  }

  /** Returns `undefined` if the store says "not found". That answer may be stale. */
  readIfPresent(name: string, io: Io): Promise<Uint8Array | undefined> {
    return this.read(name, io).catch((error) => {
      if (hasCode(error, "not_found")) return undefined;
      throw error;
    });
  }

  create(name: string, bytes: Uint8Array, io: Io): Promise<void> {
    return io.request("create", name, (moved) => {
      moved(bytes.length);
      return this.directory.create(name, bytes, { signal: io.signal });
    });
  }

  upload(
    name: string,
    chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    io: Io,
  ): Promise<void> {
    return io.request("upload", name, (moved) => {
      async function* counted() {
        for await (const chunk of chunks) {
          moved(chunk.length);
          yield chunk;
        }
      }
      return this.directory.upload(name, counted(), { signal: io.signal });
    });
  }

  /**
   * Lists names up to and including the first one for which `enough` is true. Counts as one
   * request.
   */
  list(
    prefix: string,
    io: Io,
    enough?: (name: string) => boolean | Promise<boolean>,
  ): Promise<string[]> {
    return io.request("list", prefix, async () => {
      const names: string[] = [];
      for await (const name of this.directory.list(prefix, { signal: io.signal })) {
        names.push(name);
        if (await enough?.(name)) break;
      }
      return names;
    });
  }

  async delete(names: readonly string[], io: Io): Promise<void> {
    if (names.length > 0)
      await io.request("delete", names[0], () =>
        this.directory.delete(names, { signal: io.signal }),
      );
  }
}
