import type { BitSet } from "../codec/bit-set.js";
import { COMMIT_RULES, type CommitOptions } from "../commit/guarded.js";
import type { Origin } from "../commit/layout.js";
import { type ExclusiveOptions, Lease } from "../commit/lease.js";
import type { DocumentInput } from "../schema/document-types.js";
import type { Schema } from "../schema/schema.js";
import { copyValue } from "../schema/value-copier.js";
import type { Query } from "../search/query/query.js";
import type { Segment } from "../segment/segment.js";
import type { Abortable } from "../store/directory.js";
import { Io } from "../store/io.js";
import type { BuildSettings, Built } from "../threads/built-segment.js";
import { DURATION } from "../util/duration.js";
import { InvalidInputError } from "../util/errors.js";
import { ABORTABLE, checkOptions, is, isRecord, type Rules, rule } from "../util/options.js";
import type { CommitResult } from "../writer/commit-result.js";
import type { MergeElsewhere } from "../writer/context.js";
import { idsByNumber } from "../writer/edits/by-number.js";
import type { FieldValues } from "../writer/edits/patch.js";
import type { IndexWriter } from "../writer/index-writer.js";
import { checkForceMerge, type ForceMergeOptions, MERGE_RULES } from "../writer/merge/forced.js";
import { SETTINGS_RULES, type WriterSettings } from "../writer/settings.js";
import { withUndeleteReport } from "../writer/undelete-report.js";
import { byIds, byQuery, type EditRequest, type Selection } from "../writer/write.js";
import type { WriterFactory } from "../writer/writer-factory.js";
import { type IndexSource, withSources } from "./add-indexes.js";
import { takeOptions } from "./arguments.js";
import type { IndexReader } from "./index-reader.js";
import { WriterReader } from "./writer-reader.js";

/** A setting that is left out comes from the `writer` option of `openIndex`. */
export interface WriterOptions extends WriterSettings, Abortable {
  /** Starts afresh: the writer's first commit drops all earlier documents. */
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

/**
 * Takes changes in bulk, and makes them visible all at once when it commits. Its calls take effect
 * in the order in which they were made. Get one from `index.write`, which commits or rolls back for
 * you, or from `index.writer`.
 */
export class Writer<S extends Schema = Schema> implements AsyncDisposable {
  readonly #writers: WriterFactory;
  readonly #lease: Lease | undefined;
  /** It is `undefined` once `close` has been called, unless that fails. */
  #writer: IndexWriter | undefined;
  #closing: Promise<void> | undefined;
  /** The undeletes since the last commit, so that its result can tell what they did not find. */
  #undeletes: Selection[] = [];

  private constructor(writers: WriterFactory, writer: IndexWriter, lease: Lease | undefined) {
    this.#writers = writers;
    this.#writer = writer;
    this.#lease = lease;
  }

  /** @internal */
  static async open<S extends Schema>(
    writers: WriterFactory,
    options: WriterOptions,
    io: Io,
  ): Promise<Writer<S>> {
    const exclusive = options.exclusive === true ? {} : options.exclusive || undefined;
    checkOptions("exclusive", exclusive, { wait: DURATION, lease: DURATION });
    const lease = exclusive && (await Lease.acquire(writers.readers.manifestLog, exclusive, io));
    try {
      return new Writer(writers, await writers.open(options, lease), lease);
    } catch (error) {
      await lease?.release(io);
      throw error;
    }
  }

