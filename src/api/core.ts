import type { Chain } from "../commit/chain.js";
import { type CommitRef, findCommit, lookBack } from "../commit/history.js";
import type { IndexSort, Manifest } from "../commit/manifest.js";
import type { Fallbacks } from "../maintenance/replica-fallback.js";
import { type CommitReader, readCommit } from "../reader/commit-reader.js";
import { openLeaves } from "../reader/reader.js";
import { type CustomAnalyzers, loadAnalyzers } from "../schema/analysis/registry.js";
import type { Fields } from "../schema/schema.js";
import type { QueryScope } from "../search/query/compile.js";
import { hasCode, InvalidInputError } from "../store/errors.js";
import { Io, type IoStats } from "../store/io.js";
import type { WriterSettings } from "../writer/settings.js";

const MAX_READ_ATTEMPTS = 4;

export interface CoreSettings {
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
  private readonly background = new Set<Promise<void>>();

  constructor(
    readonly chain: Chain,
    readonly settings: CoreSettings,
    /** The requests that opening took. The first read reports them with its own. */
    private opening: IoStats | undefined,
  ) {}

  get location(): string {
    return this.chain.store.location;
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
    return { location, fields, analyzers: await loadAnalyzers(fields, this.settings.analyzers, location) };
  }

  async readerOf(manifest: Manifest): Promise<CommitReader> {
    if (this.current?.manifest === manifest) return this.current;
    const reader = readCommit(this.chain, manifest, (await this.scopeOf(manifest.fields)).analyzers, this.current);
    if (manifest === this.chain.latest) this.current = reader;
    return reader;
  }

  /**
   * Runs `read` on the newest commit. The store is asked whether there is a newer one unless it was asked within
   * `maxStalenessMs`. That goes on beside the read, which is repeated in the rare case that the answer is yes.
   */
  async withNewest<T>(io: Io, maxStalenessMs: number, read: (reader: CommitReader) => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.readNewest(io, attempt === 1 ? maxStalenessMs : 0, read);
      } catch (error) {
        // The commit was superseded and collected under the read. The caller asked for none in particular.
        if (attempt === MAX_READ_ATTEMPTS || !hasCode(error, "expired")) throw error;
      }
    }
  }

  private async readNewest<T>(io: Io, maxStalenessMs: number, read: (reader: CommitReader) => Promise<T>): Promise<T> {
    const { chain } = this;
    const age = chain.store.runtime.now() - chain.confirmedAt;
    const fresh = chain.trusted && age >= 0 && age < maxStalenessMs;
    const guess = fresh ? (chain.trusted as Manifest) : chain.latest;
    const attempt = read(guess === this.current?.manifest ? this.current : await this.readerOf(guess));
    if (fresh) return attempt;
    attempt.catch(() => {});
    const head = await (this.settings.fallbacks ?? chain).newest(io);
    return head.recent.at(-1) === guess.recent.at(-1) ? attempt : read(await this.readerOf(head));
  }

  /** The reader of a commit, with its segments opened. */
  async open(at: CommitRef | undefined, io: Io): Promise<CommitReader> {
    const opened = async (reader: CommitReader) => {
      await openLeaves(reader, io);
      return reader;
    };
    return at === undefined ? this.withNewest(io, 0, opened) : opened(await this.readerOf(await this.find(at, io)));
  }

  /** The trusted manifest of a commit. */
  async find(at: CommitRef | undefined, io: Io): Promise<Manifest> {
    const newest = await (this.settings.fallbacks ?? this.chain).newest(io);
    if (at === undefined) return newest;
    return lookBack(this.chain, newest, io, (head, read) => findCommit(head, read, at, this.location));
  }

  /** Lets work go on that no call waits for. It must be safe to fail, since nobody is there to be told. */
  inBackground(work: Promise<unknown>): void {
    const ended: Promise<void> = Promise.allSettled([work]).then(() => void this.background.delete(ended));
    this.background.add(ended);
  }

  /** Waits until there is no work in the background. */
  async settled(): Promise<void> {
    while (this.background.size > 0) await Promise.all(this.background);
  }
}
