import { randomUUID } from "node:crypto";
import { link, mkdir, open, readdir, rename, unlink } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import pLimit from "p-limit";
import type { Abortable, Directory, ReadOptions } from "../../src/store/directory.js";
import { ConflictError, hasCode, NotFoundError } from "../../src/store/errors.js";
import { checkName, checkRead, endsEarly } from "../../src/store/names.js";

/** A Directory in a folder. Objects appear atomically and are synced to disk before a call returns. */
export class FsDirectory implements Directory {
  readonly location: string;
  readonly #limit = pLimit(32);

  constructor(path: string) {
    this.location = resolve(path.startsWith("file://") ? fileURLToPath(path) : path);
  }

  async read(name: string, options?: ReadOptions): Promise<Uint8Array> {
    const { offset, length } = checkRead(name, options);
    return this.#limit(async () => {
      const file = await open(join(this.location, name)).catch((error) => {
        if (!hasCode(error, "ENOENT", "ENOTDIR")) throw error;
        throw new NotFoundError(`${this.location}: there is no file ${name}`);
      });
      try {
        if (length === undefined) return (await file.readFile()).subarray(offset);
        const bytes = new Uint8Array(length);
        for (let done = 0; done < length; ) {
          const { bytesRead } = await file.read(bytes, done, length - done, offset + done);
          if (bytesRead === 0) throw endsEarly(this.location, name, offset + length);
          done += bytesRead;
        }
        return bytes;
      } finally {
        await file.close();
      }
    });
  }

  create(name: string, bytes: Uint8Array, options?: Abortable): Promise<void> {
    return this.#write(name, [bytes], options, (temporary, path) =>
      link(temporary, path).catch((error) => {
        throw hasCode(error, "EEXIST") ? new ConflictError(`${this.location}: ${name} already exists`) : error;
      }),
    );
  }

  upload(name: string, chunks: AsyncIterable<Uint8Array>, options?: Abortable): Promise<void> {
    return this.#write(name, chunks, options, rename);
  }

  async *list(prefix: string, options?: Abortable): AsyncIterable<string> {
    options?.signal?.throwIfAborted();
    const folder = prefix.slice(0, prefix.lastIndexOf("/") + 1);
    const entries = await readdir(join(this.location, folder), { withFileTypes: true }).catch((error) => {
      if (hasCode(error, "ENOENT", "ENOTDIR")) return [];
      throw error;
    });
    for (const name of entries.map((entry) => folder + entry.name + (entry.isDirectory() ? "/" : "")).sort()) {
      if (!name.startsWith(prefix)) continue;
      if (name.endsWith("/")) yield* this.list(name, options);
      else yield name;
    }
  }

  async delete(names: readonly string[], options?: Abortable): Promise<void> {
    names.forEach(checkName);
    options?.signal?.throwIfAborted();
    await this.#limit.map(names, (name) => remove(join(this.location, name)));
  }

  async #write(
    name: string,
    chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    options: Abortable | undefined,
    publish: (temporary: string, path: string) => Promise<void>,
  ): Promise<void> {
    checkName(name);
    const path = join(this.location, name);
    const temporary = `${path}.${randomUUID()}.tmp`;
    await mkdir(dirname(path), { recursive: true });
    const file = await open(temporary, "wx");
    try {
      for await (const chunk of chunks) {
        options?.signal?.throwIfAborted();
        await file.writeFile(chunk);
      }
      await file.sync();
      await publish(temporary, path);
    } finally {
      await file.close();
      await remove(temporary);
    }
    const folder = await open(dirname(path));
    await folder.sync().finally(() => folder.close());
  }
}

async function remove(path: string): Promise<void> {
  await unlink(path).catch((error) => {
    if (!hasCode(error, "ENOENT")) throw error;
  });
}
