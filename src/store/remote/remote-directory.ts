import pLimit from "p-limit";
import { allEnded } from "../../util/promises.js";
import type { Abortable, Directory, ReadOptions } from "../directory.js";
import {
  checkName,
  checkPrefix,
  checkRead,
  endsEarly,
  isName,
  parseUnfinishedName,
  UNFINISHED,
  unfinishedName,
} from "../names.js";
import { readBody } from "./download.js";
import { Failure, failedAs, tolerate } from "./failure.js";
import { MIB, Requests } from "./requests.js";
import type { ListedObject, Service, WebHeaders } from "./service.js";
import type { RemoteLocation, RequestOptions } from "./settings.js";
import { Uploader } from "./uploader.js";

/** The first page is short: opening an index needs only the first name, and long pages are slow. */
const FIRST_PAGE = 32;
const FULL_PAGE = 1000;
const LARGEST_HEDGED_READ = MIB;
/** Garbage collection must leave most of the request slots to searches. */
const DELETE_REQUESTS_AT_ONCE = 16;
/** A batch of deletes gets one more timeout for this many keys. */
const DELETES_PER_TIMEOUT = 256;

/**
 * The Directory that the S3 and Azure adapters share. It validates names, pages through listings,
 * batches deletes and turns failures into Varve's errors. `Requests` adds timeouts, retries and
 * hedging, `Uploader` cuts large files into parts, and each adapter's `Service` sends the
 * individual requests through its SDK.
 */
export abstract class RemoteDirectory implements Directory {
  readonly location: string;
  readonly #prefix: string;
  readonly #service: Service;
  readonly #requests: Requests;
  readonly #uploader: Uploader;

  /** @internal */
  constructor(remote: RemoteLocation, service: Service, options: RequestOptions) {
    this.location = remote.location;
    this.#prefix = remote.prefix;
    this.#service = service;
    this.#requests = new Requests(service, options);
    this.#uploader = new Uploader(service, this.#requests, (options.partMb ?? 8) * MIB);
  }

  async read(name: string, options?: ReadOptions): Promise<Uint8Array> {
    return this.#read(name, { ...checkRead(name, options), signal: options?.signal });
  }

