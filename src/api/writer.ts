import type { BitSet } from "../codec/bit-set.js";
import { COMMIT_RULES, type CommitOptions } from "../commit/guarded.js";
import { type ExclusiveOptions, Lease } from "../commit/lease.js";
import type { DocumentInput } from "../schema/document-types.js";
import type { Schema } from "../schema/schema.js";
import type { Query } from "../search/query/query.js";
import type { Segment } from "../segment/segment.js";
import type { Abortable } from "../store/directory.js";
import { Io } from "../store/io.js";
import { DURATION } from "../util/duration.js";
import { InvalidInputError } from "../util/errors.js";
import { ABORTABLE, checkOptions, is, isRecord, type Rules, rule } from "../util/options.js";
import { idsByNumber } from "../writer/edits/by-number.js";
import type { FieldValues } from "../writer/edits/patch.js";
import type { CommitResult, IndexWriter } from "../writer/index-writer.js";
import { checkForceMerge, type ForceMergeOptions } from "../writer/merge/forced.js";
import { SETTINGS_RULES, type WriterSettings } from "../writer/settings.js";
import { addSources, type IndexSource } from "./add-indexes.js";
import type { IndexCore } from "./core.js";
import type { IndexReader } from "./index-reader.js";
import { openWriter } from "./open-writer.js";
import { WriterReader } from "./writer-reader.js";

/** A setting that is left out comes from the `writer` option of `openIndex`. */
export interface WriterOptions extends WriterSettings, Abortable {
  /** Starts afresh: the first commit drops all earlier documents, and sets the schema given to `openIndex`. */
  replace?: boolean;
  /** Keeps all other writers out until this one is closed. They fail with `conflict`. */
  exclusive?: boolean | ExclusiveOptions;
}

export const WRITER_RULES: Rules<WriterOptions> = {
  ...ABORTABLE,
  ...SETTINGS_RULES,
  replace: is.boolean,
  exclusive: rule(
    "true, false or an object",
    (value) => typeof value === "boolean" || isRecord(value),
  ),
};

/** Takes changes in bulk, and makes them visible all at once when it commits. */
export class Writer<S extends Schema = Schema> implements AsyncDisposable {
  readonly #core: IndexCore;
  readonly #lease: Lease | undefined;
  #writer: IndexWriter | undefined;
  #closing: Promise<void> | undefined;

  private constructor(core: IndexCore, writer: IndexWriter, lease: Lease | undefined) {
    this.#core = core;
    this.#writer = writer;
    this.#lease = lease;
  }

  /** @internal */
  static async open<S extends Schema>(
    core: IndexCore,
    options: WriterOptions,
    io: Io,
  ): Promise<Writer<S>> {
    const exclusive = options.exclusive === true ? {} : options.exclusive || undefined;
    checkOptions("exclusive", exclusive, { wait: DURATION, lease: DURATION });
    const lease = exclusive && (await Lease.acquire(core.manifestLog, exclusive, io));
    try {
      return new Writer(core, await openWriter(core, options, lease), lease);
    } catch (error) {
      await lease?.release(io);
      throw error;
    }
  }

  /** The bytes of memory held now: buffered documents, deletes and updates, small unsaved files, and merges. */
  get ramBytesUsed(): number {
    return this.#writer?.ramBytesUsed ?? 0;
  }

  /** How many documents have been put since the last flush. */
  get bufferedDocs(): number {
    return this.#writer?.bufferedDocs ?? 0;
  }

  /** How many ids and queries have been given to delete, undelete or update since the last flush. */
  get bufferedDeletes(): number {
    return this.#writer?.bufferedDeletes ?? 0;
  }

  /** Inserts a document, or replaces the one with its id, and returns that id. Await it, so that flushes can keep up. */
  async put(doc: DocumentInput<S>, options?: Abortable): Promise<string> {
    checkOptions("put", options, ABORTABLE);
    return this.#open().put(doc, options?.signal);
  }

  /** Deletes documents by id. An id that no document has is no error. */
  async delete(ids: string | readonly string[], options?: Abortable): Promise<void> {
    checkOptions("delete", options, ABORTABLE);
    return this.#open().delete({ ids }, options?.signal);
  }

