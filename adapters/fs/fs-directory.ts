import { link, mkdir, open, rename, unlink } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import pLimit from "p-limit";
import type { Abortable, Directory, ReadOptions } from "../../src/store/directory.js";
import {
  checkName,
  checkPrefix,
  checkRead,
  endsEarly,
  isName,
  UNFINISHED,
  unfinishedName,
} from "../../src/store/names.js";
import { retry } from "../../src/store/retry.js";
import { untilAborted } from "../../src/util/chunks.js";
import {
  ConflictError,
  hasCode,
  InvalidInputError,
  messageOf,
  NotFoundError,
  quote,
  UnavailableError,
  UnsupportedError,
} from "../../src/util/errors.js";
import { abortable, allEnded } from "../../src/util/promises.js";
import { explain, ignore, isTransient, lacksHardLinks } from "./failures.js";
import { entriesOf, isLinked, readFully, SharedFiles, syncFolder } from "./files.js";

/** A virus scanner on Windows can hold a new file for a second or more. */
const ATTEMPTS = process.platform === "win32" ? 10 : 5;
/** A read longer than this checks the file's size before it allocates its buffer. */
const TRUSTED_LENGTH = 4 * 2 ** 20;

/**
 * A Directory in a folder. Objects appear atomically and are synced to disk before a call returns.
 * Writing needs a file system with hard links. Reading needs nothing, and creates nothing.
 */
export class FsDirectory implements Directory {
  readonly location: string;
  readonly #limit = pLimit(32);
  readonly #files = new SharedFiles();
  /** Folders whose own entry is known to be on disk. */
  readonly #durable = new Set<string>();

  /** @param path A path or a `file://` URL. The folder is made by the first write. */
  constructor(path: string | URL) {
    this.location = resolve(pathOf(path));
  }