  /** @internal Does the work of `index.write`. */
  static async run<S extends Schema>(
    writers: WriterFactory,
    callback: (writer: Writer<S>) => unknown,
    options: WriterOptions & CommitOptions,
    io: Io,
  ): Promise<CommitResult> {
    const { ifGeneration, idempotencyKey, userData, ...settings } = options;
    const writer = await Writer.open<S>(writers, settings, io);
    const inner = writer.#open();
    let committed = false;
    try {
      await callback(writer);
      if (!writer.#writer) {
        throw new InvalidInputError(
          "write: the callback closed the writer, which has committed its changes. " +
            "Leave the closing to write()",
        );
      }
      // From here on, a late call through a writer that the callback has kept gets an error.
      writer.#writer = undefined;
      const conditions = { ifGeneration, idempotencyKey, userData };
      const result = await writer.#commit(inner, conditions, io);
      committed = true;
      return result;
    } finally {
      writer.#writer = undefined;
      if (!committed) await inner.rollback(new Io(), "stop");
      const retiring = writers.retire(inner, settings);
      // The lease has to outlast the merges' commits, and to be free when `write` returns.
      const lease = writer.#lease;
      const release = lease && retiring.then(() => lease.release(new Io()));
      if (release) await writers.runInBackground("lease", release, settings);
    }
  }

  /** The memory held now, in bytes: buffered changes, small files not yet uploaded, and merges. */
  get ramBytesUsed(): number {
    return this.#writer?.ramBytesUsed ?? 0;
  }

  /** How many documents have been put since the last flush. */
  get bufferedDocs(): number {
    return this.#writer?.bufferedDocs ?? 0;
  }

  /** How many ids and queries were given to delete, undelete or update since the last flush. */
  get bufferedDeletes(): number {
    return this.#writer?.bufferedDeletes ?? 0;
  }

  /**
   * Inserts a document, or replaces the one with its id, and returns that id. Await each call, so
   * that flushes can keep up.
   *
   * @example
   * for await (const book of readBooks()) await writer.put(book);
   */
  async put(doc: DocumentInput<S>, options?: Abortable): Promise<string> {
    checkOptions("put", options, ABORTABLE);
    return this.#open().put(doc, options?.signal);
  }

  /** Deletes documents by id. An id that no document has is no error. */
  async delete(ids: string | readonly string[], options?: Abortable): Promise<void> {
    return this.#edit("delete", { type: "delete", selection: byIds(ids) }, options);
  }

  /** Deletes the matches among the committed documents, and among those put before this call. */
  async deleteByQuery(query: Query, options?: Abortable): Promise<void> {
    return this.#edit("deleteByQuery", { type: "delete", selection: byQuery(query) }, options);
  }

  /** Brings back deleted documents. The commit's result names those that a merge has dropped. */
  async undelete(ids: string | readonly string[], options?: Abortable): Promise<void> {
    return this.#edit("undelete", { type: "undelete", selection: byIds(ids) }, options);
  }

  /** Does what `undelete` does, for the deleted documents that match. */
  async undeleteByQuery(query: Query, options?: Abortable): Promise<void> {
    return this.#edit("undeleteByQuery", { type: "undelete", selection: byQuery(query) }, options);
  }

  /**
   * Sets number, date, boolean, keyword and binary fields without indexing the documents again.
   * `null` removes a field. An id that no document has is no error.
   */
  async update(
    ids: string | readonly string[],
    values: FieldValues<S>,
    options?: Abortable,
  ): Promise<void> {
    const selection = byIds(ids);
    return this.#edit("update", { type: "update", selection, values: copyValue(values) }, options);
  }

  /** Updates the matches among the committed documents, and among those put before this call. */
  async updateByQuery(query: Query, values: FieldValues<S>, options?: Abortable): Promise<void> {
    const edit = { type: "update", selection: byQuery(query), values: copyValue(values) } as const;
    return this.#edit("updateByQuery", edit, options);
  }

