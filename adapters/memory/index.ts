import type { Abortable, Directory, ReadOptions } from "../../src/store/directory.js";
import { concat } from "../../src/store/file-output.js";
import { checkName, checkPrefix, checkRead, endsEarly } from "../../src/store/names.js";
import { untilAborted } from "../../src/util/chunks.js";
import { ConflictError, NotFoundError } from "../../src/util/errors.js";

/**
 * A Directory in this process's memory. Bytes are copied in and out, so no caller can change what
 * it holds.
 */
export class MemoryDirectory implements Directory {
  readonly location: string;
  readonly #objects = new Map<string, Uint8Array>();
  #byteLength = 0;

  /** `name` appears in error messages only. */
  constructor(name = "") {
    this.location = `memory://${name}`;
  }

  /** The exact sum of the lengths of all objects. */
  get byteLength(): number {
    return this.#byteLength;
  }

  async read(name: string, options?: ReadOptions): Promise<Uint8Array> {
    const { offset, length } = checkRead(name, options);
    const bytes = this.#objects.get(name);
    if (!bytes) throw new NotFoundError(`${this.location}: there is no object ${name}`);
    const end = length === undefined ? Math.max(offset, bytes.length) : offset + length;
    if (end > bytes.length) throw endsEarly(this.location, name, end);
    return bytes.slice(offset, end);
  }

  async create(name: string, bytes: Uint8Array, options?: Abortable): Promise<void> {
    checkName(name);
    options?.signal?.throwIfAborted();
    if (this.#objects.has(name))
      throw new ConflictError(`${this.location}: ${name} already exists`);
    this.#set(name, new Uint8Array(bytes));
  }

  async upload(
    name: string,
    chunks: AsyncIterable<Uint8Array>,
    options?: Abortable,
  ): Promise<void> {
    checkName(name);
    const copies: Uint8Array[] = [];
    for await (const chunk of untilAborted(chunks, options?.signal))
      copies.push(new Uint8Array(chunk));
    this.#set(name, concat(copies));
  }

  /** Lists the names as they stood at one instant: when the first is asked for. */
  async *list(prefix: string, options?: Abortable): AsyncIterable<string> {
    checkPrefix(prefix);
    options?.signal?.throwIfAborted();
    for (const name of [...this.#objects.keys()].filter((key) => key.startsWith(prefix)).sort()) {
      options?.signal?.throwIfAborted();
      yield name;
    }
  }

  async delete(names: readonly string[], options?: Abortable): Promise<void> {
    names.forEach(checkName);
    options?.signal?.throwIfAborted();
    for (const name of names) this.#set(name, undefined);
  }

  #set(name: string, bytes: Uint8Array | undefined): void {
    this.#byteLength += (bytes?.length ?? 0) - (this.#objects.get(name)?.length ?? 0);
    if (bytes) this.#objects.set(name, bytes);
    else this.#objects.delete(name);
  }
}
