import type { Failure } from "./failure.js";
import type { Attempt } from "./watchdog.js";

/** An answer to a read, whose body is still to be fetched. */
export interface Download {
  readonly body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  /** Whether the store applied the range. If not, the body starts at byte 0. */
  readonly ranged: boolean;
  readonly length: number | undefined;
}

/** What a listing says of an object. */
export interface ListedObject {
  readonly name: string;
  readonly size: number;
  /** Milliseconds since 1970. */
  readonly modified: number;
  readonly etag: string | undefined;
}

/** The headers with which a store serves an object over HTTP. */
export interface WebHeaders {
  readonly contentType: string;
  readonly cacheControl: string;
}

export interface Page {
  /** Their names are whole keys. */
  readonly objects: readonly ListedObject[];
  /** Where the next page starts. A page may be empty and still have a successor. */
  readonly next: string | undefined;
}

/** One object on its way to the store in parts. */
export interface Multipart {
  /** Parts count from 0, and may be sent in any order and more than once. */
  send(
    part: { number: number; offset: number; bytes: Uint8Array },
    attempt: Attempt,
  ): Promise<void>;
  complete(attempt: Attempt): Promise<void>;
  discard(attempt: Attempt): Promise<void>;
}

/**
 * Uploads that were begun and never ended, for a store that keeps them until they are discarded.
 */
export interface Unfinished {
  list(
    prefix: string,
    from: string | undefined,
    attempt: Attempt,
  ): Promise<{ uploads: { key: string; handle: string }[]; next: string | undefined }>;
  discard(key: string, handle: string, attempt: Attempt): Promise<void>;
}

/**
 * What differs between object stores. Each method sends one request, once, and throws whatever its
 * SDK throws.
 */
export interface Service {
  readonly deletesAtOnce: number;
  /** False if listings come in no order, and only for prefixes that end in a slash. */
  readonly listsInOrder: boolean;
  readonly unfinished?: Unfinished;
  get(
    key: string,
    offset: number,
    length: number | undefined,
    attempt: Attempt,
    ifMatch?: string,
  ): Promise<Download>;
  /** Writes an object only if its key is free. */
  create(key: string, bytes: Uint8Array, attempt: Attempt): Promise<void>;
  /** Writes a data file, or with `web` a file that the store is to serve to browsers. */
  put(key: string, bytes: Uint8Array, attempt: Attempt, web?: WebHeaders): Promise<void>;
  /** Begins a data file that is too large for `put`. */
  begin(key: string, attempt: Attempt): Promise<Multipart>;
  list(prefix: string, from: string | undefined, size: number, attempt: Attempt): Promise<Page>;
  delete(keys: readonly string[], attempt: Attempt): Promise<void>;
  /** Closes pooled connections that are not in use, because they may be dead. */
  closeIdleConnections?(): void;
  explain(error: unknown): Failure;
}
