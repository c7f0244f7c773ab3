import { COMMIT_RULES, type CommitOptions } from "../commit/guarded.js";
import { type ExclusiveOptions, Lease } from "../commit/lease.js";
import type { Manifest } from "../commit/manifest.js";
import { collect, isCollectionDue } from "../maintenance/collect.js";
import type { DocumentInput } from "../schema/document-types.js";
import { extendFields, type Schema } from "../schema/schema.js";
import type { Query } from "../search/query/query.js";
import type { Abortable } from "../store/directory.js";
import { DURATION } from "../store/duration.js";
import { InvalidInputError } from "../store/errors.js";
import { Io } from "../store/io.js";
import { ABORTABLE, checkOptions, is, isRecord, type Rules, rule } from "../store/options.js";
import { type CommitResult, IndexWriter } from "../writer/index-writer.js";
import type { IndexCore } from "./core.js";

export interface WriterOptions extends Abortable {
  /** The memory for buffered changes. When they take more, they are flushed to a segment. The default is 128. */
  ramBudgetMb?: number;
  /** Starts afresh: the first commit drops all earlier documents, and sets the schema given to `openIndex`. */
  replace?: boolean;
  /** Keeps all other writers out until this one is closed. They fail with `conflict`. */
  exclusive?: boolean | ExclusiveOptions;
}

export const WRITER_RULES: Rules<WriterOptions> = {
  ...ABORTABLE,
  ramBudgetMb: rule("a number above 0, up to 2048", (mb) => typeof mb === "number" && mb > 0 && mb <= 2048),
  replace: is.boolean,
  exclusive: rule("true, false or an object", (value) => typeof value === "boolean" || isRecord(value)),
};

const collecting = new WeakSet<IndexCore>();

/** Keeps an unattended index small. If the collection fails, a later commit starts another. */
function collectIfDue(core: IndexCore, head: Manifest): void {
  const { chain, settings } = core;
  if (!settings.autoGc || collecting.has(core) || !isCollectionDue(head, chain.store.runtime.now())) return;
  collecting.add(core);
  core.inBackground(collect(chain, {}, new Io()).finally(() => collecting.delete(core)));
}

export async function openWriter(core: IndexCore, options: WriterOptions, lease?: Lease): Promise<IndexWriter> {
  const { ramBudgetMb = 128, replace } = options;
  const stored = core.chain.latest.fields;
  const given = core.settings.fields;
  const fields = replace ? (given ?? stored) : extendFields(stored, given ?? stored, core.location);
  return new IndexWriter(core.chain, {
    scope: await core.scopeOf(fields),
    ramBudgetBytes: ramBudgetMb * 2 ** 20,
    replace,
    lease,
    onCommit: (manifest) => collectIfDue(core, manifest),
  });
}

/** Takes changes in bulk, and makes them visible all at once when it commits. */
export class Writer<S extends Schema = Schema> implements AsyncDisposable {
  readonly #core: IndexCore;
  readonly #lease: Lease | undefined;
  #writer: IndexWriter | undefined;

  private constructor(core: IndexCore, writer: IndexWriter, lease: Lease | undefined) {
    this.#core = core;
    this.#writer = writer;
    this.#lease = lease;
  }

  /** @internal */
  static async open<S extends Schema>(core: IndexCore, options: WriterOptions, io: Io): Promise<Writer<S>> {
    const exclusive = options.exclusive === true ? {} : options.exclusive || undefined;
    checkOptions("exclusive", exclusive, { wait: DURATION, lease: DURATION });
    const lease = exclusive && (await Lease.acquire(core.chain, exclusive, io));
    try {
      return new Writer(core, await openWriter(core, options, lease), lease);
    } catch (error) {
      await lease?.release(io);
      throw error;
    }
  }

  /** Inserts a document, or replaces the one with its id, and returns that id. Await it, so that flushes can keep up. */
  async put(doc: DocumentInput<S>, options?: Abortable): Promise<string> {
    checkOptions("put", options, ABORTABLE);
    return this.#open().put(doc, options?.signal);
  }

  /** Deletes documents by id. An id that no document has is no error. */
  async delete(ids: string | readonly string[], options?: Abortable): Promise<void> {
    checkOptions("delete", options, ABORTABLE);
    return this.#open().delete(Array.isArray(ids) ? ids : [ids], options?.signal);
  }

  /** Deletes the documents that match: those in the index when this commits, and those put before this call. */
  async deleteByQuery(query: Query, options?: Abortable): Promise<void> {
    checkOptions("deleteByQuery", options, ABORTABLE);
    return this.#open().deleteByQuery(query, options?.signal);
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

  /** Drops all changes since the last commit. The writer stays open. */
  async rollback(options?: Abortable): Promise<void> {
    checkOptions("rollback", options, ABORTABLE);
    return this.#open().rollback(new Io(options?.signal));
  }

  /** Commits what is left, and finishes merges. If it fails, the writer stays open, and it can be called again. */
  async close(options?: Abortable): Promise<void> {
    checkOptions("close", options, ABORTABLE);
    const io = new Io(options?.signal);
    await this.#writer?.finish(io);
    await this.#lease?.release(io);
    this.#writer = undefined;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #open(): IndexWriter {
    if (!this.#writer) throw new InvalidInputError(`${this.#core.location}: the writer is closed`);
    return this.#writer;
  }
}
