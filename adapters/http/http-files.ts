import type { Directory, ReadOptions } from "../../src/store/directory.js";
import { checkRead, endsEarly } from "../../src/store/names.js";
import { ReadOnlyDirectory } from "../../src/store/read-only-directory.js";
import { retry } from "../../src/store/retry.js";
import { withController } from "../../src/util/abort.js";
import { concat } from "../../src/util/chunks.js";
import {
  DURATION,
  type Duration,
  LONGEST_TIMER_MS,
  parseDuration,
} from "../../src/util/duration.js";
import {
  DeniedError,
  InvalidInputError,
  NotFoundError,
  UnavailableError,
  UnsupportedError,
  VarveError,
} from "../../src/util/errors.js";
import { is, type Rules } from "../../src/util/options.js";
import { abortable } from "../../src/util/promises.js";

/** How an index is fetched from a web server. */
export interface HttpOptions {
  /** Sent with every request, such as `authorization`. */
  headers?: Readonly<Record<string, string>>;
  /** Sends the requests in place of the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** How long a request may go without progress. The default is 30 s. */
  timeout?: Duration;
}

export const HTTP_RULES: Rules<HttpOptions> = {
  // A failed rule quotes its value, which must not happen to a secret.
  headers: is.checkedLater,
  fetch: is.function,
  timeout: DURATION,
};

const ATTEMPTS = 4;

const browser = globalThis as {
  document?: { baseURI: string };
  location?: { href: string; origin: string };
};

/** The address of the page or web worker that this runs in, if any. */
const pageUrl = () => browser.document?.baseURI ?? browser.location?.href;

