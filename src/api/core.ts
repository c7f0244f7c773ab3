import { type CustomAnalyzers, loadAnalyzers } from "../analysis/registry.js";
import { type CommitRef, findCommit, lookBack } from "../commit/history.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import type { IndexSort } from "../commit/segment-info.js";
import { type CommitReader, readCommit } from "../reader/commit-reader.js";
import type { Fallbacks } from "../reader/fallbacks.js";
import { openLeaves } from "../reader/reader.js";
import type { Fields } from "../schema/schema.js";
import type { QueryScope } from "../search/query/compile.js";
import type { Directory } from "../store/directory.js";
import { Io, type IoStats } from "../store/io.js";
import { hasCode, InvalidInputError } from "../util/errors.js";
import { abortable } from "../util/promises.js";
import type { WriterSettings } from "../writer/settings.js";

const MAX_READ_ATTEMPTS = 4;

/** Turns locations into Directories. It is passed in, so that a bundle that needs no locations holds no adapter. */
export type Locate = (location: string | URL | Directory) => Promise<Directory>;

export interface CoreSettings {
  readonly locate: Locate;
  readonly analyzers: CustomAnalyzers;
  readonly maxStalenessMs: number;
  readonly autoGc: boolean;
  readonly fallbacks?: Fallbacks;
  /** The schema that was given on opening, if one was. */
  readonly fields: Fields | undefined;
  /** The sort that was given with it. */
  readonly sort: IndexSort | undefined;
  readonly writer: WriterSettings | undefined;
}

/** What an open index, its snapshots and its writers share. */
export class IndexCore {
  closed = false;
  private current: CommitReader | undefined;
  /** The latest question to the store for newer commits, while it is unanswered. */
  private asking: { readonly since: number; readonly head: Promise<Manifest> } | undefined;
  private readonly background = new Set<Promise<void>>();

  constructor(
    readonly manifestLog: ManifestLog,
    readonly settings: CoreSettings,
    /** The requests that opening took. The first read reports them with its own. */
    private opening: IoStats | undefined,
  ) {}

  get location(): string {
    return this.manifestLog.store.location;
  }

  /** Begins a call. */
  begin(options: { signal?: AbortSignal; trace?: boolean } | undefined): Io {
    if (this.closed) throw new InvalidInputError(`${this.location}: the index is closed`);
    const io = new Io(options?.signal, options?.trace);
    if (this.opening) io.continueFrom(this.opening);
    this.opening = undefined;
    return io;
  }

  async scopeOf(fields: Fields): Promise<QueryScope> {
    const { location } = this;
    return {
      location,
      fields,
      analyzers: await loadAnalyzers(fields, this.settings.analyzers, location),
    };
  }

  async readerOf(manifest: Manifest): Promise<CommitReader> {
    if (this.current?.manifest === manifest) return this.current;
    const reader = readCommit(
      this.manifestLog,
      manifest,
      (await this.scopeOf(manifest.fields)).analyzers,
      this.current,
    );
    if (manifest === this.manifestLog.latest) this.current = reader;
    return reader;
  }

  /**
   * Runs `read` on the newest commit. The store is asked whether there is a newer one unless it was asked within
   * `maxStalenessMs`. That goes on beside the read, which is repeated in the rare case that the answer is yes.
   */
  async withNewest<T>(
    io: Io,
    maxStalenessMs: number,
    read: (reader: CommitReader) => Promise<T>,
  ): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.readNewest(io, attempt === 1 ? maxStalenessMs : 0, read);
      } catch (error) {
        // The commit was superseded and collected under the read. The caller asked for none in particular.
        if (attempt === MAX_READ_ATTEMPTS || !hasCode(error, "expired")) throw error;
      }
    }
  }

  private async readNewest<T>(
    io: Io,
    maxStalenessMs: number,
    read: (reader: CommitReader) => Promise<T>,
  ): Promise<T> {
    const { manifestLog } = this;
    const age = manifestLog.store.runtime.now() - manifestLog.confirmedAt;
    const fresh = manifestLog.trusted && age >= 0 && age < maxStalenessMs;
    const guess = fresh ? (manifestLog.trusted as Manifest) : manifestLog.latest;
    const attempt = read(
      guess === this.current?.manifest ? this.current : await this.readerOf(guess),
    );
    if (fresh) return attempt;
    attempt.catch(() => {});
    const head = await this.askForNewest(io, maxStalenessMs);
    return head.recent.at(-1) === guess.recent.at(-1) ? attempt : read(await this.readerOf(head));
  }

  /** Reads that find the index stale together share one question, if it is recent enough for them. */
  private async askForNewest(io: Io, maxStalenessMs: number): Promise<Manifest> {
    const now = this.manifestLog.store.runtime.now();
    const shared = this.asking;
    if (shared && now >= shared.since && now - shared.since < maxStalenessMs) {
      // Its failure may be its owner's abort. Its answer may be older than a commit that this process has made since.
      const [outcome] = await abortable(Promise.allSettled([shared.head]), io.signal);
      if (outcome.status === "fulfilled") return this.manifestLog.trusted ?? outcome.value;
    }
    const own = { since: now, head: this.find(undefined, io) };
    this.asking = own;
    try {
      return await own.head;
    } finally {
      if (this.asking === own) this.asking = undefined;
    }
  }

  /** Whether reads from now on see this generation or a later one. The store is asked only if that is not known. */
  async reach(generation: number, io: Io): Promise<boolean> {
    const known = this.manifestLog.trusted?.commit.generation ?? 0;
    return known >= generation || (await this.find(undefined, io)).commit.generation >= generation;
  }

  /** The reader of a commit, with its segments opened. */
  async open(at: CommitRef | undefined, io: Io): Promise<CommitReader> {
    const opened = async (reader: CommitReader) => {
      await openLeaves(reader, io);
      return reader;
    };
    return at === undefined
      ? this.withNewest(io, 0, opened)
      : opened(await this.readerOf(await this.find(at, io)));
  }

  /** The trusted manifest of a commit. */
  async find(at: CommitRef | undefined, io: Io): Promise<Manifest> {
    const newest = await (this.settings.fallbacks ?? this.manifestLog).newest(io);
    if (at === undefined) return newest;
    return lookBack(this.manifestLog, newest, io, (head, read) =>
      findCommit(head, read, at, this.location),
    );
  }

  /** Lets work go on that no call waits for. It must be safe to fail, since nobody is there to be told. */
  inBackground(work: Promise<unknown>): void {
    const ended: Promise<void> = Promise.allSettled([work]).then(
      () => void this.background.delete(ended),
    );
    this.background.add(ended);
  }

  /** Waits until there is no work in the background. */
  async settled(): Promise<void> {
    while (this.background.size > 0) await Promise.all(this.background);
  }
}
