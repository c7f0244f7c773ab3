import type * as z from "zod";
import type { Index } from "../index.js";
import { defaultSearchMb, MemoryAccount, type ParsedDocument } from "../internal.js";
import { onAbort } from "../util/abort.js";
import { type Duration, LONGEST_TIMER_MS, parseDuration } from "../util/duration.js";
import { abortable } from "../util/promises.js";
import { jsonBody, jsonLinesBody } from "./body.js";
import { badRequest, failure, HttpError } from "./errors.js";
import type { Access } from "./guards.js";
import { encodeAnswer, streamChunks } from "./large-answers.js";
import type { Metrics } from "./metrics.js";
import type { Limits } from "./options.js";
import { jsonText } from "./responses.js";

/** The most JSON values in the body of a read: twice what a query and a filter may list. */
const MAX_READ_VALUES = 262_144;
/** A client has the request's time limit again to take a large answer, and at least this long. */
const LEAST_SEND_MS = 30_000;
/** A request may always hold this many times the largest body, which a parsed document can take. */
const BODY_RATIO = 12;

/** What all requests to one handler share. */
export interface Service {
  readonly limits: { readonly plain: Limits; readonly bulk: Limits };
  /** The most memory that one search may hold, in MiB, if not the default. */
  readonly maxMemoryMb: number | undefined;
  readonly metrics: Metrics;
  /** Opens the index if it is not open yet. */
  index(): Promise<Index>;
}

/** One route. The handler and the OpenAPI description are both made from these. */
export interface Route<Parameters extends z.ZodObject = z.ZodObject> {
  /** Its name in metrics, and its operation's id in the description. */
  readonly name: string;
  readonly method: "GET" | "POST" | "PUT" | "DELETE";
  readonly path: string;
  readonly summary: string;
  readonly access: Access;
  /**
   * `bulk` routes have their own limits. `free` routes do no I/O, and answer however busy the
   * server is.
   */
  readonly cost?: "bulk" | "free";
  readonly parameters: Parameters;
  /** For a bulk route, what each line holds. */
  readonly body?: z.ZodType;
  /** The schema of a JSON answer, or the media type of another. */
  readonly answer: z.ZodType | string;
  run(call: Call, parameters: z.output<Parameters>): Promise<Response> | Response;
}

export const route = <Parameters extends z.ZodObject>(definition: Route<Parameters>): Route =>
  definition;

/**
 * One request that is under way. Its signal aborts when the client disconnects or the time is up.
 */
export class Call {
  /**
   * Set once a write may have reached the store. If the request is stopped after that, its outcome
   * is unknown.
   */
  committing = false;
  private readonly stop = new AbortController();
  readonly signal: AbortSignal = this.stop.signal;
  private readonly timers: ReturnType<typeof setTimeout>[] = [];

  private readonly began = performance.now();
  /** Holds the request's body and its answer. A search has an account of its own. */
  private readonly memory: MemoryAccount;
  /** Set once the answer's stream has taken over `memory`. */
  private streaming = false;

  constructor(
    readonly request: Request,
    readonly url: URL,
    readonly service: Service,
    private readonly access: Access,
  ) {
    const bodyMb = service.limits.plain.bytes / 2 ** 20;
    this.memory = new MemoryAccount(service.maxMemoryMb, BODY_RATIO * bodyMb);
  }

  /** The id in `/documents/:id`. */
  get id(): string {
    try {
      return decodeURIComponent(this.url.pathname.slice("/documents/".length));
    } catch {
      throw badRequest("the id in the path is not percent-encoded UTF-8");
    }
  }

  json(): Promise<ParsedDocument> {
    const values = this.access === "read" ? MAX_READ_VALUES : Number.POSITIVE_INFINITY;
    const max = { bytes: this.service.limits.plain.bytes, values };
    return jsonBody(this.request, max, this.memory, this.signal);
  }

  /**
   * The options that stop a search. A request can lower the server's limits, but not raise them.
   */
  limitSearch(asked: { timeout?: Duration; maxMemoryMb?: number }) {
    if (asked.timeout) this.stopAfter(parseDuration(asked.timeout));
    const allowed = this.service.maxMemoryMb;
    const maxMemoryMb = asked.maxMemoryMb
      ? Math.min(asked.maxMemoryMb, allowed ?? defaultSearchMb())
      : allowed;
    return { signal: this.signal, timeout: undefined, maxMemoryMb };
  }

  /** Answers with JSON of any size. */
  async answer(value: unknown, generation: number | undefined): Promise<Response> {
    const body = await encodeAnswer(value, this.memory, this.signal);
    if (typeof body === "string") return jsonText(body, generation);
    this.signal.throwIfAborted();
    this.streaming = true;
    const { timeoutMs } = this.service.limits.plain;
    return jsonText(
      streamChunks(body, this.memory, Math.max(timeoutMs, LEAST_SEND_MS)),
      generation,
    );
  }

  jsonLines(): ReturnType<typeof jsonLinesBody> {
    const { bulk, plain } = this.service.limits;
    return jsonLinesBody(this.request, { body: bulk.bytes, line: plain.bytes }, this.signal);
  }

  /** Stops the request `ms` after it began. */
  stopAfter(ms: number): void {
    const late = () =>
      this.abort(new HttpError(503, "unavailable", `stopped by the time limit of ${ms} ms`));
    if (ms <= LONGEST_TIMER_MS)
      this.timers.push(setTimeout(late, Math.max(0, ms - (performance.now() - this.began))));
  }

  async run(work: () => Promise<Response> | Response): Promise<Response> {
    const { signal } = this.request;
    const unwatch = onAbort(signal, () => {
      // A platform such as Lambda aborts with the `HttpError` to answer with. Any other abort means
      // that the client has gone, and the status 499 only shows in the metrics.
      const gone = new HttpError(499, "unavailable", "the client has gone");
      if (signal.reason instanceof HttpError) this.abort(signal.reason);
      else this.stop.abort(gone);
    });
    try {
      this.signal.throwIfAborted();
      return await abortable(Promise.resolve(work()), this.signal);
    } catch (error) {
      // One failed part of a search leaves the others running, and holding memory, until this.
      if (this.access === "read") this.stop.abort(error);
      throw error;
    } finally {
      unwatch();
      if (!this.streaming) this.memory.close();
      for (const timer of this.timers) clearTimeout(timer);
    }
  }

  private abort(reason: HttpError): void {
    this.stop.abort(this.committing ? failure("unknown_outcome", reason) : reason);
  }
}
