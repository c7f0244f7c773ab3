import { resolve } from "node:path";
import type { Abortable, Directory, ReadOptions } from "../../src/store/directory.js";
import { concat } from "../../src/store/file-output.js";
import { checkRead } from "../../src/store/names.js";
import { InvalidInputError } from "../../src/util/errors.js";
import { checkOptions, is, type Rules } from "../../src/util/options.js";
import { BLOCK_BYTES, BlockFile } from "./block-file.js";

/** Where a `CachedDirectory` keeps its blocks, and how many. */
export interface DiskCacheOptions {
  /**
   * A folder on a local disk. Any number of processes and indexes may share it, with the same
   * `maxMb`.
   */
  path: string;
  /** The most that the cache takes of the disk, in MiB. The default is 256. */
  maxMb?: number;
}

const RULES: Rules<DiskCacheOptions> = { path: is.string, maxMb: is.integer(1) };

/** Only data files are cached. They never change, whereas other objects come and go. */
/** The Directory may hold one index, or several in folders of their own. */
const DATA_FILE = /^([^/]+\/)?data\//;

/**
 * Keeps what is read of another Directory's data files on a local disk, where it outlasts the
 * process. A cache that is damaged, full or out of reach costs requests, and causes no error.
 *
 * @example
 * const store = new S3Directory("s3://my-bucket/books");
 * const books = await openIndex(new CachedDirectory(store, { path: "/tmp/varve", maxMb: 400 }));
 */
export class CachedDirectory implements Directory {
  readonly location: string | undefined;
  readonly #inner: Directory;
  readonly #blocks: BlockFile;

  /** Wraps `inner`, and keeps what is read of its data files in the folder `options.path`. */
  constructor(inner: Directory, options: DiskCacheOptions) {
    checkOptions("CachedDirectory", options, RULES);
    if (typeof inner?.read !== "function")
      throw new InvalidInputError("CachedDirectory: give a Directory to cache");
    if (!options?.path)
      throw new InvalidInputError('CachedDirectory: "path" must name a folder for the cache');
    this.location = inner.location;
    this.#inner = inner;
    this.#blocks = new BlockFile(
      resolve(options.path, "varve-blocks"),
      (options.maxMb ?? 256) * 2 ** 20,
    );
  }

  async read(name: string, options?: ReadOptions): Promise<Uint8Array> {
    const { offset, length } = checkRead(name, options);
    if (!DATA_FILE.test(name) || !length) return this.#inner.read(name, options);
    // The file's length is unknown here, so the read cannot be rounded up to a whole block. The
    // cache may therefore hold only the beginning of a block.
    const start = offset - (offset % BLOCK_BYTES);
    const end = offset + length;
    const count = Math.ceil((end - start) / BLOCK_BYTES);
    const startOf = (block: number) => Math.min(end, start + block * BLOCK_BYTES);
    const keys = Array.from({ length: count }, (_, block) =>
      JSON.stringify([this.location, name, startOf(block)]),
    );
    if (options?.fresh) {
      // The bytes may have been damaged before they were kept, which no checksum of the cache's can
      // tell.
      await this.#blocks.set(keys.map((key) => [key, new Uint8Array()]));
      return this.#inner.read(name, options);
    }

    const blocks = await this.#blocks.get(keys);
    options?.signal?.throwIfAborted();
    const missing = [...keys.keys()].filter(
      (block) => startOf(block) + (blocks[block]?.length ?? 0) < startOf(block + 1),
    );
    if (missing.length > 0) {
      // One request, as without the cache, even if it covers some blocks that are here.
      const from = startOf(missing[0]);
      const span = startOf(missing[missing.length - 1] + 1) - from;
      const fetched = await this.#inner.read(name, { ...options, offset: from, length: span });
      if (fetched.length !== span) return this.#inner.read(name, options);
      for (const block of missing)
        blocks[block] = fetched.subarray(startOf(block) - from, startOf(block + 1) - from);
      // Awaited, because a serverless function is frozen as soon as it has answered.
      await this.#blocks.set(missing.map((block) => [keys[block], blocks[block] as Uint8Array]));
    }
    const wanted = (bytes: Uint8Array, block: number) =>
      bytes.subarray(Math.max(0, offset - startOf(block)), end - startOf(block));
    return concat((blocks as Uint8Array[]).map(wanted));
  }

  create(name: string, bytes: Uint8Array, options?: Abortable): Promise<void> {
    return this.#inner.create(name, bytes, options);
  }

  upload(name: string, chunks: AsyncIterable<Uint8Array>, options?: Abortable): Promise<void> {
    return this.#inner.upload(name, chunks, options);
  }

  list(prefix: string, options?: Abortable): AsyncIterable<string> {
    return this.#inner.list(prefix, options);
  }

  delete(names: readonly string[], options?: Abortable): Promise<void> {
    return this.#inner.delete(names, options);
  }
}
