import type { CommitReader } from "../reader/commit-reader.js";
import type { Reader } from "../reader/reader.js";
import type { StoredDocument } from "../schema/record.js";
import type { Schema } from "../schema/schema.js";
import { SearchFacets } from "../search/collectors/facets/search-facets.js";
import { type Cursor, checkCursor, encodeCursor, fingerprint } from "../search/cursor.js";
import { withSelections } from "../search/facet-filter.js";
import { type Hit, HitMaker } from "../search/hits.js";
import type { SearchQuery } from "../search/matcher.js";
import type { CountOptions } from "../search/matches.js";
import { withMemory } from "../search/memory.js";
import type { Query } from "../search/query/query.js";
import { positionOf, type RankedDoc, Ranking } from "../search/rank.js";
import { DEFAULT_LIMIT, MAX_WINDOW } from "../search/rank-options.js";
import type { SearchOptions, SearchResult } from "../search/search.js";
import type { Stoppable } from "../search/stopping.js";
import type { Suggestion, SuggestOptions } from "../search/suggest/options.js";
import { isVectorQuery } from "../search/vectors/query.js";
import type { Io } from "../store/io.js";
import type { Runtime } from "../util/runtime.js";
import { FanOut, type Sending } from "./fan-out.js";
import { outlineOf } from "./limits.js";
import { mergeFacets, mergeHits } from "./merge.js";
import { settingsOf, type WorkerOptions } from "./options.js";
import { Pool } from "./pool.js";
import type { Limits, Task } from "./protocol.js";
import { type Share, sharesOf } from "./shares.js";
import { addStatistics } from "./statistics.js";
import { openTransport } from "./transport.js";
import { mergeRetrieved } from "./vectors.js";
import { UnsendableError } from "./wire.js";

type Page<S extends Schema> = Omit<SearchResult<S>, "stats">;

const NO_HITS = { skipped: 0, limit: 0 };

/** The reader of a commit, and how much of it a search may see if that is not all. */
export interface Target {
  readonly reader: Reader;
  readonly limits?: Limits;
}

/**
 * Spreads the searches of an index over its workers, and reads nothing itself but the manifest.
 *
 * `Searchable` calls it in place of its own reads. It cuts the commit into shares
 * (shares.ts), and has the `Pool` get three steps answered for each (worker.ts):
 *
 * 1. `statistics`: how common the query's terms are. The sums make scores the same in all shares.
 * 2. `rank`: the best matches, the total and the facets' counts, which merge.ts puts together.
 * 3. `fetch`: the documents of the one page that is returned.
 *
 * Facets are counted by a `rank` of their own, beside these.
 * A vector query takes one more step before `rank`, which vectors.ts explains. Typeahead and
 * approximate vector searches repeat a step until the shares agree: see agreement.ts.
 *
 * Each call gives `undefined` for what cannot be sent, which the caller then runs itself.
 */
export class Coordinator {
  private readonly shares = new WeakMap<Reader, readonly Share[]>();

  private constructor(private readonly pool: Pool) {}

  static async open(
    options: WorkerOptions | WorkerOptions["urls"],
    runtime: Runtime,
  ): Promise<Coordinator> {
    const settings = settingsOf(options);
    const transports = await Promise.all(settings.urls.map(openTransport));
    return new Coordinator(new Pool(settings, transports, runtime));
  }

  async search<S extends Schema>(
    target: Target,
    query: SearchQuery,
    options: SearchOptions,
    io: Io,
    after?: Cursor,
  ): Promise<Page<S> | undefined> {
    const { limit = DEFAULT_LIMIT, offset = 0 } = options;
    // A page that lies too deep is left to the caller to refuse.
    if (offset + limit > MAX_WINDOW) return undefined;
    return await this.ifSendable(target, options, io, (sending) =>
      this.spread<S>(sending, query, options, after),
    );
  }

  async count(
    target: Target,
    query: Query,
    options: CountOptions,
    io: Io,
  ): Promise<number | undefined> {
    // The caller has the error for a vector query.
    if (isVectorQuery(query)) return undefined;
    return (await this.search(target, query, { ...options, limit: 0 }, io))?.total;
  }

  /** The document with this id, in a list that is empty if there is none. */
  get(target: Target, id: string, io: Io): Promise<StoredDocument[] | undefined> {
    return this.ifSendable(target, {}, io, async (sending) => {
      const task = { step: "get" as const, query: id, options: {}, reach: NO_HITS };
      const tasks = this.sharesOf(sending.reader).map((share) => ({ ...share, ...task }));
      return (await FanOut.alone(sending, (fanOut) => fanOut.run(tasks))).flat();
    });
  }

  /** Each word of a suggestion depends on all segments and on the word before, so one worker makes it. */
  suggest(
    target: Target,
    text: string,
    given: SuggestOptions,
    io: Io,
  ): Promise<Suggestion[] | undefined> {
    // The caller has the error for what is no text.
    if (typeof text !== "string") return Promise.resolve(undefined);
    return this.ifSendable(target, given, io, async (sending) => {
      const { signal, timeout, maxMemoryMb, ...options } = given;
      const leaves = [...sending.reader.leaves.keys()];
      const task = {
        step: "suggest" as const,
        slot: 0,
        leaves,
        query: text,
        options,
        reach: NO_HITS,
      };
      return (await FanOut.alone(sending, (fanOut) => fanOut.run([task]))).flat();
    });
  }

