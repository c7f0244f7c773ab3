import { type CustomAnalyzers, loadAnalyzers } from "../analysis/registry.js";
import {
  type CommitRef,
  findCommit,
  findDespiteDamage,
  lookBack,
  retainedCommits,
} from "../commit/history.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import type { Fields } from "../schema/schema.js";
import type { Io } from "../store/io.js";
import { hasCode } from "../util/errors.js";
import { abortable } from "../util/promises.js";
import { type CommitReader, readCommit } from "./commit-reader.js";
import type { Fallbacks } from "./fallbacks.js";
import { openLeaves, type Reader } from "./reader.js";

const MAX_READ_ATTEMPTS = 4;

/** Reads one commit. It may be run more than once, on different commits, so it has no effects. */
export type Read<T> = (reader: CommitReader) => Promise<T>;

export interface ReaderSettings {
  readonly analyzers: CustomAnalyzers;
  /** How long reads of the newest commit go without asking the store for a newer one. */
  readonly maxStalenessMs: number;
  readonly fallbacks?: Fallbacks;
  /** Hears of each reader before it is used. */
  readonly onReader?: (reader: CommitReader) => void;
}

/** A trusted manifest, with the copy of the index whose files it names. */
export interface FoundCommit {
  readonly manifest: Manifest;
  readonly manifestLog: ManifestLog;
}

/**
 * Decides which commit a read sees, for an open index, its snapshots and the server alike.
 *
 * The `ManifestLog` below it finds manifests and knows which can be trusted. This class adds the
 * policy: how stale the newest commit may be, what a generation, tag or time stands for, and when a
 * fallback answers in place of the index's own store. It keeps the reader of the newest commit, so
 * that the next commit's reader shares the segments that have not changed.
 */
export class ReaderManager {
  private current: CommitReader | undefined;
  /** The earlier commit that a coordinator named last, which its next step will name again. */
  private lastNamed: CommitReader | undefined;
  /** The latest request for newer commits, while it is unanswered. */
  private refreshing: { readonly since: number; readonly head: Promise<Manifest> } | undefined;

  constructor(
    readonly manifestLog: ManifestLog,
    private readonly settings: ReaderSettings,
  ) {}

  get location(): string {
    return this.manifestLog.store.location;
  }

  /** Custom analyzers are functions, which cannot be sent to a worker thread. */
  get hasCustomAnalyzers(): boolean {
    return Object.keys(this.settings.analyzers).length > 0;
  }

  /** Loads the analyzers of a schema, which makes it usable for queries and for indexing. */
  async scopeOf(fields: Fields): Promise<Pick<Reader, "location" | "fields" | "analyzers">> {
    const { location } = this;
    const analyzers = await loadAnalyzers(fields, this.settings.analyzers, location);
    return { location, fields, analyzers };
  }

  /** Runs `read` on the commit `at`, or else on the newest within the allowed staleness. */
  async read<T>(at: CommitRef | undefined, io: Io, read: Read<T>): Promise<T> {
    if (at === undefined) return this.readNewest(io, this.settings.maxStalenessMs, read);
    const { manifestLog } = this;
    const manifest = manifestLog.trusted;
    const isKnown = manifest !== undefined && manifest.commit.generation === at;
    return read(await this.readerOf(isKnown ? { manifest, manifestLog } : await this.find(at, io)));
  }

  /**
   * The reader of a commit that a coordinator has named. It is the coordinator that makes sure of
   * the commit, so one that has been seen here needs no request. Its id has still to be compared.
   */
  async named(
    { generation, id }: { generation: number; id: string },
    io: Io,
  ): Promise<CommitReader> {
    const { manifestLog } = this;
    const manifest = manifestLog.latest;
    if (manifest.commit.id === id) return this.readerOf({ manifest, manifestLog });
    if (this.lastNamed?.manifest.commit.id === id) return this.lastNamed;
    const reader = await this.read(generation, io, async (found) => found);
    if (reader !== this.current) this.lastNamed = reader;
    return reader;
  }

  /** The reader of a commit, with its segments opened. Without `at`, the store is always asked. */
  async open(at: CommitRef | undefined, io: Io): Promise<CommitReader> {
    const opened = async (reader: CommitReader) => {
      await openLeaves(reader, io);
      return reader;
    };
    if (at === undefined) return this.readNewest(io, 0, opened);
    return opened(await this.readerOf(await this.find(at, io)));
  }

  /** Asks the store for the newest manifest. With fallbacks, an outage gives the last one seen. */
  newest(io: Io): Promise<Manifest> {
    return (this.settings.fallbacks ?? this.manifestLog).newest(io);
  }

