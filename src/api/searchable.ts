import type { Coordinator, Target } from "../distributed/coordinator.js";
import { coordinators } from "../distributed/coordinators.js";
import { getDocument, liveDocuments } from "../reader/documents.js";
import type { Reader } from "../reader/reader.js";
import type { Document } from "../schema/document-types.js";
import type { CheckedFacets, CheckedFields, CheckedHits } from "../schema/name-types.js";
import { checkId } from "../schema/prepare.js";
import type { Schema } from "../schema/schema.js";
import { refuseExport } from "../schema/unstored.js";
import { decodeCursor } from "../search/cursor.js";
import type { Hit } from "../search/hits.js";
import { loadMatcher, type SearchQuery } from "../search/matcher.js";
import { COUNT_RULES, type CountOptions, count } from "../search/matches.js";
import type { Query } from "../search/query/query.js";
import { SCAN_RULES, type ScanOptions, scan } from "../search/scan.js";
import {
  loadFacets,
  SEARCH_RULES,
  type SearchOptions,
  type SearchResult,
  search,
} from "../search/search.js";
import { withDeadline } from "../search/stopping.js";
import {
  SUGGEST_RULES,
  type SuggestOptions,
  type SuggestResult,
} from "../search/suggest/options.js";
import type { Abortable } from "../store/directory.js";
import type { Io } from "../store/io.js";
import { ABORTABLE, checkOptions, is } from "../util/options.js";

/** Loaded on first use, so that a page which only searches does not fetch it. */
let suggesting: typeof import("../search/suggest/suggest.js") | undefined;

/** @internal The two ways to run a search. `spread` gives `undefined` if it cannot be sent. */
export interface SearchWays<T> {
  spread(coordinator: Coordinator, target: Target): Promise<T | undefined>;
  local(reader: Reader): Promise<T>;
}

/** The reading calls that an index, a snapshot and every composed reader have in common. */
export abstract class Searchable<S extends Schema = Schema> {
  /** @internal Begins a call, or throws if this is closed. */
  abstract begin(options: (Abortable & { trace?: boolean }) | undefined): Io;

  /**
   * @internal Runs a read, which may be run twice and so must have no effects. `generation` is that
   * of a cursor. A reader that never changes has only one commit, and ignores it.
   */
  abstract withReader<T>(
    io: Io,
    read: (reader: Reader) => Promise<T>,
    generation?: number,
  ): Promise<T>;

  /** @internal Like `withReader`, for a read that workers take if the index has any. */
  withWorkers<T>(io: Io, { spread, local }: SearchWays<T>, generation?: number): Promise<T> {
    const read = (reader: Reader) => {
      const coordinator = coordinators.get(reader);
      if (!coordinator) return local(reader);
      return spread(coordinator, { reader }).then((found) => found ?? local(reader));
    };
    return this.withReader(io, read, generation);
  }

  /**
   * One page of matches, best first or in the order of `sort`, with their number and any facets.
   *
   * @example
   * const { hits, total } = await books.search("white whale", { filter: { year: { lt: 1900 } } });
   */
  async search<
    const Searched extends CountOptions["fields"] = string[],
    const Sorted extends ScanOptions["sort"] = string,
    const Selected extends ScanOptions["select"] = string[],
    const Faceted extends SearchOptions["facets"] = string[],
  >(
    query: SearchQuery,
    options: SearchOptions<S> &
      CheckedFields<S, Searched> &
      CheckedHits<S, Sorted, Selected> &
      CheckedFacets<S, Faceted> = {},
  ): Promise<SearchResult<S>> {
    checkOptions("search", options, SEARCH_RULES);
    const after = typeof options.cursor === "string" ? decodeCursor(options.cursor) : undefined;
    return await withDeadline("search", options, async (signal) => {
      // Loading it later would hold the first reads back until the next round.
      const loading = loadMatcher(query);
      if (loading) await loading;
      const io = this.begin({ signal, trace: options.trace });
      if (options.facets) await loadFacets();
      const ways: SearchWays<Omit<SearchResult<S>, "stats">> = {
        spread: (workers, target) => workers.search<S>(target, query, options as object, io, after),
        local: (reader) => search<S>(reader, query, options as object, io, after),
      };
      const generation = after?.generations.length === 1 ? after.generations[0] : undefined;
      const found = await this.withWorkers(io, ways, generation);
      return { ...found, stats: io.trace ? { ...io.stats, trace: io.trace } : io.stats };
    });
  }

