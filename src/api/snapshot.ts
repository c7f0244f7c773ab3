import type { CheckReport } from "../check/check.js";
import type { CommitReader } from "../reader/commit-reader.js";
import type { ReaderManager } from "../reader/reader-manager.js";
import type { Schema } from "../schema/schema.js";
import type { Io } from "../store/io.js";
import { IndexReader } from "./index-reader.js";
import { type IndexInfo, indexInfo } from "./info.js";
import { loadMaintenance } from "./load-maintenance.js";

/** One commit of an index. It never changes, whatever is written afterwards. */
export class Snapshot<S extends Schema = Schema> extends IndexReader<S> {
  /** The commit's generation. */
  readonly generation: number;
  readonly #readers: ReaderManager;

  /** @internal */
  constructor(readers: ReaderManager, reader: CommitReader, opening: Io) {
    super(reader, opening);
    this.generation = reader.manifest.commit.generation;
    this.#readers = readers;
  }

  /** What the commit holds. Needs no I/O. */
  get info(): IndexInfo {
    return indexInfo(
      this.reader.manifest,
      this.#readers.manifestLog.trusted ?? this.reader.manifest,
    );
  }

  /** @internal */
  override get reader(): CommitReader {
    return super.reader as CommitReader;
  }

  /** @internal */
  protected override get noun(): string {
    return "snapshot";
  }

  /** @internal */
  async isNewest(io: Io): Promise<boolean> {
    const { id } = this.reader.manifest.commit;
    return (await this.#readers.newest(io)).commit.id === id;
  }

  /** @internal */
  async reopen(io: Io): Promise<Snapshot<S>> {
    return new Snapshot(this.#readers, await this.#readers.open(undefined, io), io);
  }

  /** @internal */
  async verify(io: Io): Promise<CheckReport> {
    return (await loadMaintenance()).checkCommit(
      this.#readers.manifestLog,
      this.reader.manifest,
      io,
    );
  }
}
