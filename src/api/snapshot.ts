import type { CheckReport } from "../check/check.js";
import type { CommitReader } from "../reader/commit-reader.js";
import type { Schema } from "../schema/schema.js";
import type { Io, IoStats } from "../store/io.js";
import type { IndexCore } from "./core.js";
import { IndexReader } from "./index-reader.js";
import { type IndexInfo, indexInfo } from "./info.js";
import { loadWriteSide } from "./load-write-side.js";

/** One commit of an index. It never changes, whatever is written afterwards. */
export class Snapshot<S extends Schema = Schema> extends IndexReader<S> {
  /** The commit's generation. */
  readonly generation: number;
  readonly #core: IndexCore;

  /** @internal */
  constructor(core: IndexCore, reader: CommitReader, opening: IoStats) {
    super(reader, opening);
    this.generation = reader.manifest.commit.generation;
    this.#core = core;
  }

  /** What the commit holds. Needs no I/O. */
  get info(): IndexInfo {
    return indexInfo(this.reader.manifest, this.#core.manifestLog.trusted ?? this.reader.manifest);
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
    return (await this.#core.manifestLog.newest(io)).commit.id === id;
  }

  /** @internal */
  async reopen(io: Io): Promise<Snapshot<S>> {
    return new Snapshot(this.#core, await this.#core.open(undefined, io), io.stats);
  }

  /** @internal */
  async verify(io: Io): Promise<CheckReport> {
    return (await loadWriteSide()).checkCommit(this.#core.manifestLog, this.reader.manifest, io);
  }
}