  /**
   * Lists the objects under a prefix, whatever their names, in the store's own order. This is for
   * reading a user's files from a bucket. Folder markers are left out.
   *
   * @internal
   */
  async *objects(prefix: string, options?: Abortable): AsyncIterable<ListedObject> {
    try {
      for await (const object of this.#pages(prefix, FULL_PAGE, options?.signal))
        if (object.name !== "" && !object.name.endsWith("/")) yield object;
    } catch (error) {
      this.#explain(`list ${prefix || "objects"}`)(error);
    }
  }

  /**
   * Reads a range of an object from `objects`. Fails with `conflict` if it was overwritten since.
   *
   * @internal
   */
  readObject({ name, etag }: ListedObject, options: ReadOptions = {}): Promise<Uint8Array> {
    return this.#read(name, options, etag);
  }

  async #read(name: string, options: ReadOptions, etag?: string): Promise<Uint8Array> {
    const { offset = 0, length } = options;
    // HTTP has no empty range, so read the byte before it to learn whether the object is that long.
    const [from, count] = length === 0 ? [Math.max(0, offset - 1), 1] : [offset, length];
    const how = {
      signal: options?.signal,
      hedged: (count ?? 0) <= LARGEST_HEDGED_READ,
    };
    const bytes = await this.#requests
      .send(how, async (attempt) => {
        const download = await this.#service.get(this.#prefix + name, from, count, attempt, etag);
        return readBody(download, { offset: from, length: count }, attempt);
      })
      .catch((error) => {
        if (etag && failedAs(error, "taken"))
          throw new Failure("taken", "it was overwritten while it was being read");
        return tolerate("pastEnd")(error) ?? new Uint8Array();
      })
      .catch(this.#explain(`read ${name}`));
    if (length === undefined) return bytes;
    if (from + bytes.length < offset + length)
      throw endsEarly(this.location, name, offset + length);
    return bytes.subarray(0, length);
  }

  async create(name: string, bytes: Uint8Array, options?: Abortable): Promise<void> {
    checkName(name);
    const how = { signal: options?.signal, atMostOnce: true };
    await this.#requests
      .send(how, (attempt) => this.#service.create(this.#prefix + name, bytes, attempt))
      .catch((error) => {
        if (failedAs(error, "taken")) throw new Failure("taken", "it already exists");
        throw rejectsCondition(error) ? conditionRejected(error) : error;
      })
      .catch(this.#explain(`create ${name}`));
  }

  async upload(
    name: string,
    chunks: AsyncIterable<Uint8Array>,
    options?: Abortable,
  ): Promise<void> {
    checkName(name);
    await this.#uploader
      .upload(this.#prefix + name, chunks, options?.signal)
      .catch(this.#explain(`upload ${name}`));
  }

  /**
   * Writes an object in one request, with the headers that a browser or a CDN needs.
   *
   * @internal
   */
  async putForWeb(
    name: string,
    bytes: Uint8Array,
    headers: WebHeaders,
    { signal }: Abortable,
  ): Promise<void> {
    checkName(name);
    await this.#requests
      .send({ signal }, (attempt) =>
        this.#service.put(this.#prefix + name, bytes, attempt, headers),
      )
      .catch(this.#explain(`upload ${name}`));
  }

  async *list(prefix: string, options?: Abortable): AsyncIterable<string> {
    checkPrefix(prefix);
    const signal = options?.signal;
    signal?.throwIfAborted();
    try {
      for await (const name of await this.#names(prefix, signal)) {
        signal?.throwIfAborted();
        yield name;
      }
    } catch (error) {
      this.#explain(`list ${prefix || "objects"}`)(error);
    }
  }

  async delete(names: readonly string[], options?: Abortable): Promise<void> {
    names.forEach(checkName);
    const signal = options?.signal;
    signal?.throwIfAborted();
    const service = this.#service;
    const jobs: (() => Promise<void>)[] = [];
    const objects: string[] = [];
    for (const name of names) {
      const upload = parseUnfinishedName(name);
      if (!upload) objects.push(name);
      else jobs.push(() => this.#discard(upload.name, upload.handle, signal));
    }
    for (let i = 0; i < objects.length; i += service.deletesAtOnce) {
      const keys = objects.slice(i, i + service.deletesAtOnce).map((name) => this.#prefix + name);
      jobs.push(() =>
        this.#requests
          .send({ signal, extraTimeouts: keys.length / DELETES_PER_TIMEOUT }, (attempt) =>
            service.delete(keys, attempt),
          )
          .catch(
            this.#explain(`delete ${keys.length === 1 ? objects[i] : `${keys.length} objects`}`),
          ),
      );
    }
    // After one failure the rest are not tried: each would go through all its attempts against a
    // store that is down.
    let failed = false;
    const limit = pLimit(DELETE_REQUESTS_AT_ONCE);
    const run = async (job: () => Promise<void>) => {
      if (failed) return;
      await job().catch((error) => {
        failed = true;
        throw error;
      });
    };
    await allEnded(jobs.map((job) => limit(run, job)));
  }

  async #names(
    prefix: string,
    signal: AbortSignal | undefined,
  ): Promise<AsyncIterable<string> | string[]> {
    if (prefix === UNFINISHED) return this.#unfinished(signal);
    if (this.#service.listsInOrder) return namesOf(this.#pages(prefix, FIRST_PAGE, signal));
    const names: string[] = [];
    for await (const name of namesOf(this.#pages(prefix, FULL_PAGE, signal))) names.push(name);
    return names.sort();
  }

  async *#pages(
    prefix: string,
    firstSize: number,
    signal: AbortSignal | undefined,
  ): AsyncIterable<ListedObject> {
    const folder = prefix.slice(0, prefix.lastIndexOf("/") + 1);
    const start = this.#prefix + (this.#service.listsInOrder ? prefix : folder);
    let from: string | undefined;
    do {
      const size = from ? FULL_PAGE : firstSize;
      const page = await this.#requests.send({ signal }, (attempt) =>
        this.#service.list(start, from, size, attempt),
      );
      for (const object of page.objects) {
        const name = object.name.slice(this.#prefix.length);
        if (name.startsWith(prefix)) yield { ...object, name };
      }
      if (page.next && page.next === from)
        throw new Failure("unsupported", "the store repeats a page of its listing");
      from = page.next;
    } while (from);
  }

  /**
   * Lists incomplete uploads. Cleaning them up is optional, so the list is empty when the
   * permission or the operation is missing.
   */
  async #unfinished(signal: AbortSignal | undefined): Promise<string[]> {
    const { unfinished } = this.#service;
    if (!unfinished) return [];
    const names: string[] = [];
    let from: string | undefined;
    do {
      const page = await this.#requests
        .send({ signal }, (attempt) => unfinished.list(this.#prefix, from, attempt))
        .catch(tolerate("denied", "unsupported", "invalid", "missing", "partsGone"));
      for (const { key, handle } of page?.uploads ?? []) {
        const name = key.slice(this.#prefix.length);
        if (key.startsWith(this.#prefix) && isName(name)) names.push(unfinishedName(name, handle));
      }
      from = page?.next === from ? undefined : page?.next;
    } while (from);
    return names.sort();
  }

  async #discard(name: string, handle: string, signal: AbortSignal | undefined): Promise<void> {
    checkName(name);
    await this.#requests
      .send({ signal }, async (attempt) =>
        this.#service.unfinished?.discard(this.#prefix + name, handle, attempt),
      )
      .catch(tolerate("partsGone", "missing", "denied"))
      .catch(this.#explain(`discard the unfinished upload of ${name}`));
  }

  #explain(action: string): (error: unknown) => never {
    return (error) => {
      throw error instanceof Failure ? error.toError(this.location, action) : error;
    };
  }
}

/** Other tools leave keys that are not valid names, such as folder markers. */
async function* namesOf(objects: AsyncIterable<ListedObject>): AsyncIterable<string> {
  for await (const { name } of objects) if (isName(name)) yield name;
}

/**
 * Whether a create failed because the store lacks `If-None-Match`. Stores report that as "not
 * implemented" or as a bad request, but both can also be about another header.
 */
function rejectsCondition(error: unknown): error is Failure {
  if (!(error instanceof Failure)) return false;
  if (error.kind === "unsupported" && !/encryption/i.test(error.message)) return true;
  return error.kind === "invalid" && /if-none-match|condition/i.test(error.message);
}

function conditionRejected({ message }: Failure): Failure {
  const consequence = "Commits depend on them, so Varve only reads from this store";
  return new Failure(
    "unsupported",
    `the store rejects conditional creates (If-None-Match): ${message}. ${consequence}`,
  );
}
