import type { Analyzer } from "../analysis/analyzer.js";
import { requireAnalyzers } from "../analysis/registry.js";
import type { Change } from "../commit/change.js";
import { Committer } from "../commit/committer.js";
import { commitGuarded } from "../commit/guarded.js";
import type { Manifest } from "../commit/manifest.js";
import { ManifestLog } from "../commit/manifest-log.js";
import { createIndex, DEFAULT_RETENTION_MS, newRoot } from "../commit/root.js";
import { openDirectory } from "../location.js";
import { extendFields, type Fields, normalizeSchema, type Schema } from "../schema/schema.js";
import { Cache } from "../store/cache.js";
import type { Abortable, Directory } from "../store/directory.js";
import { Io } from "../store/io.js";
import { Store } from "../store/store.js";
import { DURATION, type Duration, parseDuration } from "../util/duration.js";
import { InvalidInputError, NotFoundError } from "../util/errors.js";
import { ABORTABLE, checkOptions, is, type Rules, rule } from "../util/options.js";
import { type Runtime, systemRuntime } from "../util/runtime.js";
import { type IndexSortOption, isSameSort, normalizeSort } from "../writer/merge/sort.js";
import { SETTINGS_RULES, type WriterSettings } from "../writer/settings.js";
import { IndexCore, type Locate } from "./core.js";
import { Index } from "./index.js";
import { loadWriteSide } from "./load-write-side.js";

/** How an index is opened, and what it is created with. */
export interface OpenOptions<S extends Schema = Schema> extends Abortable {
  /** Creates the index if there is none. For one that exists, new fields are added, and changed ones are refused. */
  schema?: S;
  /** Keeps the documents of each segment in this order, so that searches sorted alike stop early. `[]` ends that. */
  sort?: IndexSortOption;
  /** How this index's own writing calls flush and merge, and the defaults of its writers. */
  writer?: WriterSettings;
  /** Starts afresh with `schema` and no documents, as a new commit. History and open snapshots are kept. */
  replace?: boolean;
  /** Custom analyzers, by the names that the schema calls them. */
  analyzers?: Readonly<Record<string, Analyzer>>;
  /** The memory for what has been read, which all snapshots share. The default is 256. */
  cacheMb?: number;
  /** How long the index's own reading calls go without asking for other writers' commits. The default is a second. */
  maxStaleness?: Duration;
  /** How long superseded commits are kept. It is stored in the index, for all writers. A new index keeps a week. */
  retention?: Duration;
  /** Whether commits start a collection in the background from time to time. The default is true. */
  autoGc?: boolean;
  /** Replicas to read from, in this order, while the store is down or where a file is damaged. They are never written. */
  fallbacks?: readonly (string | URL | Directory)[];
  /** @internal Clock and randomness. */
  runtime?: Runtime;
  /** @internal Writes nothing now. The first commit creates the index or changes its schema. */
  deferred?: boolean;
  /** @internal Without a `schema`, a custom analyzer is missed only by the calls that use it. */
  lazyAnalyzers?: boolean;
}

export const OPEN_RULES: Rules<OpenOptions> = {
  ...ABORTABLE,
  schema: is.object,
  sort: rule("a list such as [{ field, order }]", Array.isArray),
  writer: is.object,
  replace: is.boolean,
  analyzers: is.object,
  cacheMb: is.nonNegative,
  maxStaleness: DURATION,
  retention: DURATION,
  autoGc: is.boolean,
  fallbacks: rule("a list of locations", Array.isArray),
  runtime: is.internal,
  deferred: is.internal,
  lazyAnalyzers: is.internal,
};

/**
 * Opens an index, or with a `schema` creates it.
 *
 * @param location A path, `file://`, `memory://`, `s3://bucket/prefix`, `az://container/prefix`, or a Directory.
 */
export function openIndex<const S extends Schema = Schema>(
  location: string | URL | Directory,
  options: OpenOptions<S> = {},
): Promise<Index<S>> {
  return openWith(openDirectory, location, options);
}

export async function openWith<S extends Schema>(
  locate: Locate,
  location: string | URL | Directory,
  options: OpenOptions<S>,
): Promise<Index<S>> {
  checkOptions("openIndex", options, OPEN_RULES);
  checkOptions("writer", options.writer, SETTINGS_RULES);
  const {
    analyzers = {},
    cacheMb = 256,
    maxStaleness = 1000,
    autoGc = true,
    runtime = systemRuntime,
  } = options;
  const fields = options.schema && normalizeSchema(options.schema);
  if (options.replace && !fields)
    throw new InvalidInputError('openIndex: "replace" needs a "schema"');
  const store = new Store(await locate(location), new Cache(cacheMb * 2 ** 20), runtime);
  const io = new Io(options.signal);
  const others = await Promise.all((options.fallbacks ?? []).map((other) => locate(other)));
  const fallbacks =
    others.length > 0 ? await (await loadWriteSide()).Fallbacks.open(store, others, io) : undefined;
  const manifestLog = fallbacks?.manifestLog ?? new ManifestLog(store);
  const retentionMs =
    options.retention === undefined ? undefined : finiteOrNull(parseDuration(options.retention));

  const found = fallbacks ? manifestLog.trusted : await manifestLog.open(io);
  if (!found && !fields)
    throw new NotFoundError(
      `${store.location}: there is no index here. Give a schema to create one`,
    );
  const maxStalenessMs = parseDuration(maxStaleness);
  const kept = found && !options.replace ? manifestLog.latest.fields : undefined;
  const sort = normalizeSort(options.sort ?? [], { ...kept, ...fields });
  const given = { fields: options.deferred ? fields : undefined, sort, writer: options.writer };
  const core = new IndexCore(
    manifestLog,
    { locate, analyzers, maxStalenessMs, autoGc, fallbacks, ...given },
    io.stats,
  );
  const scope = await core.scopeOf({ ...kept, ...fields });
  if (fields || !options.lazyAnalyzers) requireAnalyzers(scope.analyzers);
  if (!found)
    manifestLog.propose(
      newRoot(
        { fields: fields as Fields, sort },
        retentionMs === undefined ? DEFAULT_RETENTION_MS : retentionMs,
        runtime,
      ),
    );
  if (options.deferred) return new Index(core);

  const proposed = manifestLog.latest.index;
  if (!found) await createIndex(manifestLog, io);
  const isNew = !found && manifestLog.latest.index === proposed;
  if (fields || options.sort)
    await settleSchema(
      manifestLog,
      fields ?? {},
      options.sort,
      options.replace === true && !isNew,
      io,
    );
  if (retentionMs !== undefined && manifestLog.latest.retentionMs !== retentionMs) {
    await new Committer(manifestLog).commit(io, (base) =>
      base.retentionMs === retentionMs ? undefined : { retentionMs },
    );
  }
  return new Index(core);
}

function finiteOrNull(ms: number): number | null {
  return Number.isFinite(ms) ? ms : null;
}

/** Writes nothing if the index has the fields and the sort already, so that a reader may state its schema too. */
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
