import type { Analyzer } from "../analysis/analyzer.js";
import { requireAnalyzers } from "../analysis/registry.js";
import type { Change } from "../commit/change.js";
import { Committer } from "../commit/committer.js";
import { commitGuarded } from "../commit/guarded.js";
import type { Manifest } from "../commit/manifest.js";
import { ManifestLog } from "../commit/manifest-log.js";
import { createIndex, DEFAULT_RETENTION_MS, newRoot } from "../commit/root.js";
import { coordinators } from "../distributed/coordinators.js";
import type { WorkerOptions } from "../distributed/options.js";
import { AutoGc } from "../gc/auto-gc.js";
import { type Locate, openDirectory } from "../location.js";
import type { Reader } from "../reader/reader.js";
import { ReaderManager } from "../reader/reader-manager.js";
import type { Typed } from "../schema/document-types.js";
import type { WidenedSchema } from "../schema/name-types.js";
import { extendFields, type Fields, normalizeSchema, type Schema } from "../schema/schema.js";
import { copyValue } from "../schema/value-copier.js";
import { Cache } from "../store/cache.js";
import type { Abortable, Directory } from "../store/directory.js";
import { Io } from "../store/io.js";
import { Store } from "../store/store.js";
import { DURATION, type Duration, parseDuration } from "../util/duration.js";
import { InvalidInputError, NotFoundError } from "../util/errors.js";
import { ABORTABLE, is, type Rules, rule } from "../util/options.js";
import { type Runtime, systemRuntime } from "../util/runtime.js";
import { type IndexSortOption, isSameSort, normalizeSort } from "../writer/merge/sort.js";
import { SETTINGS_RULES, type WriterSettings } from "../writer/settings.js";
import { WriterFactory } from "../writer/writer-factory.js";
import { takeOptions } from "./arguments.js";
import { Index } from "./index.js";
import { loadMaintenance } from "./load-maintenance.js";

/** How an index is opened, and what it is created with. */
export interface OpenOptions<S extends Schema = Schema> extends Abortable {
  /**
   * Creates the index if there is none. For one that exists, new fields are added, and changed ones
   * are refused.
   */
  schema?: S;
  /**
   * Keeps the documents of each segment in this order, so that a search with the same sort can stop
   * early. `[]` removes the index's sort.
   */
  sort?: IndexSortOption;
  /** How this index's own writing calls flush and merge, and the defaults of its writers. */
  writer?: WriterSettings;
  /** Short for `writer: { compression }`. `best` stores documents about as small as gzip. */
  compression?: WriterSettings["compression"];
  /**
   * Starts afresh with `schema` and no documents, as a new commit. History and open snapshots are
   * kept.
   */
  replace?: boolean;
  /** Custom analyzers, by the names that the schema calls them. */
  analyzers?: Readonly<Record<string, Analyzer>>;
  /** The memory for what has been read, which all snapshots share. The default is 256. */
  cacheMb?: number;
  /**
   * How long the index's own reading calls go without asking for other writers' commits. The
   * default is a second.
   */
  maxStaleness?: Duration;
  /**
   * How long superseded commits are kept. It is stored in the index, for all writers. A new index
   * keeps a week.
   */
  retention?: Duration;
  /** Whether commits start garbage collection from time to time. The default is true. */
  autoGc?: boolean;
  /**
   * Replicas to read from, in this order, while the store is down or where a file is damaged. They
   * are never written.
   */
  fallbacks?: readonly (string | URL | Directory)[];
  /**
   * Servers of this index, or a Lambda function, over which `search` and `count` are spread.
   *
   * @example
   * const workers = ["http://127.0.0.1:7701", "http://127.0.0.1:7702"];
   * const books = await openIndex("s3://my-bucket/books", { workers });
   */
  workers?: readonly (string | URL)[] | WorkerOptions;
}

