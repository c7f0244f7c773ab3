import { type CheckReport, checkSegments } from "../maintenance/check.js";
import { segmentsUnder } from "../reader/leaf-view.js";
import { openLeaves, type Reader } from "../reader/reader.js";
import type { Schema } from "../schema/schema.js";
import type { Io } from "../store/io.js";
import { IndexReader } from "./index-reader.js";

/** The segments that a writer would commit. Their files stay readable until `release`. */
interface View {
  readonly reader: Reader;
  isCurrent(io: Io): Promise<boolean>;
  release(): Promise<void>;
}

/** The index as it would be if its writer had committed at the moment of opening. */
export class WriterReader<S extends Schema = Schema> extends IndexReader<S> {
  readonly #look: (io: Io) => Promise<View>;
  #view: View | undefined;

  private constructor(look: (io: Io) => Promise<View>, view: View, io: Io) {
    super(view.reader, io.stats);
    this.#look = look;
    this.#view = view;
  }

  static async open<S extends Schema>(look: (io: Io) => Promise<View>, io: Io): Promise<IndexReader<S>> {
    const view = await look(io);
    try {
      await openLeaves(view.reader, io);
    } catch (error) {
      await view.release();
      throw error;
    }
    return new WriterReader<S>(look, view, io);
  }

  isNewest(io: Io): Promise<boolean> {
    return (this.#view as View).isCurrent(io);
  }

  reopen(io: Io): Promise<IndexReader<S>> {
    return WriterReader.open<S>(this.#look, io);
  }

  verify(io: Io): Promise<CheckReport> {
    const { leaves, fields, location } = this.reader;
    return checkSegments(segmentsUnder(leaves), fields, { name: "the uncommitted state", location }, io);
  }

  protected override async dispose(): Promise<void> {
    const view = this.#view;
    this.#view = undefined;
    await view?.release();
  }
}
