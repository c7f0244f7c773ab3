import type { Directory, Index, OpenOptions } from "../index.js";
import { Cache, openWith, warmBytesOf } from "../internal.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { badRequest } from "./errors.js";
import { Opener, requireDirectory } from "./opener.js";
import type { HandlerOptions } from "./options.js";
import { PrefixedDirectory } from "./prefixed-directory.js";

const DEFAULT_CACHE_MB = 256;
/** Open indexes may take this share of `cacheMb`, and what is read from them the rest. */
const OPEN_SHARE = 1 / 4;
/**
 * About what an open index takes without its segments, and what each segment adds to its hot area.
 */
const INDEX_BYTES = 24 * 1024;
const SEGMENT_BYTES = 8 * 1024;

const NAME = /^[a-z\d](?:[\w.-]{0,98}[a-z\d])?$/i;
/** An index's own folders, in case the root holds one, and the devices of Windows. */
const RESERVED = /^(?:data|commits|(?:con|prn|aux|nul|com\d|lpt\d)(?:\..*)?)$/i;

/** A name is taken from the path as it was sent, so nothing in it is ever decoded. */
export function checkIndexName(name: string): void {
  if (RESERVED.test(name)) throw badRequest(`the name ${quote(name)} is reserved: choose another`);
  if (NAME.test(name) && !name.includes("..")) return;
  throw badRequest(
    `${quote(name)} is not an index's name: use up to 100 letters and digits, with "_", "-" or "." between them`,
  );
}

interface Entry {
  readonly opener: Opener;
  /** The requests that are using it. */
  users: number;
  bytes: number;
}

/** What an open index holds outside the cache: its manifest, and its segments' hot areas. */
function bytesOf(index: Index): number {
  return index.readers.manifestLog.latest.segments.reduce((sum, segment) => {
    const hot = segment.file.length - segment.hotOffset + warmBytesOf(segment);
    return sum + SEGMENT_BYTES + 2 * hot + (segment.deletions ? segment.maxDoc / 8 : 0);
  }, INDEX_BYTES);
}

/**
 * The indexes directly under one Directory, by name. Each is opened by the first request for it,
 * and closed again when others that were used more recently need its memory. All share one cache.
 */
export class IndexSet {
  readonly cache: Cache;
  /** The memory of the open indexes, apart from the cache. */
  openBytes = 0;
  /** The least recently used comes first. */
  private readonly entries = new Map<string, Entry>();
  private readonly closing = new Set<Promise<void>>();
  private readonly maxOpenBytes: number;

  constructor(
    private readonly root: Directory,
    private readonly options: HandlerOptions["open"],
  ) {
    requireDirectory(root);
    for (const name of ["schema", "sort", "retention"] as const) {
      if (options?.[name] === undefined) continue;
      throw new InvalidInputError(
        `createHandler: with "multi", give ${quote(name)} when an index is created, not in "open"`,
      );
    }
    const bytes = (options?.cacheMb ?? DEFAULT_CACHE_MB) * 2 ** 20;
    this.maxOpenBytes = OPEN_SHARE * bytes;
    this.cache = new Cache(bytes - this.maxOpenBytes);
  }

  get size(): number {
    return this.entries.size;
  }

  /** Runs `work` with the opener of an index, which is not closed meanwhile. */
  async use<T>(name: string, work: (opener: Opener) => Promise<T>): Promise<T> {
    const entry = this.entries.get(name) ?? this.newEntry(name);
    this.entries.delete(name);
    this.entries.set(name, entry);
    entry.users++;
    try {
      return await work(entry.opener);
    } finally {
      entry.users--;
      const { index } = entry.opener;
      const bytes = index ? bytesOf(index) : 0;
      this.openBytes += bytes - entry.bytes;
      entry.bytes = bytes;
      if (!index && entry.users === 0) this.evict(name, entry);
      for (const [other, oldest] of this.entries) {
        if (this.openBytes <= this.maxOpenBytes) break;
        if (oldest.users === 0) this.evict(other, oldest);
      }
    }
  }

  /** Creates an index, or adds fields to one that exists. Returns its generation. */
  async create(name: string, given: Pick<OpenOptions, "schema" | "sort" | "retention" | "signal">) {
    const environment = {
      locate: async (value: unknown) => requireDirectory(value),
      cache: this.cache,
    };
    const { fallbacks: _, ...options } = this.options ?? {};
    const index = await openWith(environment, this.directoryOf(name), { ...options, ...given });
    await index.close();
    return index.readers.manifestLog.latest.commit.generation;
  }

  directoryOf(name: string): PrefixedDirectory {
    return new PrefixedDirectory(this.root, name);
  }

  /** Waits for the background work of every index. */
  async close(): Promise<void> {
    for (const [name, entry] of this.entries) this.evict(name, entry);
    await Promise.all(this.closing);
  }

  private newEntry(name: string): Entry {
    const within = (directory: Directory) => new PrefixedDirectory(directory, name);
    const options = { ...this.options, fallbacks: this.options?.fallbacks?.map(within) };
    return {
      opener: new Opener(this.directoryOf(name), options, this.cache, name),
      users: 0,
      bytes: 0,
    };
  }

  private evict(name: string, entry: Entry): void {
    this.entries.delete(name);
    this.openBytes -= entry.bytes;
    entry.bytes = 0;
    const closed = entry.opener.close().finally(() => this.closing.delete(closed));
    this.closing.add(closed);
  }
}