function baseUrlOf(location: string | URL): URL {
  try {
    const url = new URL(location, pageUrl());
    if (/^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
  } catch {
    // The error below does not quote the location, which may hold a secret.
  }
  throw new InvalidInputError(
    'the location must be an http:// or https:// URL. Put credentials in "headers"',
  );
}

/**
 * The files under one URL of a static host, as a Directory that can only be read. Hosts differ in
 * what they do with ranges and missing files, so every answer is checked before it is believed.
 * There is no listing. `PublishedDirectory` adds what `varve publish` lays over these files.
 */
export class HttpFiles extends ReadOnlyDirectory implements Directory {
  readonly location: string;
  /** The location's query, such as a signature. It goes with every request, and in no message. */
  readonly #query: string;
  readonly #options: HttpOptions;
  readonly #headers: Headers;

  constructor(location: string | URL, options: HttpOptions) {
    super();
    const url = baseUrlOf(location);
    this.location = url.origin + url.pathname.replace(/\/+$/, "");
    this.#query = url.search;
    this.#options = options;
    try {
      this.#headers = new Headers(options.headers);
    } catch {
      throw new InvalidInputError(`${this.location}: "headers" must hold valid names and values`);
    }
  }

  async read(name: string, options: ReadOptions = {}): Promise<Uint8Array> {
    const { offset, length } = checkRead(name, options);
    const { signal, fresh } = options;
    // HTTP has no empty range, so read the byte before it to learn whether the file is that long.
    const range =
      length === 0 ? { offset: Math.max(0, offset - 1), length: 1 } : { offset, length };
    const attempt = () =>
      withController(signal, (controller) => this.#fetch(name, { ...range, fresh }, controller));
    const bytes = await retry(attempt, { attempts: ATTEMPTS, signal });
    if (length !== undefined && range.offset + bytes.length < offset + length)
      throw endsEarly(this.location, name, offset + length);
    return bytes.subarray(0, length);
  }

  async #fetch(
    name: string,
    { offset, length, fresh }: ReadOptions & { offset: number },
    controller: AbortController,
  ): Promise<Uint8Array> {
    const { signal } = controller;
    const { fetch: send = fetch, timeout = 30_000 } = this.#options;
    const url = `${this.location}/${name.split("/").map(encodeURIComponent).join("/")}${this.#query}`;
    const problem = (text: string) => `${this.location}: cannot read ${name}: ${text}`;
    const isRange = offset > 0 || length !== undefined;
    const headers = Object.fromEntries(this.#headers);
    if (isRange) headers.range = `bytes=${offset}-${length ? offset + length - 1 : ""}`;
    // Chromium lets one request at a time use a URL's cache entry, which would turn a round of
    // ranges into a queue. Files outside data/ can change, so a cached one is revalidated.
    const cache = isRange || fresh ? "no-store" : name.startsWith("data/") ? "default" : "no-cache";
    let timer: ReturnType<typeof setTimeout> | undefined;
    const progress = () => {
      clearTimeout(timer);
      const expire = () => controller.abort(new UnavailableError(problem("the host timed out")));
      timer = setTimeout(expire, Math.min(LONGEST_TIMER_MS, parseDuration(timeout)));
    };
    try {
      progress();
      const init = { headers, signal, ...(pageUrl() && { cache }) } as RequestInit;
      const response = await abortable(send(url, init), signal);
      if (response.status === 416) return new Uint8Array();
      checkAnswer(response, offset, problem);
      const bytes = await readUpTo(response, length ?? Number.POSITIVE_INFINITY, progress);
      // A whole file is the right answer only to a range that covers it.
      if (!bytes || (offset > 0 && response.status !== 206)) throw ignoresRanges(problem);
      if (name.endsWith(".json") && /^\s*</.test(new TextDecoder().decode(bytes.subarray(0, 64))))
        throw new NotFoundError(problem("the host answers with a web page"));
      return bytes;
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof VarveError) throw error;
      if (await this.#lacksCors(url, signal)) {
        throw new UnsupportedError(
          problem(
            "the host does not allow this origin (CORS). It must send " +
              "Access-Control-Allow-Origin, with errors too, and allow the Range header",
          ),
        );
      }
      const { code } = ((error as Error)?.cause ?? {}) as { code?: string };
      throw new UnavailableError(problem(`the request failed${code ? ` (${code})` : ""}`));
    } finally {
      clearTimeout(timer);
      // Hangs up on a body that is not wanted. A finished request is not affected.
      controller.abort();
    }
  }

  /**
   * A browser reports CORS like a network failure. A request that needs no CORS tells them apart.
   */
  async #lacksCors(url: string, signal: AbortSignal): Promise<boolean> {
    const origin = browser.location?.origin;
    if (origin === undefined || origin === new URL(url).origin) return false;
    const { fetch: send = fetch } = this.#options;
    const works = (mode: "cors" | "no-cors", headers = {}) =>
      send(url, { method: "HEAD", mode, headers, signal }).then(Boolean, () => false);
    return (await works("no-cors")) && !(await works("cors", Object.fromEntries(this.#headers)));
  }
}

type Problem = (text: string) => string;

function checkAnswer({ status, headers }: Response, offset: number, problem: Problem): void {
  const answered = problem(`the host answers ${status}`);
  // A bucket that may not be listed answers 403 for a missing file.
  if ([403, 404, 410].includes(status)) throw new NotFoundError(answered);
  if (status === 401) throw new DeniedError(`${answered}. Give credentials in "headers"`);
  if (status >= 500 || status === 429 || status === 408) throw new UnavailableError(answered);
  if (status !== 200 && status !== 206) throw new UnsupportedError(answered);
  if (headers.get("content-type")?.startsWith("text/html"))
    throw new NotFoundError(problem("the host answers with a web page"));
  if (status === 200) {
    if (offset > 0) throw ignoresRanges(problem);
    return;
  }
  if ((headers.get("content-encoding") ?? "identity") !== "identity") {
    throw new UnsupportedError(
      problem(`the host compresses ranges, which moves their offsets. Turn that off, or ${SMALL}`),
    );
  }
  // Another origin may hide this header. The checksums then catch a wrong range.
  const range = headers.get("content-range");
  if (range && !range.startsWith(`bytes ${offset}-`))
    throw new UnsupportedError(problem(`the host sends another range than was asked for`));
}

const SMALL = "publish with --max-file-size 256kB, which needs no ranges";

function ignoresRanges(problem: Problem): Error {
  return new UnsupportedError(
    problem(`the host ignores ranges. Use one that does not, or ${SMALL}`),
  );
}

/** Reads a body, or returns `undefined` as soon as it is longer than `limit`. */
async function readUpTo(
  response: Response,
  limit: number,
  progress: () => void,
): Promise<Uint8Array | undefined> {
  const chunks: Uint8Array[] = [];
  const reader = response.body?.getReader();
  for (let length = 0; length <= limit; ) {
    progress();
    const chunk = (await reader?.read())?.value;
    if (!chunk) return concat(chunks);
    chunks.push(chunk);
    length += chunk.length;
  }
  return undefined;
}