  /** Deletes the documents that match: those in the index when this commits, and those put before this call. */
  async deleteByQuery(query: Query, options?: Abortable): Promise<void> {
    checkOptions("deleteByQuery", options, ABORTABLE);
    return this.#open().delete({ query }, options?.signal);
  }

  /** Brings back deleted documents, unless a merge has dropped them or a later put has taken their ids. */
  async undelete(ids: string | readonly string[], options?: Abortable): Promise<void> {
    checkOptions("undelete", options, ABORTABLE);
    return this.#open().undelete({ ids }, options?.signal);
  }

  /** Does what `undelete` does, for the deleted documents that match. */
  async undeleteByQuery(query: Query, options?: Abortable): Promise<void> {
    checkOptions("undeleteByQuery", options, ABORTABLE);
    return this.#open().undelete({ query }, options?.signal);
  }

  /**
   * Sets number, date, boolean and keyword fields of documents without indexing them again. `null` removes a field.
   * An id that no document has is no error.
   */
  async update(
    ids: string | readonly string[],
    values: FieldValues<S>,
    options?: Abortable,
  ): Promise<void> {
    checkOptions("update", options, ABORTABLE);
    return this.#open().update({ ids }, values, options?.signal);
  }

  /** Updates the documents that match: those in the index when this commits, and those put before this call. */
  async updateByQuery(query: Query, values: FieldValues<S>, options?: Abortable): Promise<void> {
    checkOptions("updateByQuery", options, ABORTABLE);
    return this.#open().update({ query }, values, options?.signal);
  }

  /**
   * Takes the documents of other indexes or readers, on any store, as if they were put in this order: all of them, or
   * on any error none. Fields that this index lacks are added to it, and one of another type is refused.
   */
  async addIndexes(sources: readonly IndexSource[], options?: Abortable): Promise<void> {
    checkOptions("addIndexes", options, ABORTABLE);
    return addSources(this.#open(), sources, new Io(options?.signal));
  }

  /** A reader of the newest commit with this writer's uncommitted changes. Its `refresh` shows later ones. */
  async reader(options?: Abortable): Promise<IndexReader<S>> {
    checkOptions("reader", options, ABORTABLE);
    return WriterReader.open<S>((io) => this.#open().view(io), new Io(options?.signal));
  }

  /** @internal Deletes documents by their numbers in segments of this index. */
  async deleteDocs(
    targets: readonly { segment: Segment; docs: BitSet }[],
    signal?: AbortSignal,
  ): Promise<void> {
    const io = new Io(signal);
    return this.#open().deleteFound(idsByNumber(targets, this.#core.manifestLog, io), io);
  }

  /** Moves the buffered changes from memory to the store. They stay invisible until the commit. */
  async flush(options?: Abortable): Promise<void> {
    checkOptions("flush", options, ABORTABLE);
    return this.#open().flush(new Io(options?.signal));
  }

  /** Makes all changes durable and visible, or none. If it fails, they are still here, and it can be called again. */
  async commit(options: CommitOptions = {}): Promise<CommitResult> {
    checkOptions("commit", options, COMMIT_RULES);
    return this.#open().commit(options, new Io(options.signal));
  }

  /** Commits, then merges as `Index.merge` does. */
  async merge(options: ForceMergeOptions = {}): Promise<CommitResult> {
    checkForceMerge(options);
    return this.#open().merge(options, new Io(options.signal));
  }

  /** Drops all changes since the last commit. The writer stays open. */
  async rollback(options?: Abortable): Promise<void> {
    checkOptions("rollback", options, ABORTABLE);
    return this.#open().rollback(new Io(options?.signal));
  }

  /** Commits what is left, and finishes merges. If it fails, the writer stays open, and it can be called again. */
  async close(options?: Abortable): Promise<void> {
    checkOptions("close", options, ABORTABLE);
    const io = new Io(options?.signal);
    const writer = this.#writer;
    // A change that came while the last commit was being made would be lost without a word.
    this.#writer = undefined;
    const close = async () => {
      try {
        await writer?.finish(io);
        await this.#lease?.release(io);
      } catch (error) {
        this.#writer = writer;
        throw error;
      }
    };
    if (writer) this.#closing = close();
    await this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #open(): IndexWriter {
    if (!this.#writer) throw new InvalidInputError(`${this.#core.location}: the writer is closed`);
    return this.#writer;
  }
}
