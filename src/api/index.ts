import { requireAnalyzers } from "../analysis/registry.js";
import { publicSchema } from "../analysis/revisions.js";
import type { CheckOptions, CheckResult } from "../check/check.js";
import { Committer } from "../commit/committer.js";
import { COMMIT_RULES, type CommitOptions, commitGuarded } from "../commit/guarded.js";
import { COMMIT_REF, type CommitRef } from "../commit/history.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { addTag, removeTag, restore } from "../commit/tags.js";
import { collect, GC_RULES, type GcOptions, type GcResult } from "../gc/collect.js";
import type { Locate } from "../location.js";
import { segmentsOf } from "../reader/commit-reader.js";
import type { Difference } from "../reader/diff.js";
import type { Reader } from "../reader/reader.js";
import type { ReaderManager } from "../reader/reader-manager.js";
import type { DocumentInput, DocumentPatch } from "../schema/document-types.js";
import { extendFields, type Fields, normalizeSchema, type Schema } from "../schema/schema.js";
import { unstoredFields } from "../schema/unstored.js";
import { copyValue } from "../schema/value-copier.js";
import type { Query } from "../search/query/query.js";
import type { Abortable } from "../store/directory.js";
import { Io } from "../store/io.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { ABORTABLE, checkOptions, isRecord } from "../util/options.js";
import type { CommitResult } from "../writer/commit-result.js";
import type { FieldValues } from "../writer/edits/patch.js";
import { patchRequest } from "../writer/edits/patch-batch.js";
import { GroupCommit } from "../writer/group-commit.js";
import { checkForceMerge, type ForceMergeOptions, MERGE_RULES } from "../writer/merge/forced.js";
import { putStream } from "../writer/put-stream.js";
import { REINDEX_RULES, type ReindexOptions } from "../writer/reindex-options.js";
import { withUndeleteReport } from "../writer/undelete-report.js";
import { byIds, byQuery, type EditRequest } from "../writer/write.js";
import type { WriterFactory } from "../writer/writer-factory.js";
import { type IndexSource, withSources } from "./add-indexes.js";
import { takeDocuments, takeOptions } from "./arguments.js";
import { type CommitInfo, commitInfo, type IndexInfo, indexInfo } from "./info.js";
import { loadMaintenance } from "./load-maintenance.js";
import { Searchable } from "./searchable.js";
import { Snapshot } from "./snapshot.js";
import { WRITER_RULES, Writer, type WriterOptions } from "./writer.js";

/** Picks a commit. The default is the newest. */
export interface AtOptions extends Abortable {
  /** A generation, a tag, or a time. */
  at?: CommitRef;
}

/** What a `put` committed. */
export interface PutResult extends CommitResult {
  /** The ids of this call's documents, in order, generated ones included. */
  ids: string[];
}

/** @internal How an index was opened. */
export interface IndexOrigin {
  readonly locate: Locate;
  /** Opens whatever index is at the location now, with the same settings. It creates none. */
  reopen(): Promise<Index>;
}

const AT_RULES = { ...ABORTABLE, at: COMMIT_REF };

function checkCommitRef(call: string, at: CommitRef): CommitRef {
  if (COMMIT_REF.accepts(at)) return copyValue(at);
  throw new InvalidInputError(`${call}: ${quote(at)} is not ${COMMIT_REF.expected}`);
}

/**
 * An open index. Its reading calls see this process's commits at once, and other writers' within
 * `maxStaleness`. Each writing call is one commit, which calls that run at the same time may share.
 */
export class Index<S extends Schema = Schema> extends Searchable<S> implements AsyncDisposable {
  // This class only checks and copies arguments. Reads go to its ReaderManager, one-call writes to
  // its GroupCommit, and longer writes to a writer from its WriterFactory.

  /** @internal */
  readonly readers: ReaderManager;
  /** @internal */
  readonly writers: WriterFactory;
  readonly #groupCommit: GroupCommit;
  /** @internal */
  readonly origin: IndexOrigin;
  /** The requests that opening took. The first call reports them with its own. */
  #opening: Io | undefined;
  #closed = false;

  /** @internal */
  constructor(readers: ReaderManager, writers: WriterFactory, origin: IndexOrigin, opening: Io) {
    super();
    this.readers = readers;
    this.writers = writers;
    this.#groupCommit = new GroupCommit(writers);
    this.origin = origin;
    this.#opening = opening;
  }

  /** Where the index is, without any credentials. */
  get location(): string {
    return this.readers.location;
  }

