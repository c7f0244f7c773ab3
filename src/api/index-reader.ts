import { publicSchema } from "../analysis/revisions.js";
import type { CheckReport } from "../check/check.js";
import { bytesHeld, type Keys, keysOf, segmentsUnder } from "../reader/leaf-view.js";
import { numDocsOf, type Reader } from "../reader/reader.js";
import type { Covariant } from "../schema/document-types.js";
import type { Fields, Schema } from "../schema/schema.js";
import type { Abortable } from "../store/directory.js";
import { Io } from "../store/io.js";
import { InvalidInputError } from "../util/errors.js";
import { ABORTABLE, checkOptions } from "../util/options.js";
import { allEnded } from "../util/promises.js";
import { Searchable } from "./searchable.js";

/** Keeps a reader open until it is released. */
export interface ReaderReference extends AsyncDisposable {
  /** Gives this reference up. A second call does nothing. */
  release(): Promise<void>;
}

/** A reader's memory, in bytes. */
export interface ReaderMemory {
  /** What stays in memory while the reader is open: term indexes, block maps, deletions. */
  heldBytes: number;
  /** The size of its index's cache, which all readers of that index share and `cacheMb` bounds. */
  cacheBytes: number;
}

/** An IndexReader of any schema. */
export interface AnyReader extends Omit<IndexReader, keyof Searchable | "refresh"> {}

/**
 * A set of documents that never changes: a snapshot, a writer's uncommitted state, or a composition
 * of those. It counts its references, and is closed when the last one is released.
 */
export abstract class IndexReader<S extends Schema = Schema>
  extends Searchable<S>
  implements AsyncDisposable
{
  /** Has no value. It makes a typed reader assignable to an untyped one. */
  declare protected readonly schemaType?: Covariant<S>;
  readonly #location: string;
  readonly #closeListeners = new Set<() => unknown>();
  readonly #own: ReaderReference;
  #reader: Reader | undefined;
  #references = 0;
  /** The requests that opening took. The first read reports them with its own. */
  #opening: Io | undefined;

  /** @internal The reader's leaves must have been opened. */
  constructor(reader: Reader, opening?: Io) {
    super();
    this.#location = reader.location;
    this.#reader = reader;
    this.#opening = opening;
    this.#own = this.retain();
  }

  /** @internal Throws if this is closed. */
  get reader(): Reader {
    if (!this.#reader) throw new InvalidInputError(`${this.#location}: the ${this.noun} is closed`);
    return this.#reader;
  }

  /** The fields that can be searched. */
  get schema(): Fields {
    return publicSchema(this.reader.fields);
  }

  /** How many live documents there are. Needs no I/O. */
  get numDocs(): number {
    return numDocsOf(this.reader);
  }

  /**
   * A key for caches that ignore deletions. Two readers have the same key if they hold the same
   * documents and values under the same numbers.
   */
  get contentKey(): string {
    return this.#key("contentKey");
  }

  /** A key for caches of results. Two readers have the same key if they give the same answers. */
  get cacheKey(): string {
    return this.#key("cacheKey");
  }

  /** The memory that this reader uses. Needs no I/O. */
  get memory(): ReaderMemory {
    const { leaves } = this.reader;
    const caches = new Set(segmentsUnder(leaves).map(({ file }) => file.store.cache));
    return {
      heldBytes: bytesHeld(leaves),
      cacheBytes: [...caches].reduce((sum, cache) => sum + cache.byteLength, 0),
    };
  }

  /**
   * 1 from opening until `close`, plus the references that have not been released. At 0 the reader
   * is closed.
   */
  get refCount(): number {
    return this.#references;
  }

  /** Keeps the reader usable, even after `close`, until the reference is released. */
  retain(): ReaderReference {
    this.ensureOpen();
    this.#references++;
    let released: Promise<void> | undefined;
    const release = () => {
      released ??= this.#release();
      return released;
    };
    return { release, [Symbol.asyncDispose]: release };
  }

  /**
   * Calls `listener` once, when the last reference is released: for example to drop what was cached
   * under `cacheKey`. That release waits for it, and fails if it throws. Returns a function that
   * removes the listener.
   */
  onClose(listener: () => unknown): () => void {
    this.ensureOpen();
    if (typeof listener !== "function") throw new InvalidInputError("onClose takes a function");
    const call = async () => listener();
    this.#closeListeners.add(call);
    return () => void this.#closeListeners.delete(call);
  }

  /** Whether `refresh` would show nothing new. Asks the store. */
  async isCurrent(options?: Abortable): Promise<boolean> {
    return this.isNewest(this.call("isCurrent", options));
  }

  /**
   * Opens a new reader of the newest state, and reads only what has changed. This reader stays open
   * and unchanged.
   *
   * @example
   * if (!(await snapshot.isCurrent())) {
   *   await using newer = await snapshot.refresh();
   *   console.log(newer.numDocs);
   * }
   */
  async refresh(options?: Abortable): Promise<this> {
    const io = this.call("refresh", options);
    return this.#whileOpen(() => this.reopen(io) as Promise<this>);
  }

  /**
   * Verifies every checksum and structure of the segments under this reader. Damage is reported,
   * not thrown.
   */
  async check(options?: Abortable): Promise<CheckReport> {
    const io = this.call("check", options);
    return this.#whileOpen(() => this.verify(io));
  }

  /**
   * Closes the reader, unless a reference from `retain` is still held. Calls that are under way
   * finish, and a second `close` does nothing.
   */
  close(): Promise<void> {
    return this.#own.release();
  }

  /** Calls `close`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  ensureOpen(): void {
    void this.reader;
  }

  /** @internal Checks the options of a call that takes only a signal, and begins it. */
  call(name: string, options: Abortable | undefined): Io {
    checkOptions(name, options, ABORTABLE);
    this.ensureOpen();
    // The reader that `refresh` opens may be asked for a trace of its first search.
    return new Io(options?.signal, name === "refresh");
  }

  /** @internal */
  begin(options: (Abortable & { trace?: boolean }) | undefined): Io {
    this.ensureOpen();
    const io = new Io(options?.signal, options?.trace);
    if (this.#opening) io.continueFrom(this.#opening);
    this.#opening = undefined;
    return io;
  }

  /** @internal */
  withReader<T>(_io: Io, read: (reader: Reader) => Promise<T>): Promise<T> {
    return read(this.reader);
  }

  /** @internal The word for this reader in error messages. */
  protected get noun(): string {
    return "reader";
  }

  /** @internal */
  abstract isNewest(io: Io): Promise<boolean>;

  /** @internal Opens the newest state as a reader of the same class. */
  abstract reopen(io: Io): Promise<AnyReader>;

  /** @internal */
  abstract verify(io: Io): Promise<CheckReport>;

  /** @internal Called once, when the last reference is released. */
  protected async dispose(): Promise<void> {}

  #key(kind: keyof Keys): string {
    const { leaves, fields } = this.reader;
    return JSON.stringify([leaves.map((leaf) => keysOf(leaf)[kind]), fields]);
  }

  async #whileOpen<T>(work: () => Promise<T>): Promise<T> {
    const reference = this.retain();
    try {
      return await work();
    } finally {
      await reference.release();
    }
  }

  async #release(): Promise<void> {
    if (--this.#references > 0) return;
    this.#reader = undefined;
    const listeners = [...this.#closeListeners];
    this.#closeListeners.clear();
    await allEnded([...listeners.map((listener) => listener()), this.dispose()]);
  }
}
