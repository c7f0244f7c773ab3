import { requireAnalyzers } from "../analysis/registry.js";
import type { CheckOptions, CheckResult } from "../check/check.js";
import { Committer } from "../commit/committer.js";
import { COMMIT_RULES, type CommitOptions, commitGuarded } from "../commit/guarded.js";
import { COMMIT_REF, type CommitRef, retainedCommits } from "../commit/history.js";
import { addTag, removeTag, restore } from "../commit/tags.js";
import { collect, GC_RULES, type GcOptions, type GcResult } from "../gc/collect.js";
import { segmentsOf } from "../reader/commit-reader.js";
import type { Difference } from "../reader/diff.js";
import type { Reader } from "../reader/reader.js";
import type { DocumentInput } from "../schema/document-types.js";
import { extendFields, type Fields, normalizeSchema, type Schema } from "../schema/schema.js";
import type { Query } from "../search/query/query.js";
import type { Abortable } from "../store/directory.js";
import type { Io } from "../store/io.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { ABORTABLE, checkOptions } from "../util/options.js";
import type { FieldValues } from "../writer/edits/patch.js";
import type { CommitResult, IndexWriter } from "../writer/index-writer.js";
import { checkForceMerge, type ForceMergeOptions } from "../writer/merge/forced.js";
import { addSources, type IndexSource } from "./add-indexes.js";
import type { IndexCore } from "./core.js";
import { type CommitInfo, commitInfo, type IndexInfo, indexInfo } from "./info.js";
import { loadWriteSide } from "./load-write-side.js";
import { withOwnWriter } from "./open-writer.js";
import { Searchable } from "./searchable.js";
import { SharedWriter, type Stage } from "./shared-writer.js";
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

const AT_RULES = { ...ABORTABLE, at: COMMIT_REF };

/**
 * An open index. Its reading calls see this process's commits at once, and other writers' within `maxStaleness`.
 * Each writing call is one commit, which calls that run at the same time may share.
 */
export class Index<S extends Schema = Schema> extends Searchable<S> implements AsyncDisposable {
  /** @internal */
  readonly core: IndexCore;
  readonly #shared: SharedWriter;

  /** @internal */
  constructor(core: IndexCore) {
    super();
    this.core = core;
    this.#shared = new SharedWriter(core);
  }

  get location(): string {
    return this.core.location;
  }

  /** The schema of the newest commit that this process has seen. */
  get schema(): Fields {
    return structuredClone(this.core.manifestLog.latest.fields);
  }

  /** Inserts documents, or replaces those with their ids: all of them, or on any error none. */
  async put(
    docs: DocumentInput<S> | Iterable<DocumentInput<S>> | AsyncIterable<DocumentInput<S>>,
    options: CommitOptions = {},
  ): Promise<PutResult> {
    checkOptions("put", options, COMMIT_RULES);
    this.begin(options);
    const many =
      typeof docs === "object" &&
      docs !== null &&
      (Symbol.iterator in docs || Symbol.asyncIterator in docs);
    const all = (many ? docs : [docs]) as Iterable<unknown> | AsyncIterable<unknown>;
    const stage = async (writer: IndexWriter) => {
      const ids: string[] = [];
      for await (const doc of all) ids.push(await writer.put(doc, options.signal));
      return ids;
    };
    const { staged, result } = await this.#shared.write(stage, options, !Array.isArray(all));
    return { ...result, ids: staged };
  }

  /** Deletes documents by id. An id that no document has is no error. */
  delete(ids: string | readonly string[], options: CommitOptions = {}): Promise<CommitResult> {
    return this.#change("delete", options, (writer) => writer.delete({ ids }));
  }

  /** Deletes the documents that match. */
  deleteByQuery(query: Query, options: CommitOptions = {}): Promise<CommitResult> {
    return this.#change("deleteByQuery", options, (writer) => writer.delete({ query }));
  }

  /** Brings back deleted documents, unless a merge has dropped them or a later put has taken their ids. */
  undelete(ids: string | readonly string[], options: CommitOptions = {}): Promise<CommitResult> {
    return this.#change("undelete", options, (writer) => writer.undelete({ ids }));
  }

