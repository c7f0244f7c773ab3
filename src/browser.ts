// The entry point `varve/browser`: searching a published index, in as little code as possible. It
// goes from the entry file straight to the segments, without the manifest log or anything that
// writes. Stemmers, vectors and the code of rarer queries are loaded when they are first needed.

import { HTTP_RULES, HttpFiles, type HttpOptions } from "../adapters/http/http-files.js";
import type { Analyzer } from "./analysis/analyzer.js";
import { loadAnalyzers, requireAnalyzers } from "./analysis/registry.js";
import { Searchable } from "./api/searchable.js";
import { loadAllDeferredCode, withDeferredCode } from "./publish/deferred-code.js";
import { type Entry, readEntry } from "./publish/entry.js";
import { JoinedParts } from "./publish/parts.js";
import { numDocsOf, type Reader } from "./reader/reader.js";
import type { Document } from "./schema/document-types.js";
import type { Fields, Schema } from "./schema/schema.js";
import type { Hit } from "./search/search.js";
import { planWarmReads, Segment } from "./segment/segment.js";
import { Cache } from "./store/cache.js";
import type { Abortable, Directory } from "./store/directory.js";
import { Io } from "./store/io.js";
import { Store } from "./store/store.js";
import { hasCode, NotFoundError, SnapshotExpiredError } from "./util/errors.js";
import { ABORTABLE, checkOptions, is, type Rules } from "./util/options.js";
import { systemRuntime } from "./util/runtime.js";

export type { Hit, SearchOptions, SearchResult } from "./search/search.js";
export { type ErrorCode, VarveError } from "./util/errors.js";

/** How a published index is opened. */
export interface PublishedOptions extends HttpOptions, Abortable {
  /** Custom analyzers, by the names that the schema calls them. */
  analyzers?: Readonly<Record<string, Analyzer>>;
  /** The memory for what has been read. The default is 64. */
  cacheMb?: number;
}

const RULES: Rules<PublishedOptions> = {
  ...ABORTABLE,
  ...HTTP_RULES,
  analyzers: is.object,
  cacheMb: is.nonNegative,
};

/**
 * A published index. It stays on the publication that it opened, until `refresh` is called or that
 * publication's files are removed.
 */
class PublishedIndex<S extends Schema = Schema> extends Searchable<S> {
  readonly #files: Directory;
  readonly #options: PublishedOptions;
  readonly #parts: JoinedParts;
  readonly #store: Store;
  #reader!: Reader;
  /** The request for the entry file. The first read reports it with its own. */
  #opening: Io | undefined;

  /** @internal */
  constructor(files: Directory, options: PublishedOptions) {
    super();
    this.#files = files;
    this.#options = options;
    this.#parts = new JoinedParts(files);
    this.#store = new Store(
      this.#parts,
      new Cache((options.cacheMb ?? 64) * 2 ** 20),
      systemRuntime,
    );
  }

  /** The fields that can be searched. */
  get schema(): Fields {
    return structuredClone(this.#reader.fields);
  }

  /** How many documents there are. */
  get numDocs(): number {
    return numDocsOf(this.#reader);
  }

  /** Reads the entry file again, and moves on to the newest publication. */
  async refresh(options?: Abortable): Promise<void> {
    checkOptions("refresh", options, ABORTABLE);
    const io = new Io(options?.signal, true);
    await this.#load(io);
    this.#opening = io;
  }

  /** @internal */
  override async *scan(query?: never, options?: never): AsyncIterableIterator<Hit<S>> {
    await loadAllDeferredCode();
    yield* super.scan(query, options);
  }

  /** @internal */
  override async *export(options?: Abortable): AsyncIterableIterator<Document<S>> {
    await loadAllDeferredCode();
    yield* super.export(options as Abortable);
  }

  /** Frees the cache. The index can still be searched afterwards. */
  async close(): Promise<void> {
    this.#store.cache.clear();
  }

  /** @internal */
  begin(options: (Abortable & { trace?: boolean }) | undefined): Io {
    const io = new Io(options?.signal, options?.trace);
    if (this.#opening) io.continueFrom(this.#opening);
    this.#opening = undefined;
    return io;
  }

  /** @internal */
  async withReader<T>(io: Io, read: (reader: Reader) => Promise<T>): Promise<T> {
    const reader = this.#reader;
    try {
      return await withDeferredCode(io.signal, () => read(reader));
    } catch (error) {
      if (!hasCode(error, "expired") || reader === this.#reader) throw error;
      return withDeferredCode(io.signal, () => read(this.#reader));
    }
  }

  async #load(io: Io): Promise<Entry> {
    const { location } = this.#store;
    const files = new Store(this.#files, this.#store.cache, systemRuntime);
    const entry = await readEntry({ location, read: (name) => files.read(name, io) });
    const { fields, commit } = entry;
    if (commit.id === this.#reader?.commits?.[0].id) return entry;
    const analyzers = await loadAnalyzers(fields, this.#options.analyzers ?? {}, location);
    requireAnalyzers(analyzers);
    this.#parts.add(entry);
    const leaves = entry.segments.map((info) =>
      Segment.of(info, this.#store, async (_, reading) => {
        // A site that is deployed afresh drops the files of its earlier publications.
        if ((await this.#load(reading)).commit.id !== commit.id)
          throw new SnapshotExpiredError(`${location}: the index has been published again`);
      }),
    );
    this.#reader = {
      location,
      fields,
      analyzers,
      leaves: planWarmReads(leaves),
      commits: [commit],
    };
    return entry;
  }
}

export type { PublishedIndex };

/**
 * Opens an index that `varve publish` has written.
 *
 * @param location The URL of its folder, which may be relative to the page.
 * @example
 * const docs = await openIndex("/search/");
 * const { hits } = await docs.search("white wha", { typeahead: true, highlight: true });
 */
export async function openIndex<S extends Schema = Schema>(
  location: string | URL,
  options: PublishedOptions = {},
): Promise<PublishedIndex<S>> {
  checkOptions("openIndex", options, RULES);
  const index = new PublishedIndex<S>(new HttpFiles(location, options), options);
  await index.refresh({ signal: options.signal }).catch((error) => {
    if (!hasCode(error, "not_found")) throw error;
    throw new NotFoundError(`${error.message}. Put the output of varve publish there`);
  });
  return index;
}
