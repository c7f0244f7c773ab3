import { getDocument, liveDocuments } from "../reader/documents.js";
import type { Reader } from "../reader/reader.js";
import type { Document } from "../schema/document-types.js";
import { checkId } from "../schema/prepare.js";
import type { Schema } from "../schema/schema.js";
import { count } from "../search/matches.js";
import type { Query } from "../search/query/query.js";
import { SEARCH_RULES, type SearchOptions, type SearchResult, search } from "../search/search.js";
import type { Abortable } from "../store/directory.js";
import type { Io } from "../store/io.js";
import { ABORTABLE, checkOptions } from "../store/options.js";

/** The reading calls that an index, a snapshot and every composed reader have in common. */
export abstract class Searchable<S extends Schema = Schema> {
  /** @internal Begins a call, or throws if this is closed. */
  abstract begin(options: (Abortable & { trace?: boolean }) | undefined): Io;

  /** @internal Runs a read, which may be run twice and so must have no effects. */
  abstract withReader<T>(io: Io, read: (reader: Reader) => Promise<T>): Promise<T>;

  /** The best matches, ranked by BM25. */
  async search(query: Query, options: SearchOptions = {}): Promise<SearchResult<S>> {
    checkOptions("search", options, SEARCH_RULES);
    const io = this.begin(options);
    const found = await this.withReader(io, (reader) => search<S>(reader, query, options, io));
    return { ...found, stats: io.trace ? { ...io.stats, trace: io.trace } : io.stats };
  }

  /** How many documents match, exactly. */
  async count(query: Query = { all: {} }, options?: Abortable): Promise<number> {
    checkOptions("count", options, ABORTABLE);
    const io = this.begin(options);
    return this.withReader(io, (reader) => count(reader, query, io));
  }

  /** The document with this id as it was put, or `undefined`. */
  async get(id: string, options?: Abortable): Promise<Document<S> | undefined> {
    checkOptions("get", options, ABORTABLE);
    const io = this.begin(options);
    const checked = checkId(id);
    return this.withReader(io, (reader) => getDocument(reader, checked, io)) as Promise<Document<S> | undefined>;
  }

  /** Every document of one commit, streamed in bounded memory. */
  async *export(options?: Abortable): AsyncIterableIterator<Document<S>> {
    checkOptions("export", options, ABORTABLE);
    const io = this.begin(options);
    yield* liveDocuments(await this.withReader(io, async (reader) => reader), io) as AsyncIterable<Document<S>>;
  }
}