export const OPEN_RULES: Rules<OpenOptions> = {
  ...ABORTABLE,
  schema: is.object,
  sort: rule("a list such as [{ field, order }]", Array.isArray),
  writer: is.object,
  compression: SETTINGS_RULES.compression,
  replace: is.boolean,
  analyzers: is.object,
  cacheMb: is.nonNegative,
  maxStaleness: DURATION,
  retention: DURATION,
  autoGc: is.boolean,
  fallbacks: rule("a list of locations", Array.isArray),
  workers: rule(
    "a list of URLs, or { urls, token }",
    (value) => typeof value === "object" && value !== null,
  ),
};

/** What the command, the server and the tests can set beside the options of `openIndex`. */
export interface OpenEnvironment {
  readonly locate: Locate;
  /** The clock and the source of randomness. */
  readonly runtime?: Runtime;
  /** Writes nothing on opening. The first commit creates the index, or changes its schema. */
  readonly deferSchema?: boolean;
  /** Without a `schema`, a missing custom analyzer fails only the calls that need it. */
  readonly lazyAnalyzers?: boolean;
  /** A cache to use in place of a new one of `cacheMb`. */
  readonly cache?: Cache;
}

/**
 * Opens an index, or with a `schema` creates it.
 *
 * @param location A path, `file://`, `memory://`, `s3://bucket/prefix`, `az://container/prefix`,
 *   or a Directory.
 * @example
 * const books = await openIndex("./books", { schema: { title: "text", year: "number" } });
 */
export function openIndex<const S extends Schema = Schema>(
  location: string | URL | Directory,
  options?: OpenOptions<S>,
): Promise<Index<S>>;
/** A schema in a variable without `as const` has lost its types, so the documents are not typed. */
export function openIndex<W extends Record<string, string | { type: string }>>(
  location: string | URL | Directory,
  options: Omit<OpenOptions, "schema"> & { schema: W & WidenedSchema<W> },
): Promise<Index>;
/** `openIndex<Book>(…)` types the documents as `Book`. */
export function openIndex<D extends object, const S extends Schema = Schema>(
  location: string | URL | Directory,
  options?: OpenOptions<S>,
): Promise<Index<Typed<D, S>>>;
export function openIndex(
  location: string | URL | Directory,
  options: object = {},
): Promise<Index> {
  return openWith({ locate: openDirectory }, location, options);
}

export async function openWith<S extends Schema>(
  { locate, runtime = systemRuntime, deferSchema, lazyAnalyzers, cache }: OpenEnvironment,
  location: string | URL | Directory,
  given: OpenOptions<S>,
): Promise<Index<S>> {
  const options = takeOptions("openIndex", given, OPEN_RULES);
  const writer = options.writer && takeOptions("writer", options.writer, SETTINGS_RULES);
  const settings = { ...writer, compression: writer?.compression ?? options.compression };
  const order = copyValue(options.sort);
  const fields = options.schema && normalizeSchema(options.schema);
  if (options.replace && !fields) {
    throw new InvalidInputError('openIndex: "replace" needs a "schema"');
  }
  const retentionMs =
    options.retention === undefined ? undefined : finiteOrNull(parseDuration(options.retention));

  const io = new Io(options.signal, true);
  const { readers, found } = await openReaders(locate, runtime, location, options, io, cache);
  const { manifestLog } = readers;
  if (!found && !fields) {
    const { findPublished } = await import("../publish/published-directory.js");
    const published = await findPublished(manifestLog.store.directory, options.signal);
    if (published) return openWith({ locate, runtime, lazyAnalyzers, cache }, published, given);
    throw new NotFoundError(
      `${readers.location}: there is no index here. Give a schema to create one`,
    );
  }
  const kept = found && !options.replace ? manifestLog.latest.fields : undefined;
  const sort = normalizeSort(order ?? [], { ...kept, ...fields });
  const scope = await readers.scopeOf({ ...kept, ...fields });
  if (fields || !lazyAnalyzers) requireAnalyzers(scope.analyzers);
  if (!found && fields) {
    const retention = retentionMs === undefined ? DEFAULT_RETENTION_MS : retentionMs;
    manifestLog.propose(newRoot({ fields, sort }, retention, runtime));
  }

  const gc = options.autoGc === false ? undefined : new AutoGc(manifestLog);
  const writers = new WriterFactory(readers, {
    settings,
    uncommitted: deferSchema && fields ? { fields, sort } : undefined,
    gc: gc && ((head, closing) => gc.runIfDue(head, closing)),
  });
  const reopen = () => {
    const { schema, sort, replace, retention, signal, ...settings } = options;
    return openWith({ locate, runtime, lazyAnalyzers }, location, settings);
  };
  const index = new Index<S>(readers, writers, { locate, reopen }, io);
  if (deferSchema) return index;

  // The first read reports the requests that found the index, and not those that change it.
  const writing = new Io(options.signal);
  const proposed = manifestLog.latest.index;
  if (!found) await createIndex(manifestLog, writing);
  const isNew = !found && manifestLog.latest.index === proposed;
  if (fields || order) {
    await settleSchema(manifestLog, fields ?? {}, order, !!options.replace && !isNew, writing);
  }
  if (retentionMs !== undefined && manifestLog.latest.retentionMs !== retentionMs) {
    await new Committer(manifestLog).commit(writing, (base) =>
      base.retentionMs === retentionMs ? undefined : { retentionMs },
    );
  }
  return index;
}

