/** Accepted by every call that does I/O. */
export interface Abortable {
  /** Stops the call, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** The part of an object to read. Without `length`, the read runs to the object's end. */
export interface ReadOptions extends Abortable {
  /** The first byte to read. The default is 0. */
  offset?: number;
  /** How many bytes to read. */
  length?: number;
  /**
   * Bypasses caches. A Directory that keeps copies must not answer from one, as it may be damaged.
   */
  fresh?: boolean;
}

/**
 * The storage that an index lives in: a flat set of named, immutable objects. It has no length,
 * exists, rename, overwrite or lock operation, so the engine cannot come to depend on one.
 *
 * Names are relative paths with `/` between their parts. Failures are told apart by the `code` of a
 * `VarveError`.
 */
export interface Directory {
  /** Identifies the Directory in error messages. It must not contain credentials. */
  readonly location?: string;
  /**
   * Returns exactly the bytes asked for. Fails with `not_found` if there is no such object, and
   * with `corrupt` if the object ends before the range does.
   */
  read(name: string, options?: ReadOptions): Promise<Uint8Array>;
  /**
   * Atomic and durable: the whole object appears or none does. Fails with `conflict` if the name is
   * taken. A request that may have reached the store is never sent again: the call fails with
   * `unavailable`, and the object may yet appear.
   */
  create(name: string, bytes: Uint8Array, options?: Abortable): Promise<void>;
  /**
   * Streams a large object, which appears whole or not at all. Varve never uploads different bytes
   * under one name, but the upload must replace an existing object, which may be damaged. The
   * caller may reuse a chunk's memory as soon as the next chunk is asked for.
   */
  upload(name: string, chunks: AsyncIterable<Uint8Array>, options?: Abortable): Promise<void>;
  /**
   * Lists the names that start with `prefix`, ascending, page by page. The listing may be stale.
   */
  list(prefix: string, options?: Abortable): AsyncIterable<string>;
  /** Removes objects. A name that is not there is no error. */
  delete(names: readonly string[], options?: Abortable): Promise<void>;
}
