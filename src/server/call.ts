import type * as z from "zod";
import type { Index } from "../index.js";
import { defaultSearchMb, MemoryAccount, type ParsedDocument, sizeOf } from "../internal.js";
import { onAbort } from "../util/abort.js";
import { type Duration, LONGEST_TIMER_MS, parseDuration } from "../util/duration.js";
import { abortable } from "../util/promises.js";
import { chunksOf, jsonBody } from "./body.js";
import { bulkRecords } from "./bulk-body.js";
import { badRequest, failure, HttpError } from "./errors.js";
import type { Access } from "./guards.js";
import type { IndexSet } from "./index-set.js";
import { encodeAnswer, streamChunks } from "./large-answers.js";
import type { Metrics } from "./metrics.js";
import { type NodeRequest, takenBody } from "./node.js";
import type { Limits } from "./options.js";
import { jsonText } from "./responses.js";
import type { Grant } from "./tokens.js";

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
  /** Set on a server of many indexes. */
  readonly indexes: IndexSet | undefined;
}

/** What has been worked out about a request before its route runs. */
export interface Arrival {
  readonly request: Request;
  /** The path below `basePath`, as it was sent. */
  readonly path: string;
  /** The index that the path names, on a server of many. */
  readonly name: string | undefined;
  /** Set if the request has a limited token. */
  readonly grant: Grant | undefined;
  readonly incoming: NodeRequest | undefined;
  /** Opens the request's index if it is not open yet. */
  index(): Promise<Index>;
}

/** One route. The handler and the OpenAPI description are both made from these. */
export interface Route<Parameters extends z.ZodObject = z.ZodObject> {
  /** Its name in metrics, and its operation's id in the description. */
  readonly name: string;
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  readonly path: string;
  readonly summary: string;
  readonly access: Access;
  /** Whether a limited token may use it. Such a route must read through a `View`. */
  readonly takesLimited?: boolean;
  /**
   * `bulk` routes have their own limits. `free` routes do no I/O, and answer however busy the
   * server is.
   */
  readonly cost?: "bulk" | "free";
  readonly parameters: Parameters;
  /** For a bulk route, what each line or item holds. */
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
  private parsed: Promise<ParsedDocument> | undefined;

  constructor(
    readonly arrival: Arrival,
    readonly service: Service,
    private readonly access: Access,
  ) {
    const bodyMb = service.limits.plain.bytes / 2 ** 20;
    this.memory = new MemoryAccount(service.maxMemoryMb, BODY_RATIO * bodyMb);
  }

  /** The id in `/documents/:id`. */
  get id(): string {
    try {
      return decodeURIComponent(this.arrival.path.replace(/^(\/indexes\/[^/]+)?\/documents\//, ""));
    } catch {
      throw badRequest("the id in the path is not percent-encoded UTF-8");
    }
  }

  /** The body. It is read once, so a route can be run again. */
  json(): Promise<ParsedDocument> {
    const values = this.access === "read" ? MAX_READ_VALUES : Number.POSITIVE_INFINITY;
    this.parsed ??= jsonBody(this.body("plain"), values, this.memory, this.signal);
    return this.parsed;
  }

  /** The documents of a bulk write. */
  records(): ReturnType<typeof bulkRecords> {
    return bulkRecords(this.body("bulk"), this.service.limits.plain.bytes);
  }

  /** Counts a result that is kept while other searches of the request run. */
  hold(result: unknown): void {
    this.memory.charge(sizeOf(result), "answer");
  }

  /**
   * The options that stop a search. A request can lower the server's limits, but not raise them.
   */
  limitSearch(asked: { timeout?: Duration; maxMemoryMb?: number }) {
    if (asked.timeout) this.stopAfter(parseDuration(asked.timeout));
    const allowed = this.service.maxMemoryMb;
    // Trying lower limits would tell a limited token how much is read for hidden documents.
    const maxMemoryMb =
      asked.maxMemoryMb && !this.arrival.grant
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

  /** Stops the request `ms` after it began. */
  stopAfter(ms: number): void {
    const late = () =>
      this.abort(new HttpError(503, "unavailable", `stopped by the time limit of ${ms} ms`));
    if (ms <= LONGEST_TIMER_MS)
      this.timers.push(setTimeout(late, Math.max(0, ms - (performance.now() - this.began))));
  }

  async run(work: () => Promise<Response> | Response): Promise<Response> {
    const { signal } = this.arrival.request;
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

  private body(kind: "plain" | "bulk"): AsyncGenerator<Uint8Array> {
    const { request, incoming } = this.arrival;
    return chunksOf(request, takenBody(incoming), this.service.limits[kind].bytes, this.signal);
  }

  private abort(reason: HttpError): void {
    this.stop.abort(this.committing ? failure("unknown_outcome", reason) : reason);
  }
}