  /**
   * How many documents match, exactly.
   *
   * @example
   * const recent = await books.count("year:>=2000");
   */
  async count<const Searched extends CountOptions["fields"] = string[]>(
    query: Query = { all: {} },
    options: CountOptions<S> & CheckedFields<S, Searched> = {},
  ): Promise<number> {
    checkOptions("count", options, COUNT_RULES);
    return await withDeadline("count", options, (signal) => {
      const io = this.begin({ signal });
      return this.withWorkers(io, {
        spread: (workers, target) => workers.count(target, query, options as object, io),
        local: (reader) => count(reader, query, options as object, io),
      });
    });
  }

  /**
   * Every match in one commit, however many there are. Documents are fetched as they are asked for.
   *
   * @example
   * for await (const hit of books.scan("whale")) console.log(hit.id);
   */
  async *scan<
    const Searched extends CountOptions["fields"] = string[],
    const Sorted extends ScanOptions["sort"] = string,
    const Selected extends ScanOptions["select"] = string[],
  >(
    query: Query = { all: {} },
    options: ScanOptions<S> & CheckedFields<S, Searched> & CheckedHits<S, Sorted, Selected> = {},
  ): AsyncIterableIterator<Hit<S>> {
    checkOptions("scan", options, SCAN_RULES);
    const io = this.begin(options);
    await loadMatcher(query);
    yield* await this.withReader(io, (reader) => scan<S>(reader, query, options as object, io));
  }

  /**
   * Completes the last word of what someone has typed, and corrects its typos, from the words of
   * the documents.
   *
   * @example
   * const { suggestions } = await books.suggest("whiet wha");
   */
  async suggest<const Searched extends SuggestOptions["fields"] = string[]>(
    text: string,
    options: SuggestOptions<S> & CheckedFields<S, Searched> = {},
  ): Promise<SuggestResult> {
    checkOptions("suggest", options, SUGGEST_RULES);
    return await withDeadline("suggest", options, async (signal) => {
      const io = this.begin({ signal });
      suggesting ??= await import("../search/suggest/suggest.js");
      const { suggest } = suggesting;
      const suggestions = await this.withWorkers(io, {
        spread: (workers, target) => workers.suggest(target, text, options as object, io),
        local: (reader) => suggest(reader, text, options as object, io),
      });
      return { suggestions, stats: io.stats };
    });
  }

  /**
   * The document with this id as it was put, or `undefined`.
   *
   * @example
   * const moby = await books.get("moby");
   */
  async get(id: string, options?: Abortable): Promise<Document<S> | undefined> {
    checkOptions("get", options, ABORTABLE);
    const io = this.begin(options);
    const checked = checkId(id);
    const [document] = await this.withWorkers<(object | undefined)[]>(io, {
      spread: (workers, target) => workers.get(target, checked, io),
      local: async (reader) => [await getDocument(reader, checked, io)],
    });
    return document as Document<S> | undefined;
  }

  /**
   * Every document of one commit, streamed in bounded memory.
   *
   * @example
   * for await (const doc of books.export()) console.log(doc.id);
   */
  export(options?: Abortable): AsyncIterableIterator<Document<S>>;
  /** An index with `stored: false` fields exports only with `storedOnly`, which accepts their loss. */
  export(options: Abortable & { storedOnly?: boolean }): AsyncIterableIterator<Document<S>>;
  async *export(
    options?: Abortable & { storedOnly?: boolean },
  ): AsyncIterableIterator<Document<S>> {
    checkOptions("export", options, { ...ABORTABLE, storedOnly: is.boolean });
    const io = this.begin(options);
    const reader = await this.withReader(io, async (newest) => newest);
    if (!options?.storedOnly) refuseExport(reader, '"storedOnly": true');
    yield* liveDocuments(reader, io) as AsyncIterable<Document<S>>;
  }
}