  async read(name: string, options?: ReadOptions): Promise<Uint8Array> {
    const { offset, length } = checkRead(name, options);
    const attempt = () =>
      this.#files.use(join(this.location, name), async (file) => {
        const stats = length && length <= TRUSTED_LENGTH ? undefined : await file.stat();
        if (stats?.isDirectory()) throw this.#missing(name);
        const size = stats?.size ?? Number.POSITIVE_INFINITY;
        const end = length === undefined ? Math.max(offset, size) : offset + length;
        if (length !== undefined && end > size) throw endsEarly(this.location, name, end);
        const bytes = new Uint8Array(end - offset);
        if (!(await readFully(file, bytes, offset))) throw endsEarly(this.location, name, end);
        return bytes;
      });
    // A read changes nothing, so an abort need not wait for a mount that hangs.
    return abortable(this.#withRetries(attempt, options?.signal), options?.signal).catch(
      (error) => {
        const isMissing = hasCode(error, "ENOENT", "ENOTDIR", "EISDIR");
        throw isMissing ? this.#missing(name) : explain(error, this.location, `read ${name}`);
      },
    );
  }

  async create(name: string, bytes: Uint8Array, options?: Abortable): Promise<void> {
    checkName(name);
    // Opening with O_EXCL would show the name before its content.
    const publish = (temporary: string, path: string) =>
      retryTransient(() => linkOnce(temporary, path), options?.signal).catch(async (error) => {
        if (lacksHardLinks(error)) {
          throw new UnsupportedError(
            `${this.location}: the file system has no hard links (${error.code}), so two writers could both win a ` +
              "commit. Varve only reads from it: write the index elsewhere, and copy it here",
          );
        }
        if (!hasCode(error, "EEXIST")) throw error;
        // The caller will build on the winner's object, which the winner may not have synced yet.
        await syncFolder(dirname(path));
        throw new ConflictError(`${this.location}: ${name} already exists`);
      });
    await this.#limit(() => this.#write(name, [bytes], options?.signal, publish));
  }

  /** Runs outside the concurrency limit: its chunks may come from reads that need a slot. */
  async upload(
    name: string,
    chunks: AsyncIterable<Uint8Array>,
    options?: Abortable,
  ): Promise<void> {
    checkName(name);
    await this.#write(name, chunks, options?.signal, (temporary, path) =>
      retryTransient(() => rename(temporary, path), options?.signal),
    );
  }

  async *list(prefix: string, options?: Abortable): AsyncIterable<string> {
    checkPrefix(prefix);
    const folder = prefix.slice(0, prefix.lastIndexOf("/") + 1);
    const entries = await this.#withRetries(
      () => entriesOf(join(this.location, folder)),
      options?.signal,
    ).catch(this.#explain(`list ${folder || "the folder"}`));
    const names = entries
      .filter((entry) => isName(entry.replace(/\/$/, "")))
      .map((entry) => folder + entry);
    for (const name of names
      .filter((found) => found.startsWith(prefix) && found !== UNFINISHED)
      .sort()) {
      options?.signal?.throwIfAborted();
      if (name.endsWith("/")) yield* this.list(name, options);
      else yield name;
    }
  }

  async delete(names: readonly string[], options?: Abortable): Promise<void> {
    names.forEach(checkName);
    options?.signal?.throwIfAborted();
    const folders = new Set<string>();
    const remove = async (name: string) => {
      const path = join(this.location, name);
      await this.#withRetries(() => unlink(path), options?.signal)
        .then(() => folders.add(dirname(path)), ignore("ENOENT", "ENOTDIR", "EISDIR"))
        .catch(this.#explain(`delete ${name}`));
    };
    // In slices, so that reads get their turns in between.
    for (let i = 0; i < names.length; i += 16) await allEnded(names.slice(i, i + 16).map(remove));
    // Garbage collection deletes in a fixed order, which a power cut must not undo.
    await allEnded([...folders].map(syncFolder)).catch(this.#explain("delete files"));
  }

  #withRetries<T>(work: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    return this.#limit(() => retryTransient(work, signal));
  }

  async #write(
    name: string,
    chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    signal: AbortSignal | undefined,
    publish: (temporary: string, path: string) => Promise<void>,
  ): Promise<void> {
    signal?.throwIfAborted();
    const path = join(this.location, name);
    // With this name, the file that a crashed writer leaves is found by garbage collection.
    const temporary = join(this.location, unfinishedName(name, crypto.randomUUID()));
    const failed = this.#explain(`write ${name}`);
    await this.#makeFolder(dirname(path)).catch(failed);
    await mkdir(dirname(temporary)).catch(ignore("EEXIST")).catch(failed);
    const file = await retryTransient(() => open(temporary, "wx"), signal).catch(failed);
    try {
      // Only our own calls are wrapped, so that an error from the producer passes unchanged.
      for await (const chunk of untilAborted(chunks, signal))
        await file.writeFile(chunk).catch(failed);
      await file.sync().catch(failed);
      await file.close().catch(failed);
      signal?.throwIfAborted();
      await publish(temporary, path).catch(failed);
    } finally {
      await file.close().catch(() => {});
      await retryTransient(() => unlink(temporary), undefined).catch(() => {});
    }
    await syncFolder(dirname(path)).catch((cause) => {
      throw new UnavailableError(
        `${this.location}: cannot sync ${name} to disk: ${messageOf(cause)}`,
        { cause },
      );
    });
  }

  /**
   * A file is only as durable as the folders above it, and whoever made those may not have synced
   * them yet.
   */
  async #makeFolder(folder: string): Promise<void> {
    const firstMade = await mkdir(folder, { recursive: true });
    if (firstMade === undefined && this.#durable.has(folder)) return;
    const top = Math.min(this.location.length, firstMade?.length ?? Number.POSITIVE_INFINITY);
    for (
      let child = folder;
      child.length >= top && child !== dirname(child);
      child = dirname(child)
    ) {
      await syncFolder(dirname(child));
    }
    this.#durable.add(folder);
  }

  #missing(name: string): NotFoundError {
    return new NotFoundError(`${this.location}: there is no file ${name}`);
  }

  #explain(action: string): (error: unknown) => never {
    return (error) => {
      throw explain(error, this.location, action);
    };
  }
}

function retryTransient<T>(work: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return retry(work, { attempts: ATTEMPTS, signal, when: isTransient });
}

async function linkOnce(temporary: string, path: string): Promise<void> {
  try {
    await link(temporary, path);
  } catch (error) {
    if (!(await isLinked(temporary, path))) throw error;
  }
}

function pathOf(path: string | URL): string {
  try {
    const text = path instanceof URL || /^file:\/\//i.test(path) ? fileURLToPath(path) : path;
    if (text === "" || text.includes("\0")) throw new Error("it is empty, or holds a NUL");
    return text;
  } catch (error) {
    throw new InvalidInputError(`${quote(path)} is not the path of a folder: ${messageOf(error)}`);
  }
}
