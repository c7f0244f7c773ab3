import type { CheckReport } from "../check/check.js";
import { segmentsUnder } from "../reader/leaf-view.js";
import type { Schema } from "../schema/schema.js";
import type { Io } from "../store/io.js";
import type { WriterView } from "../writer/view.js";
import { IndexReader } from "./index-reader.js";
import { loadMaintenance } from "./load-maintenance.js";

/** The index as it would be if its writer had committed at the moment of opening. */
export class WriterReader<S extends Schema = Schema> extends IndexReader<S> {
  readonly #look: (io: Io) => Promise<WriterView>;
  #view: WriterView | undefined;

  private constructor(look: (io: Io) => Promise<WriterView>, view: WriterView, io: Io) {
    super(view.reader, io);
    this.#look = look;
    this.#view = view;
  }

  static async open<S extends Schema>(
    look: (io: Io) => Promise<WriterView>,
    io: Io,
  ): Promise<IndexReader<S>> {
    return new WriterReader<S>(look, await look(io), io);
  }

  isNewest(io: Io): Promise<boolean> {
    return (this.#view as WriterView).isCurrent(io);
  }

  reopen(io: Io): Promise<IndexReader<S>> {
    return WriterReader.open<S>(this.#look, io);
  }

  async verify(io: Io): Promise<CheckReport> {
    const { leaves, fields, location } = this.reader;
    const { checkSegments } = await loadMaintenance();
    return checkSegments(
      segmentsUnder(leaves),
      fields,
      { name: "the uncommitted state", location },
      io,
    );
  }

  protected override async dispose(): Promise<void> {
    const view = this.#view;
    this.#view = undefined;
    await view?.release();
  }
}
