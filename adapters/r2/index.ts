import type { Abortable, Directory, ReadOptions } from "../../src/store/directory.js";
import { checkName, checkPrefix, checkRead, endsEarly, isName } from "../../src/store/names.js";
import { retry } from "../../src/store/retry.js";
import { cutInto, untilAborted } from "../../src/util/chunks.js";
import {
  ConflictError,
  InvalidInputError,
  messageOf,
  NotFoundError,
  quote,
  UnavailableError,
} from "../../src/util/errors.js";
import { abortable } from "../../src/util/promises.js";

/** The methods of a Worker's `R2Bucket` binding that the adapter calls. */
interface R2Binding {
  head(key: string): Promise<{ size: number } | null>;
  get(
    key: string,
    options?: { range?: { offset: number; length?: number } },
  ): Promise<{ arrayBuffer(): Promise<ArrayBuffer> } | null>;
  put(
    key: string,
    value: Uint8Array,
    options?: { onlyIf?: { etagDoesNotMatch: string } },
  ): Promise<object | null>;
  list(options: {
    prefix: string;
    limit: number;
    cursor?: string;
  }): Promise<{ objects: { key: string }[]; truncated: boolean; cursor?: string }>;
  delete(keys: string[]): Promise<void>;
  createMultipartUpload(key: string): Promise<{
    uploadPart(number: number, value: Uint8Array): Promise<{ partNumber: number; etag: string }>;
    complete(parts: { partNumber: number; etag: string }[]): Promise<unknown>;
    abort(): Promise<void>;
  }>;
}

/** R2 wants all parts but the last to be equal. 10,000 of these make 80 GiB. */
const PART_BYTES = 8 * 2 ** 20;
/** The first page is short: opening an index needs only the first name. */
const FIRST_PAGE = 32;
const KEYS_AT_ONCE = 1000;
const ATTEMPTS = 5;

/**
 * A Directory under a prefix of an R2 bucket, through a Cloudflare Worker's binding. It keeps no
 * queue or connection, so all requests to a Worker can share one.
 *
 * @example
 * const books = await openIndex(new R2Directory(env.BUCKET, "books"));
 */
export class R2Directory implements Directory {
  readonly location: string;
  readonly #bucket: R2Binding;
  readonly #prefix: string;

  /** Takes a Worker's R2 binding, and the folder of the bucket in which the index lies. */
  constructor(bucket: R2Binding, prefix = "") {
    if (typeof bucket?.createMultipartUpload !== "function")
      throw new InvalidInputError("R2Directory: give an R2 binding, such as env.BUCKET");
    const folder = typeof prefix === "string" ? prefix.replace(/\/$/, "") : "/";
    if (folder !== "" && !isName(folder)) {
      throw new InvalidInputError(
        `R2Directory: ${quote(prefix)} cannot be a prefix: no part may be empty, "." or ".."`,
      );
    }
    this.location = `r2:${folder}`;
    this.#bucket = bucket;
    this.#prefix = folder && `${folder}/`;
  }

  async read(name: string, options?: ReadOptions): Promise<Uint8Array> {
    const { offset, length } = checkRead(name, options);
    const key = this.#prefix + name;
    const found = await this.#send(`read ${name}`, options, async () => {
      let failure: unknown;
      try {
        if (length !== 0) {
          const range = offset > 0 || length !== undefined ? { offset, length } : undefined;
          const object = await this.#bucket.get(key, { range });
          const bytes = object && new Uint8Array(await object.arrayBuffer());
          return bytes && { bytes, end: offset + bytes.length };
        }
      } catch (error) {
        failure = error;
      }
      // R2 has no empty range, and fails one that starts at the object's end or past it.
      const object = await this.#bucket.head(key);
      if (failure && object && offset < object.size) throw failure;
      return object && { bytes: new Uint8Array(), end: Math.min(offset, object.size) };
    });
    if (!found) throw new NotFoundError(`${this.location}: there is no object ${name}`);
    if (length !== undefined && found.end < offset + length)
      throw endsEarly(this.location, name, offset + length);
    return found.bytes;
  }

  async create(name: string, bytes: Uint8Array, options?: Abortable): Promise<void> {
    checkName(name);
    const put = () =>
      this.#bucket.put(this.#prefix + name, bytes, { onlyIf: { etagDoesNotMatch: "*" } });
    // After any other failure the object may have been written, so the put is not repeated.
    const created = await this.#send(`create ${name}`, options, put, isThrottled);
    if (!created) throw new ConflictError(`${this.location}: ${name} already exists`);
  }

  async upload(
    name: string,
    chunks: AsyncIterable<Uint8Array>,
    options?: Abortable,
  ): Promise<void> {
    checkName(name);
    const key = this.#prefix + name;
    const send = <T>(request: () => Promise<T>) => this.#send(`upload ${name}`, options, request);
    let upload: Awaited<ReturnType<R2Binding["createMultipartUpload"]>> | undefined;
    const parts: { partNumber: number; etag: string }[] = [];
    try {
      for await (const part of cutInto(PART_BYTES, untilAborted(chunks, options?.signal))) {
        if (!upload && part.length < PART_BYTES) {
          await send(() => this.#bucket.put(key, part));
          return;
        }
        const begun = upload ?? (await send(() => this.#bucket.createMultipartUpload(key)));
        upload = begun;
        parts.push(await send(() => begun.uploadPart(parts.length + 1, part)));
      }
      await send(async () => upload?.complete(parts));
    } catch (error) {
      // If this fails too, R2 drops the parts after a week.
      await upload?.abort().catch(() => {});
      throw error;
    }
  }

  async *list(prefix: string, options?: Abortable): AsyncIterable<string> {
    checkPrefix(prefix);
    let cursor: string | undefined;
    do {
      const limit = cursor ? KEYS_AT_ONCE : FIRST_PAGE;
      const page = await this.#send(`list ${prefix || "objects"}`, options, () =>
        this.#bucket.list({ prefix: this.#prefix + prefix, limit, cursor }),
      );
      yield* page.objects.map(({ key }) => key.slice(this.#prefix.length)).filter(isName);
      cursor = page.truncated ? page.cursor : undefined;
    } while (cursor);
  }

  async delete(names: readonly string[], options?: Abortable): Promise<void> {
    names.forEach(checkName);
    options?.signal?.throwIfAborted();
    for (let i = 0; i < names.length; i += KEYS_AT_ONCE) {
      const keys = names.slice(i, i + KEYS_AT_ONCE).map((name) => this.#prefix + name);
      await this.#send(`delete ${keys.length} objects`, options, () => this.#bucket.delete(keys));
    }
  }

  /** Sends a request with retries. A binding takes no signal, so an abort only ends the wait. */
  async #send<T>(
    action: string,
    { signal }: Abortable = {},
    request: () => Promise<T>,
    when: (error: unknown) => boolean = () => true,
  ): Promise<T> {
    try {
      const attempt = () => abortable(request(), signal);
      return await retry(attempt, { attempts: ATTEMPTS, signal, when, slowly: isThrottled });
    } catch (cause) {
      signal?.throwIfAborted();
      throw new UnavailableError(`${this.location}: cannot ${action}: ${messageOf(cause)}`, {
        cause,
      });
    }
  }
}

/** R2 takes about one write a second to one key, and turns the others away with this code. */
function isThrottled(error: unknown): boolean {
  return messageOf(error).includes("(10058)");
}