  private async ifSendable<T>(
    { reader, limits }: Target,
    stop: Stoppable,
    io: Io,
    send: (sending: Sending) => Promise<T>,
  ): Promise<T | undefined> {
    if (reader.leaves.length === 0) return undefined;
    const sending = { pool: this.pool, reader: reader as CommitReader, limits, stop, io };
    try {
      return await withMemory(io, stop, () => send(sending));
    } catch (error) {
      if (error instanceof UnsendableError) return undefined;
      throw error;
    }
  }

  private async spread<S extends Schema>(
    sending: Sending,
    query: SearchQuery,
    given: SearchOptions,
    cursor: Cursor | undefined,
  ): Promise<Page<S>> {
    const { reader: commit, limits, io } = sending;
    const { limit = DEFAULT_LIMIT, offset = 0 } = given;
    const reader = limits ? outlineOf(commit, limits) : commit;
    const window = offset + limit;
    const reach = { skipped: (cursor?.rank ?? 0) + offset, limit };

    // These are never loaded. Making them checks the search, with the errors of one process.
    const facets =
      given.facets === undefined ? undefined : new SearchFacets(reader, query, given, reach, io);
    const narrowed = withSelections(given);
    const ranking = new Ranking(reader, query, narrowed, reach, io, "page");
    new HitMaker(reader, ranking, narrowed);
    const { keys, matcher, yieldBudget } = ranking;
    const paging = given.cursor ? fingerprint(query, narrowed) : undefined;
    if (cursor) checkCursor(cursor, reader, paging as number, keys);

    const shares = this.sharesOf(commit);
    const { signal, timeout, maxMemoryMb, trace, cursor: _, ...options } = given;
    const forAll = <T extends Pick<Task, "step">>(task: T) =>
      shares.map((share) => ({ ...share, query, options, reach, ...task }));

    // One hit more than the page holds tells whether there is a next page.
    const wanted = limit === 0 ? 0 : window + (paging === undefined ? 0 : 1);
    const after = cursor && { leaf: cursor.leaf, doc: cursor.doc, values: cursor.values };
    const isVector = isVectorQuery(query);
    const scoresText = isVector ? "hybrid" in query : wanted > 0 && matcher.usesStatistics;

    const findHits = async (fanOut: FanOut, options: SearchOptions) => {
      const statistics = scoresText
        ? addStatistics(await fanOut.run(forAll({ step: "statistics" as const })))
        : undefined;
      const retrieved = isVector
        ? mergeRetrieved(await fanOut.run(forAll({ step: "retrieve" as const, statistics })))
        : undefined;
      const whole = { options, statistics, retrieved };
      const found = await fanOut.run(forAll({ step: "rank" as const, ...whole, wanted, after }));
      const { best, ...totals } = await mergeHits(found, { keys, wanted, after }, yieldBudget);
      const docs = best.slice(offset, window);
      const hits = await fetchHits(fanOut, docs, forAll({ step: "fetch" as const, ...whole }));
      return { found, best, hits, totals };
    };
    // Counting needs no statistics, and reading columns takes the longest. So where it can, it runs
    // beside the steps that find the hits. Groups and the hits of a vector query are counted with them.
    const countsApart = facets?.needsMatches && scoresText && !isVector && !ranking.distinct;
    const [{ best, hits, found, totals }, counted] = await FanOut.sideBySide(
      sending,
      (fanOut) =>
        findHits(
          fanOut,
          countsApart ? { ...options, facets: undefined, exactTotal: false } : options,
        ),
      async (fanOut) =>
        countsApart ? fanOut.run(forAll({ step: "rank" as const, reach: NO_HITS })) : undefined,
    );
    const counts = facets && (await mergeFacets(counted ?? found, facets.plans, yieldBudget));
    const total = counted && {
      total: counted.reduce((sum, each) => sum + each.total, 0),
      totalExact: true,
    };

    const page: Page<S> = { hits: hits as Hit<S>[], ...totals, ...total };
    if (isVector) page.vectors = found[0].vectors;
    if (matcher.warnings?.length) page.warnings = [...new Set(matcher.warnings)];
    if (best.length > window) {
      const last = positionOf(best[window - 1]);
      page.cursor = encodeCursor(reader, paging as number, last, reach.skipped + limit);
    }
    return counts ? { ...page, facets: counts } : page;
  }

  private sharesOf(reader: CommitReader): readonly Share[] {
    let shares = this.shares.get(reader);
    if (!shares) {
      const sizes = reader.leaves.map(({ info }) => ({ name: info.file.name, size: info.maxDoc }));
      shares = sharesOf(sizes, this.pool.slots);
      this.shares.set(reader, shares);
    }
    return shares;
  }
}

/** Asks only the shares that have a hit, and names only the segments that do. */
async function fetchHits(
  fanOut: FanOut,
  docs: readonly RankedDoc[],
  shares: readonly (Task<"fetch"> & Share)[],
): Promise<Hit[]> {
  const withHits = new Set(docs.map(({ leaf }) => leaf));
  const tasks = shares.flatMap((share) => {
    const leaves = share.leaves.filter((leaf) => withHits.has(leaf));
    const own = docs.filter(({ leaf }) => leaves.includes(leaf));
    return own.length > 0 ? [{ ...share, leaves, docs: own }] : [];
  });
  const fetched = await fanOut.run(tasks);
  const hits = new Map(tasks.flatMap((task, i) => task.docs.map((doc, k) => [doc, fetched[i][k]])));
  return docs.map((doc) => hits.get(doc) as Hit);
}