  /** Does what `undelete` does, for the deleted documents that match. */
  undeleteByQuery(query: Query, options: CommitOptions = {}): Promise<CommitResult> {
    return this.#change("undeleteByQuery", options, (writer) => writer.undelete({ query }));
  }

  /**
   * Sets number, date, boolean and keyword fields of documents without indexing them again. `null` removes a field.
   * An id that no document has is no error.
   */
  update(
    ids: string | readonly string[],
    values: FieldValues<S>,
    options: CommitOptions = {},
  ): Promise<CommitResult> {
    return this.#change("update", options, (writer) => writer.update({ ids }, values));
  }

  /** Does what `update` does, for the documents that match. */
  updateByQuery(
    query: Query,
    values: FieldValues<S>,
    options: CommitOptions = {},
  ): Promise<CommitResult> {
    return this.#change("updateByQuery", options, (writer) => writer.update({ query }, values));
  }

  /**
   * Adds fields to the schema, and refuses a change to one that exists. Documents that are in the index already are
   * not indexed by the new fields until they are put or updated.
   */
  async addFields(
    schema: Schema,
    options: CommitOptions = {},
  ): Promise<{ generation: number; applied: boolean }> {
    checkOptions("addFields", options, COMMIT_RULES);
    const { core } = this;
    const io = this.begin(options);
    const wanted = normalizeSchema(schema);
    requireAnalyzers((await core.scopeOf(wanted)).analyzers);
    const { generation, applied } = await commitGuarded(
      new Committer(core.manifestLog),
      options,
      io,
      (base) => {
        const fields = extendFields(base.fields, wanted, core.location);
        return fields === base.fields ? undefined : { kind: "schema", fields };
      },
    );
    return { generation, applied };
  }

  /**
   * Takes the documents of other indexes or readers, on any store, as if they were put in this order: all of them, or
   * on any error none. Fields that this index lacks are added to it, and one of another type is refused.
   */
  async addIndexes(
    sources: readonly IndexSource[],
    options: CommitOptions = {},
  ): Promise<CommitResult> {
    checkOptions("addIndexes", options, COMMIT_RULES);
    const io = this.begin(options);
    return withOwnWriter(this.core, async (writer) => {
      await addSources(writer, sources, io);
      return writer.commit(options, io);
    });
  }

  /** A writer, for more changes than one call should take. Any number may be open, in any number of processes. */
  async writer(options: WriterOptions = {}): Promise<Writer<S>> {
    checkOptions("writer", options, WRITER_RULES);
    return Writer.open(this.core, options, this.begin(options));
  }

  /** A view of one commit that never changes. Without `at`, it asks the store for the newest. */
  async snapshot(options: AtOptions = {}): Promise<Snapshot<S>> {
    checkOptions("snapshot", options, AT_RULES);
    const io = this.begin(options);
    return new Snapshot(this.core, await this.core.open(options.at, io), io.stats);
  }

  /** What a commit holds. Reads manifests only. */
  async info(options: AtOptions = {}): Promise<IndexInfo> {
    checkOptions("info", options, AT_RULES);
    return indexInfo(
      await this.core.find(options.at, this.begin(options)),
      this.core.manifestLog.latest,
    );
  }

  /** The retained commits, newest first. They are read as they are asked for. */
  async *log(options?: Abortable): AsyncIterableIterator<CommitInfo> {
    checkOptions("log", options, ABORTABLE);
    const io = this.begin(options);
    const head = await this.core.manifestLog.newest(io);
    for await (const manifest of retainedCommits(this.core.manifestLog, head, io))
      yield commitInfo(manifest, head);
  }