/** Looks for the index in its store, or during an outage in its fallbacks. */
async function openReaders(
  locate: Locate,
  runtime: Runtime,
  location: string | URL | Directory,
  options: OpenOptions,
  io: Io,
  cache: Cache | undefined,
): Promise<{ readers: ReaderManager; found: boolean }> {
  const { analyzers = {}, cacheMb = 256, maxStaleness = 1000 } = options;
  const coordinator =
    options.workers &&
    (await (
      await import("../distributed/coordinator.js")
    ).Coordinator.open(options.workers, runtime));
  const onReader = coordinator && ((reader: Reader) => coordinators.set(reader, coordinator));
  const [own, ...others] = await Promise.all([location, ...(options.fallbacks ?? [])].map(locate));
  const store = new Store(own, cache ?? new Cache(cacheMb * 2 ** 20), runtime);
  const fallbacks =
    others.length > 0
      ? await (await loadMaintenance()).Fallbacks.open(store, others, io)
      : undefined;
  const manifestLog = fallbacks?.manifestLog ?? new ManifestLog(store);
  const found = fallbacks ? manifestLog.trusted : await manifestLog.open(io);
  const settings = { analyzers, maxStalenessMs: parseDuration(maxStaleness), fallbacks, onReader };
  return { readers: new ReaderManager(manifestLog, settings), found: found !== undefined };
}

function finiteOrNull(ms: number): number | null {
  return Number.isFinite(ms) ? ms : null;
}

/**
 * Commits the fields and the sort that `openIndex` was given. It writes nothing if the index has
 * them already, so a program with read permission alone may state its schema too.
 */
async function settleSchema(
  manifestLog: ManifestLog,
  wanted: Fields,
  order: IndexSortOption | undefined,
  replace: boolean,
  io: Io,
): Promise<void> {
  const change = (base: Manifest): Change | undefined => {
    if (replace)
      return {
        kind: "replace",
        fields: wanted,
        segments: [],
        sort: normalizeSort(order ?? [], wanted),
      };
    const fields = extendFields(base.fields, wanted, manifestLog.store.location);
    const sort = order ? normalizeSort(order, fields) : base.sort;
    return fields === base.fields && isSameSort(sort, base.sort)
      ? undefined
      : { kind: "schema", fields, sort };
  };
  if (change(manifestLog.latest)) await commitGuarded(new Committer(manifestLog), {}, io, change);
}
