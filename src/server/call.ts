import type * as z from "zod";
import type { Index } from "../index.js";
import type { ParsedDocument } from "../internal.js";
import { onAbort } from "../util/abort.js";
import { LONGEST_TIMER_MS } from "../util/duration.js";
import { abortable } from "../util/promises.js";
import { jsonBody, jsonLinesBody } from "./body.js";
import { badRequest, failure, HttpError } from "./errors.js";
import type { Access } from "./guards.js";
import type { Metrics } from "./metrics.js";
import type { Limits } from "./options.js";

/** What all requests to one handler share. */
export interface Service {
  readonly limits: { readonly plain: Limits; readonly bulk: Limits };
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

  constructor(
    readonly request: Request,
    readonly url: URL,
    readonly service: Service,
  ) {}

  /** The id in `/documents/:id`. */
  get id(): string {
    try {
      return decodeURIComponent(this.url.pathname.slice("/documents/".length));
    } catch {
      throw badRequest("the id in the path is not percent-encoded UTF-8");
    }
  }

  json(): Promise<ParsedDocument> {
    return jsonBody(this.request, this.service.limits.plain.bytes, this.signal);
  }

  jsonLines(): ReturnType<typeof jsonLinesBody> {
    const { bulk, plain } = this.service.limits;
    return jsonLinesBody(this.request, { body: bulk.bytes, line: plain.bytes }, this.signal);
  }

  stopAfter(ms: number): void {
    const late = () =>
      this.abort(new HttpError(503, "unavailable", `stopped by the time limit of ${ms} ms`));
    if (ms <= LONGEST_TIMER_MS) this.timers.push(setTimeout(late, ms));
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
    } finally {
      unwatch();
      for (const timer of this.timers) clearTimeout(timer);
    }
  }

  private abort(reason: HttpError): void {
    this.stop.abort(this.committing ? failure("unknown_outcome", reason) : reason);
  }
}