  /** The ids that were added, changed or deleted from one commit to another, by default the newest, in their order. */
  async *diff(
    from: CommitRef,
    options: Abortable & { to?: CommitRef } = {},
  ): AsyncIterableIterator<Difference> {
    checkOptions("diff", options, { ...ABORTABLE, to: COMMIT_REF });
    if (!COMMIT_REF.accepts(from))
      throw new InvalidInputError(`diff: ${quote(from)} is not ${COMMIT_REF.expected}`);
    const { core } = this;
    const io = this.begin(options);
    const [before, after] = await Promise.all([core.find(from, io), core.find(options.to, io)]);
    const { diff } = await loadWriteSide();
    yield* diff(segmentsOf(core.manifestLog, before), segmentsOf(core.manifestLog, after), io);
  }

  /** Names a commit, which keeps it for good. Returns the generation that was tagged. */
  async tag(
    name: string,
    options: CommitOptions & AtOptions = {},
  ): Promise<{ generation: number }> {
    checkOptions("tag", options, { ...COMMIT_RULES, ...AT_RULES });
    const { manifest, generation } = await addTag(
      this.core.manifestLog,
      name,
      options,
      this.begin(options),
    );
    return { generation: manifest.tags[name]?.generation ?? generation };
  }

  /** Removes a tag. Its commit is then kept no longer than any other. */
  async untag(name: string, options: CommitOptions = {}): Promise<void> {
    checkOptions("untag", options, COMMIT_RULES);
    await removeTag(this.core.manifestLog, name, options, this.begin(options));
  }

  /** Makes an earlier commit's documents and schema the newest again, as a new commit. */
  async restore(
    at: CommitRef,
    options: CommitOptions = {},
  ): Promise<{ generation: number; applied: boolean }> {
    checkOptions("restore", options, COMMIT_RULES);
    if (!COMMIT_REF.accepts(at))
      throw new InvalidInputError(`restore: ${quote(at)} is not ${COMMIT_REF.expected}`);
    const { generation, applied } = await restore(
      this.core.manifestLog,
      at,
      options,
      this.begin(options),
    );
    return { generation, applied };
  }

  /** Merges down to `maxSegments` segments, 1 by default, and drops deleted documents. */
  async merge(options: ForceMergeOptions = {}): Promise<CommitResult> {
    checkForceMerge(options);
    const io = this.begin(options);
    return withOwnWriter(this.core, (writer) => writer.merge(options, io));
  }

  /** Removes commits that have outlived retention, and files that nothing needs. Safe beside readers and writers. */
  async gc(options: GcOptions = {}): Promise<GcResult> {
    checkOptions("gc", options, GC_RULES);
    return collect(this.core.manifestLog, options, this.begin(options));
  }

  /** Verifies every checksum and structure of a commit, as the store has it now. Damage is reported, not thrown. */
  async check(options: CheckOptions = {}): Promise<CheckResult> {
    const { CHECK_RULES, checkIndex } = await loadWriteSide();
    checkOptions("check", options, CHECK_RULES);
    const io = this.begin(options);
    const replica =
      options.from === undefined ? undefined : await this.core.settings.locate(options.from);
    return checkIndex(this.core.manifestLog, options, io, replica);
  }

  /** Waits for this index's own writes, merges and collections. Snapshots and writers are closed by their owners. */
  async close(): Promise<void> {
    this.core.closed = true;
    await this.core.settled();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  begin(options: (Abortable & { trace?: boolean }) | undefined): Io {
    return this.core.begin(options);
  }

  /** @internal */
  withReader<T>(io: Io, read: (reader: Reader) => Promise<T>): Promise<T> {
    return this.core.withNewest(io, this.core.settings.maxStalenessMs, read);
  }

  /** @internal */
  override async withCommit<T>(
    generation: number,
    io: Io,
    read: (reader: Reader) => Promise<T>,
  ): Promise<T> {
    const { core } = this;
    const { trusted } = core.manifestLog;
    return read(
      await (trusted?.commit.generation === generation
        ? core.readerOf(trusted)
        : core.open(generation, io)),
    );
  }

  async #change(call: string, options: CommitOptions, stage: Stage<void>): Promise<CommitResult> {
    checkOptions(call, options, COMMIT_RULES);
    this.begin(options);
    return (await this.#shared.write(stage, options)).result;
  }
}