  /** The schema of the newest commit that this process has seen. */
  get schema(): Fields {
    return publicSchema(this.#manifestLog.latest.fields);
  }

  /**
   * Inserts documents, or replaces those with their ids: all of them, or on any error none. A list
   * is copied at the call. A stream is read as it comes, and other writes do not wait for it.
   *
   * @example
   * await books.put({ id: "moby", title: "Moby-Dick" });
   * const { ids } = await books.put([{ title: "Emma" }, { title: "Kim" }]);
   */
  async put(
    docs: DocumentInput<S> | Iterable<DocumentInput<S>> | AsyncIterable<DocumentInput<S>>,
    options: CommitOptions = {},
  ): Promise<PutResult> {
    const taken = takeOptions("put", options, COMMIT_RULES);
    this.begin(taken);
    const documents = takeDocuments(docs);
    const { result, ids } = await ("list" in documents
      ? this.#groupCommit.submit({ type: "put", documents: documents.list }, taken)
      : putStream(this.writers, documents.stream, this.#groupCommit.caughtUp(taken.signal), taken));
    return { ...result, ids };
  }

  /**
   * Deletes documents by id. An id that no document has is no error.
   *
   * @example
   * const { deleted } = await books.delete(["moby", "emma"]);
   */
  async delete(
    ids: string | readonly string[],
    options: CommitOptions = {},
  ): Promise<CommitResult> {
    return this.#edit("delete", { type: "delete", selection: byIds(ids) }, options);
  }

  /**
   * Deletes the documents that match.
   *
   * @example
   * await books.deleteByQuery("year:<1800");
   */
  async deleteByQuery(query: Query, options: CommitOptions = {}): Promise<CommitResult> {
    return this.#edit("deleteByQuery", { type: "delete", selection: byQuery(query) }, options);
  }

  /**
   * Brings back deleted documents. If a merge has dropped one, the result's `missing` names it,
   * with the last generation that has it.
   *
   * @example
   * const { undeleted, missing } = await books.undelete("moby");
   */
  async undelete(
    ids: string | readonly string[],
    options: CommitOptions = {},
  ): Promise<CommitResult> {
    return this.#edit("undelete", { type: "undelete", selection: byIds(ids) }, options);
  }

  /** Does what `undelete` does, for the deleted documents that match. */
  async undeleteByQuery(query: Query, options: CommitOptions = {}): Promise<CommitResult> {
    return this.#edit("undeleteByQuery", { type: "undelete", selection: byQuery(query) }, options);
  }

  /**
   * Sets number, date, boolean, keyword and binary fields without indexing the documents again.
   * `null` removes a field. An id that no document has is no error.
   *
   * @example
   * await books.update("moby", { price: 9.5, tags: ["sea", "classic"] });
   */
  async update(
    ids: string | readonly string[],
    values: FieldValues<S>,
    options: CommitOptions = {},
  ): Promise<CommitResult> {
    const selection = byIds(ids);
    return this.#edit("update", { type: "update", selection, values: copyValue(values) }, options);
  }

  /**
   * Does what `update` does, for the documents that match.
   *
   * @example
   * await books.updateByQuery("tags:classic", { price: 5 });
   */
  async updateByQuery(
    query: Query,
    values: FieldValues<S>,
    options: CommitOptions = {},
  ): Promise<CommitResult> {
    const edit = { type: "update", selection: byQuery(query), values: copyValue(values) } as const;
    return this.#edit("updateByQuery", edit, options);
  }

  /**
   * Changes any fields of one document, and indexes it again. `null` removes a field, and a dotted
   * name reaches into objects. Patches made at the same time, in any process, all take effect. It
   * fails with `not_found` if there is no such document.
   *
   * @example
   * await books.patch("moby", { title: "Moby Dick", "author.born": 1819, draft: null });
   */
  async patch(
    id: string,
    changes: DocumentPatch<S>,
    options: CommitOptions = {},
  ): Promise<CommitResult> {
    const taken = takeOptions("patch", options, COMMIT_RULES);
    this.begin(taken);
    return (await this.#groupCommit.submit(patchRequest(id, changes), taken)).result;
  }

  /**
   * Indexes every document again, with changed or added fields, as one commit. Other writers may go
   * on meanwhile, and what they commit is kept. `updated` counts the documents.
   *
   * @example
   * await books.reindex({ schema: { title: { type: "text", keyword: true }, year: "number" } });
   */
  async reindex(options: ReindexOptions = {}): Promise<CommitResult> {
    const taken = takeOptions("reindex", options, REINDEX_RULES);
    const copy = { ...taken, schema: copyValue(taken.schema), sort: copyValue(taken.sort) };
    const io = this.begin(taken);
    const run = async () => (await import("../writer/reindex.js")).reindex(this.writers, copy, io);
    return this.writers.background.track(run());
  }

  /**
   * Adds fields to the schema, and refuses a change to one that exists. Documents that are in the
   * index already are not indexed by the new fields until they are put again, or until
   * `reindex`.
   *
   * @example
   * await books.addFields({ isbn: "keyword" });
   */
  async addFields(
    schema: Schema,
    options: CommitOptions = {},
  ): Promise<{ generation: number; applied: boolean }> {
    const taken = takeOptions("addFields", options, COMMIT_RULES);
    const io = this.begin(taken);
    const wanted = normalizeSchema(schema);
    requireAnalyzers((await this.readers.scopeOf(wanted)).analyzers);
    const committer = new Committer(this.#manifestLog);
    const { generation, applied } = await commitGuarded(committer, taken, io, (base) => {
      const fields = extendFields(base.fields, wanted, this.location);
      return fields === base.fields ? undefined : { kind: "schema", fields };
    });
    return { generation, applied };
  }

  /**
   * Takes the documents of other indexes or readers, on any store, as if they were put in this
   * order: all of them, or on any error none. Fields that this index lacks are added to it, and a
   * field of another type is refused.
   *
   * @example
   * await books.addIndexes([await openIndex("./part-1"), await openIndex("./part-2")]);
   */
  async addIndexes(
    sources: readonly IndexSource[],
    options: CommitOptions = {},
  ): Promise<CommitResult> {
    const taken = takeOptions("addIndexes", options, COMMIT_RULES);
    const io = this.begin(taken);
    return withSources(sources, io, (opening) =>
      this.writers.withOwnWriter(async (writer) => {
        await writer.addReaders(opening, io);
        return (await writer.commit(taken, io)).result;
      }),
    );
  }

  /**
   * Gives `callback` a writer, and commits all its changes at once when the callback returns. If
   * the callback throws or the commit fails, the changes are rolled back.
   *
   * @example
   * await books.write(async (writer) => {
   *   await writer.deleteByQuery("tags:draft");
   *   for await (const book of readBooks()) await writer.put(book);
   * });
   */
  async write(
    callback: (writer: Writer<S>) => unknown,
    options: WriterOptions & CommitOptions = {},
  ): Promise<CommitResult> {
    if (typeof callback !== "function") {
      throw new InvalidInputError(`write takes a function of a writer, not ${quote(callback)}`);
    }
    const taken = takeOptions("write", options, { ...WRITER_RULES, ...COMMIT_RULES });
    const io = this.begin(taken);
    const earlier = this.#groupCommit.caughtUp(taken.signal);
    const writing = earlier.then(() => Writer.run(this.writers, callback, taken, io));
    return this.writers.background.track(writing);
  }

  /**
   * Opens a writer that you commit and close yourself, as for many commits over a long time. For
   * one commit, use `write`. Any number of writers may be open, in any number of processes.
   *
   * @example
   * const writer = await books.writer({ ramBudgetMb: 64 });
   * await writer.put({ id: "kim", title: "Kim" });
   * await writer.commit();
   * await writer.close();
   */
  async writer(options: WriterOptions = {}): Promise<Writer<S>> {
    const taken = takeOptions("writer", options, WRITER_RULES);
    return Writer.open(this.writers, taken, this.begin(taken));
  }

  /**
   * A view of one commit that never changes. Without `at`, it asks the store for the newest.
   *
   * @example
   * await using yesterday = await books.snapshot({ at: new Date(Date.now() - 86_400_000) });
   */
  async snapshot(options: AtOptions = {}): Promise<Snapshot<S>> {
    const { at, signal } = takeOptions("snapshot", options, AT_RULES);
    const io = this.begin({ signal, trace: true });
    return new Snapshot(this.readers, await this.readers.open(at, io), io);
  }

  /**
   * What a commit holds. Reads manifests only.
   *
   * @example
   * const { generation, documents, bytes } = await books.info();
   */
  async info(options: AtOptions = {}): Promise<IndexInfo> {
    const { at, signal } = takeOptions("info", options, AT_RULES);
    const { manifest } = await this.readers.find(at, this.begin({ signal }));
    return indexInfo(manifest, this.#manifestLog.latest);
  }

  /**
   * The retained commits, newest first. They are read as they are asked for.
   *
   * @example
   * for await (const { generation, time } of books.log()) console.log(generation, time);
   */
  async *log(options?: Abortable): AsyncIterableIterator<CommitInfo> {
    checkOptions("log", options, ABORTABLE);
    const io = this.begin(options);
    const head = await this.readers.newest(io);
    for await (const manifest of this.readers.history(head, io)) yield commitInfo(manifest, head);
  }

  /**
   * The ids that were added, changed or deleted from one commit to another, or to the newest.
   *
   * @example
   * for await (const { id, change } of books.diff("v1")) console.log(change, id);
   */
  async *diff(
    from: CommitRef,
    options: Abortable & { to?: CommitRef } = {},
  ): AsyncIterableIterator<Difference> {
    checkOptions("diff", options, { ...ABORTABLE, to: COMMIT_REF });
    const commits = [checkCommitRef("diff", from), options.to];
    const io = this.begin(options);
    const found = await Promise.all(commits.map((at) => this.readers.find(at, io)));
    const [before, after] = found.map((one) => segmentsOf(one.manifestLog, one.manifest));
    const { diff } = await loadMaintenance();
    yield* diff(before, after, io, unstoredFields(found[1].manifest.fields));
  }

  /**
   * Names a commit, and keeps it from garbage collection until `untag`. Returns the generation that
   * was tagged.
   *
   * @example
   * await books.tag("before-import");
   */
  async tag(
    name: string,
    options: CommitOptions & AtOptions = {},
  ): Promise<{ generation: number }> {
    const taken = takeOptions("tag", options, { ...COMMIT_RULES, ...AT_RULES });
    const io = this.begin(taken);
    const { manifest, generation } = await addTag(this.#manifestLog, name, taken, io);
    return { generation: manifest.tags[name]?.generation ?? generation };
  }

  /** Removes a tag. Its commit is then kept no longer than any other. */
  async untag(name: string, options: CommitOptions = {}): Promise<void> {
    const taken = takeOptions("untag", options, COMMIT_RULES);
    await removeTag(this.#manifestLog, name, taken, this.begin(taken));
  }

  /**
   * Makes an earlier commit's documents and schema the newest again, as a new commit.
   *
   * @example
   * await books.restore("before-import");
   */
  async restore(
    at: CommitRef,
    options: CommitOptions = {},
  ): Promise<{ generation: number; applied: boolean }> {
    const taken = takeOptions("restore", options, COMMIT_RULES);
    const commit = checkCommitRef("restore", at);
    const io = this.begin(taken);
    const { generation, applied } = await restore(this.#manifestLog, commit, taken, io);
    return { generation, applied };
  }

  /**
   * Merges down to `maxSegments` segments, 1 by default, and drops deleted documents.
   *
   * @example
   * await books.merge({ maxSegments: 4 });
   */
  async merge(options: ForceMergeOptions = {}): Promise<CommitResult> {
    const taken = takeOptions("merge", options, MERGE_RULES);
    checkForceMerge(taken);
    const io = this.begin(taken);
    return this.writers.withOwnWriter((writer) => writer.merge(taken, io));
  }

  /**
   * Removes the commits that have outlived retention, and the files that nothing needs. It is safe
   * to run beside readers and writers.
   *
   * @example
   * const { files, bytes } = await books.gc({ dryRun: true });
   */
  async gc(options: GcOptions = {}): Promise<GcResult> {
    const taken = takeOptions("gc", options, GC_RULES);
    return collect(this.#manifestLog, taken, this.begin(taken));
  }

  /**
   * Verifies every checksum and structure of a commit, as the store has it now. Damage is reported
   * in the result, not thrown.
   *
   * @example
   * const { ok, damage } = await books.check();
   */
  async check(options: CheckOptions = {}): Promise<CheckResult> {
    const given = isRecord(options) ? { ...options } : options;
    const { CHECK_RULES, checkIndex } = await loadMaintenance();
    const taken = takeOptions("check", given, CHECK_RULES);
    const io = this.begin(taken);
    const replica = taken.from === undefined ? undefined : await this.origin.locate(taken.from);
    return checkIndex(this.#manifestLog, taken, io, replica);
  }

  /**
   * Waits for this index's own writes, merges and garbage collections. Call it before a process
   * ends. Snapshots and writers are closed by their owners.
   */
  async close(): Promise<void> {
    this.#closed = true;
    await this.writers.background.close();
  }

  /** Calls `close`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  get isClosed(): boolean {
    return this.#closed;
  }

  /** @internal */
  begin(options: (Abortable & { trace?: boolean }) | undefined): Io {
    if (this.#closed) throw new InvalidInputError(`${this.location}: the index is closed`);
    const io = new Io(options?.signal, options?.trace);
    if (this.#opening) io.continueFrom(this.#opening);
    this.#opening = undefined;
    return io;
  }

  /** @internal */
  withReader<T>(io: Io, read: (reader: Reader) => Promise<T>, generation?: number): Promise<T> {
    return this.readers.read(generation, io, read);
  }

  get #manifestLog(): ManifestLog {
    return this.readers.manifestLog;
  }

  async #edit(call: string, edit: EditRequest, options: CommitOptions): Promise<CommitResult> {
    const taken = takeOptions(call, options, COMMIT_RULES);
    this.begin(taken);
    const { result } = await this.#groupCommit.submit(edit, taken);
    if (edit.type !== "undelete") return result;
    return withUndeleteReport(result, [edit.selection], this.readers, taken.signal);
  }
}