  /** Finds the commit `at`, or else the newest. */
  async find(at: CommitRef | undefined, io: Io): Promise<FoundCommit> {
    const { manifestLog } = this;
    if (at === undefined) return { manifest: await this.newest(io), manifestLog };
    // A damaged manifest or a lost token must not hide a commit that is sound.
    return this.findEarlier(at, io).catch(async (error) => ({
      manifest: await findDespiteDamage(manifestLog, at, error, io),
      manifestLog,
    }));
  }

  private async findEarlier(at: CommitRef, io: Io): Promise<FoundCommit> {
    const { manifestLog, location } = this;
    const newest = await this.newest(io);
    try {
      const manifest = await lookBack(manifestLog, newest, io, (head, read) =>
        findCommit(head, read, at, location),
      );
      return { manifest, manifestLog };
    } catch (error) {
      const { fallbacks } = this.settings;
      const copy = hasCode(error, "unavailable") && (await fallbacks?.findCopy(at, newest, io));
      if (copy) return copy;
      throw error;
    }
  }

  /** Whether reads from now on see this generation or a later one. Asks the store if in doubt. */
  async reach(generation: number, io: Io): Promise<boolean> {
    const known = this.manifestLog.trusted?.commit.generation ?? 0;
    return known >= generation || (await this.newest(io)).commit.generation >= generation;
  }

  /** The retained commits from `first` back. In an outage, a fallback lists those that it has. */
  async *history(first: Manifest, io: Io): AsyncGenerator<Manifest> {
    let last: Manifest | undefined;
    try {
      for await (last of retainedCommits(this.manifestLog, first, io)) yield last;
    } catch (error) {
      const { fallbacks } = this.settings;
      const earlier =
        hasCode(error, "unavailable") && (await fallbacks?.commitsBefore(last ?? first, io));
      if (!earlier) throw error;
      if (!last) yield first;
      yield* earlier;
    }
  }

  private async readerOf({ manifest, manifestLog }: FoundCommit): Promise<CommitReader> {
    if (this.current?.manifest === manifest) return this.current;
    const { analyzers } = await this.scopeOf(manifest.fields);
    const previous = manifestLog === this.manifestLog ? this.current : undefined;
    const reader = readCommit(manifestLog, manifest, analyzers, previous);
    this.settings.onReader?.(reader);
    if (manifest === this.manifestLog.latest) this.current = reader;
    return reader;
  }

  private async readNewest<T>(io: Io, maxStalenessMs: number, read: Read<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.readWhileRefreshing(io, attempt === 1 ? maxStalenessMs : 0, read);
      } catch (error) {
        // The commit was superseded and collected during the read. The caller asked for no
        // particular commit, so the next one will do.
        if (attempt === MAX_READ_ATTEMPTS || !hasCode(error, "expired")) throw error;
      }
    }
  }

  /**
   * Starts the read on the last commit seen, and asks the store for a newer one at the same time.
   * That costs no extra round, unless there is a newer commit and the read has to be repeated.
   */
  private async readWhileRefreshing<T>(io: Io, maxStalenessMs: number, read: Read<T>): Promise<T> {
    const { manifestLog, current } = this;
    const age = manifestLog.store.runtime.now() - manifestLog.confirmedAt;
    const fresh = age >= 0 && age < maxStalenessMs ? manifestLog.trusted : undefined;
    const guess = fresh ?? manifestLog.latest;
    const attempt = read(
      guess === current?.manifest ? current : await this.readerOf({ manifest: guess, manifestLog }),
    );
    if (fresh) return attempt;
    attempt.catch(() => {});
    const manifest = await this.refresh(io, maxStalenessMs);
    if (manifest.recent.at(-1) === guess.recent.at(-1)) return attempt;
    return read(await this.readerOf({ manifest, manifestLog }));
  }

  /** Reads that find the index stale together share one request, if it is recent enough. */
  private async refresh(io: Io, maxStalenessMs: number): Promise<Manifest> {
    const now = this.manifestLog.store.runtime.now();
    const shared = this.refreshing;
    if (shared && now >= shared.since && now - shared.since < maxStalenessMs) {
      // The shared request may fail only because its own caller aborted, so a failure is retried
      // below. Its answer may also be older than a commit that this process has made since.
      const [outcome] = await abortable(Promise.allSettled([shared.head]), io.signal);
      if (outcome.status === "fulfilled") return this.manifestLog.trusted ?? outcome.value;
    }
    const own = { since: now, head: this.newest(io) };
    this.refreshing = own;
    try {
      return await own.head;
    } finally {
      if (this.refreshing === own) this.refreshing = undefined;
    }
  }
}
