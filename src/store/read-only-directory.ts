import { UnsupportedError } from "../util/errors.js";
import type { Abortable, Directory, ReadOptions } from "./directory.js";

/** The base of a Directory that cannot be written to, and that has no listing. */
export abstract class ReadOnlyDirectory implements Directory {
  abstract readonly location: string;

  abstract read(name: string, options?: ReadOptions): Promise<Uint8Array>;

  /** A listing may be stale, so an empty one keeps the contract. */
  async *list(_prefix: string, _options?: Abortable): AsyncIterable<string> {}

  create(_name: string, _bytes: Uint8Array, _options?: Abortable): Promise<void> {
    return this.#refuse();
  }

  upload(_name: string, _chunks: AsyncIterable<Uint8Array>, _options?: Abortable): Promise<void> {
    return this.#refuse();
  }

  delete(_names: readonly string[], _options?: Abortable): Promise<void> {
    return this.#refuse();
  }

  async #refuse(): Promise<never> {
    throw new UnsupportedError(
      `${this.location}: this index is read-only. Write to the original, and publish it again`,
    );
  }
}