  /**
   * Takes the documents of other indexes or readers, on any store, as if they were put in this
   * order: all of them, or on any error none. Fields that this index lacks are added to it, and a
   * field of another type is refused.
   */
  async addIndexes(sources: readonly IndexSource[], options?: Abortable): Promise<void> {
    checkOptions("addIndexes", options, ABORTABLE);
    const [writer, io] = [this.#open(), new Io(options?.signal)];
    return withSources(sources, io, (opening) => writer.addReaders(opening, io));
  }

  /**
   * A reader of the newest commit with this writer's uncommitted changes applied.
   *
   * @example
   * await using reader = await writer.reader();
   * const matches = await reader.count("whale");
   */
  async reader(options?: Abortable): Promise<IndexReader<S>> {
    checkOptions("reader", options, ABORTABLE);
    return WriterReader.open<S>((io) => this.#open().view(io), new Io(options?.signal, true));
  }

  /** @internal What a `SegmentBuilder` needs in order to make segments for `addBuilt`. */
  get buildSettings(): BuildSettings {
    return this.#open().buildSettings;
  }

  /** @internal The index and epoch that a file must be named for, if another process makes it. */
  origin(signal?: AbortSignal): Promise<Origin> {
    return this.#open().origin(new Io(signal));
  }

  /** @internal Has other machines run this writer's large merges. */
  mergeElsewhere(merge: MergeElsewhere): void {
    this.#open().mergeElsewhere(merge);
  }

  /** @internal Takes segments that were built elsewhere, as if their documents were put now. */
  async addBuilt(built: Built, signal?: AbortSignal): Promise<void> {
    return this.#open().addBuilt(built, new Io(signal));
  }

  /** @internal Deletes documents by their numbers in segments of this index. */
  async deleteDocs(
    targets: readonly { segment: Segment; docs: BitSet }[],
    signal?: AbortSignal,
  ): Promise<void> {
    const io = new Io(signal);
    const { manifestLog } = this.#writers.readers;
    return this.#open().deleteFound(idsByNumber(targets, manifestLog, io), io);
  }

  /** Moves the buffered changes from memory to the store. They stay invisible until the commit. */
  async flush(options?: Abortable): Promise<void> {
    checkOptions("flush", options, ABORTABLE);
    return this.#open().flush(new Io(options?.signal));
  }

  /**
   * Makes all changes durable and visible, or none. If it fails, the writer still has them, and it
   * can be called again.
   *
   * @example
   * const { generation } = await writer.commit({ userData: { source: "import" } });
   */
  async commit(options: CommitOptions = {}): Promise<CommitResult> {
    const taken = takeOptions("commit", options, COMMIT_RULES);
    return this.#commit(this.#open(), taken, new Io(taken.signal));
  }

  /** Commits, then merges as `Index.merge` does. */
  async merge(options: ForceMergeOptions = {}): Promise<CommitResult> {
    const taken = takeOptions("merge", options, MERGE_RULES);
    checkForceMerge(taken);
    return this.#withReport(await this.#open().merge(taken, new Io(taken.signal)), taken.signal);
  }

  /**
   * Drops all changes since the last commit. The writer stays open. One that was opened with
   * `replace` still replaces the index, with the next changes that it commits.
   */
  async rollback(options?: Abortable): Promise<void> {
    checkOptions("rollback", options, ABORTABLE);
    await this.#open().rollback(new Io(options?.signal));
    this.#undeletes = [];
  }

  /**
   * Commits what is left, and finishes merges. If it fails, the writer stays open, and it can be
   * called again.
   */
  async close(options?: Abortable): Promise<void> {
    checkOptions("close", options, ABORTABLE);
    const io = new Io(options?.signal);
    const writer = this.#writer;
    // Refuse new changes now: one that came during the last commit would silently be lost.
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

  /** Calls `close`, and so commits even after an exception. `index.write` rolls back instead. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #edit(call: string, edit: EditRequest, options: Abortable | undefined): Promise<void> {
    checkOptions(call, options, ABORTABLE);
    await this.#open().edit(edit, options?.signal);
    if (edit.type === "undelete") this.#undeletes.push(edit.selection);
  }

  async #commit(writer: IndexWriter, options: CommitOptions, io: Io): Promise<CommitResult> {
    return this.#withReport((await writer.commit(options, io)).result, io.signal);
  }

  #withReport(result: CommitResult, signal: AbortSignal | undefined): Promise<CommitResult> {
    return withUndeleteReport(result, this.#undeletes.splice(0), this.#writers.readers, signal);
  }

  #open(): IndexWriter {
    if (this.#writer) return this.#writer;
    throw new InvalidInputError(`${this.#writers.readers.location}: the writer is closed`);
  }
}
