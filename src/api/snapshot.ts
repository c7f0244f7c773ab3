import type { CommitReader } from "../reader/commit-reader.js";
import type { Reader } from "../reader/reader.js";
import type { Schema } from "../schema/schema.js";
import type { Abortable } from "../store/directory.js";
import { InvalidInputError } from "../store/errors.js";
import { Io, type IoStats } from "../store/io.js";
import { ABORTABLE, checkOptions } from "../store/options.js";
import type { IndexCore } from "./core.js";
import { type IndexInfo, indexInfo } from "./info.js";
import { Searchable } from "./searchable.js";

/** One commit of an index. It never changes, whatever is written afterwards. */
export class Snapshot<S extends Schema = Schema> extends Searchable<S> implements AsyncDisposable {
  /** The commit's generation. */
  readonly generation: number;
  readonly #core: IndexCore;
  #reader: CommitReader | undefined;
  /** The requests that opening took. The first read reports them with its own. */
  #opening: IoStats | undefined;

  /** @internal */
  constructor(core: IndexCore, reader: CommitReader, opening: IoStats) {
    super();
    this.generation = reader.manifest.commit.generation;
    this.#core = core;
    this.#reader = reader;
    this.#opening = opening;
  }

  /** What the commit holds. Needs no I/O. */
  get info(): IndexInfo {
    return indexInfo(this.reader.manifest, this.#core.chain.trusted ?? this.reader.manifest);
  }

  /** @internal */
  get reader(): CommitReader {
    if (!this.#reader) throw new InvalidInputError(`${this.#core.location}: the snapshot is closed`);
    return this.#reader;
  }

  /** Whether this is still the newest commit. Asks the store. */
  async isCurrent(options?: Abortable): Promise<boolean> {
    checkOptions("isCurrent", options, ABORTABLE);
    return (await this.#core.chain.newest(new Io(options?.signal))).commit.id === this.reader.manifest.commit.id;
  }

  /** A new snapshot of the newest commit, for which only what is new is read. This one stays open and as it is. */
  async refresh(options?: Abortable): Promise<Snapshot<S>> {
    checkOptions("refresh", options, ABORTABLE);
    const io = new Io(options?.signal);
    return new Snapshot(this.#core, await this.#core.open(undefined, io), io.stats);
  }

  /** Lets go of the snapshot's memory. Calls that are under way finish. */
  async close(): Promise<void> {
    this.#reader = undefined;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  begin(options: (Abortable & { trace?: boolean }) | undefined): Io {
    const io = new Io(options?.signal, options?.trace);
    if (this.#opening) io.continueFrom(this.#opening);
    this.#opening = undefined;
    return io;
  }

  /** @internal */
  withReader<T>(_io: Io, read: (reader: Reader) => Promise<T>): Promise<T> {
    return read(this.reader);
  }
}
