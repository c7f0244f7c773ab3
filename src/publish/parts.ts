import { Cache } from "../store/cache.js";
import type { Directory, ReadOptions } from "../store/directory.js";
import { Io } from "../store/io.js";
import { endsEarly } from "../store/names.js";
import { ReadOnlyDirectory } from "../store/read-only-directory.js";
import { concat } from "../util/chunks.js";
import { NotFoundError } from "../util/errors.js";
import { type Entry, partName, WHOLE_PART_BYTES } from "./entry.js";

/** Room for the small parts that one search reads several ranges of. */
const CACHE_BYTES = 32 * WHOLE_PART_BYTES;

/** Shows the parts of published segments as the whole files that an entry file names. */
export class JoinedParts extends ReadOnlyDirectory {
  readonly location: string;
  readonly #files: Directory;
  readonly #segments = new Map<string, { size: number; partBytes: number }>();
  readonly #cache = new Cache(CACHE_BYTES);

  constructor(files: Directory) {
    super();
    this.location = files.location ?? "the directory";
    this.#files = files;
  }

  /** Makes an entry's segments readable. Those of earlier entries stay so. */
  add({ segments, partBytes }: Entry): void {
    for (const { file } of segments)
      this.#segments.set(file.name, { size: file.length, partBytes });
  }

  async read(name: string, options: ReadOptions = {}): Promise<Uint8Array> {
    const segment = this.#segments.get(name);
    if (!segment) throw new NotFoundError(`${this.location}: there is no object ${name}`);
    const { size, partBytes } = segment;
    const { offset = 0, length = Math.max(0, size - offset), signal, fresh } = options;
    const end = offset + length;
    if (end > size) throw endsEarly(this.location, name, end);
    const readPart = async (part: number, from: number, to: number) => {
      const file = partName(name, part);
      const whole = () => this.#files.read(file, { signal, fresh });
      const partSize = Math.min(partBytes, size - part * partBytes);
      if (partBytes > WHOLE_PART_BYTES && to - from < partSize)
        return this.#files.read(file, { offset: from, length: to - from, signal, fresh });
      const isCached = partBytes <= WHOLE_PART_BYTES && !fresh;
      const bytes = await (isCached ? this.#cache.load(file, new Io(signal), whole) : whole());
      if (bytes.length < to) throw endsEarly(this.location, file, to);
      return bytes.subarray(from, to);
    };
    const reads: Promise<Uint8Array>[] = [];
    for (let part = Math.floor(offset / partBytes); part * partBytes < end; part++) {
      const start = part * partBytes;
      reads.push(readPart(part, Math.max(0, offset - start), Math.min(partBytes, end - start)));
    }
    return concat(await Promise.all(reads));
  }
}
