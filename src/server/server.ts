import type { Directory } from "../index.js";
import { Index, IndexGoneError } from "../internal.js";
import { InvalidInputError, messageOf, quote } from "../util/errors.js";
import { type Arrival, Call, type Route, type Service } from "./call.js";
import { HttpError, toHttpError } from "./errors.js";
import { checkAccess, checkHost, Slots } from "./guards.js";
import { checkIndexName, IndexSet } from "./index-set.js";
import { checkIndexClaim, refuseLimited } from "./limited.js";
import { Metrics } from "./metrics.js";
import type { NodeRequest } from "./node.js";
import { markGone, Opener } from "./opener.js";
import { checkHandlerOptions, type HandlerOptions, limitsOf } from "./options.js";
import { errorResponse } from "./responses.js";
import { type Grant, TokenVerifier } from "./tokens.js";
import { readParameters } from "./validate.js";
import { IndexPool, isWorkerd } from "./worker.js";

/**
 * What happens to every request between the router (handler.ts) and its route: the checks of its
 * host and token, the limits, finding its index, and turning a failure into an answer. The routes
 * are in reads.ts, writes.ts and routes.ts, and each gets a `Call`.
 */
export class Server implements Service {
  readonly limits: Service["limits"];
  readonly maxMemoryMb: number | undefined;
  readonly metrics: Metrics;
  readonly indexes: IndexSet | undefined;
  /** Set in workerd, where requests cannot share an open index. */
  readonly pool: IndexPool | undefined;
  private readonly opener: Opener | undefined;
  private readonly slots: Slots;
  private readonly bulkSlots: Slots;
  private readonly verifier: TokenVerifier | undefined;
  private readonly watched = new WeakSet<Index>();

  constructor(
    private readonly source: Index | Directory,
    private readonly options: HandlerOptions,
  ) {
    checkHandlerOptions(options);
    const { multi, open, tokenSecret } = options;
    if (multi && source instanceof Index)
      throw new InvalidInputError(
        'createHandler: "multi" needs the Directory that holds the indexes',
      );
    if (multi && isWorkerd())
      throw new InvalidInputError(
        'createHandler: a Worker cannot use "multi": make a handler for each index',
      );
    if (multi) this.indexes = new IndexSet(source as Directory, open);
    else this.opener = new Opener(source, open);
    if (source instanceof Index) this.watch(source, undefined);
    else if (isWorkerd()) this.pool = new IndexPool(source, open);
    this.verifier = tokenSecret === undefined ? undefined : new TokenVerifier(tokenSecret);
    this.limits = limitsOf(options);
    this.maxMemoryMb = options.maxMemoryMb;
    this.slots = new Slots(this.limits.plain.concurrent, "requests");
    this.bulkSlots = new Slots(this.limits.bulk.concurrent, "bulk writes");
    this.metrics = new Metrics(() => ({
      inFlight: this.slots.used,
      index: this.opener?.index ?? this.pool?.latest,
      indexes: this.indexes,
    }));
  }

  serve(route: Route, request: Request, path: string, incoming: NodeRequest | undefined) {
    const name = route.path.startsWith("/indexes/:name") ? path.split("/")[2] : undefined;
    return this.answer(route.name, request, name, async () => {
      const token = checkAccess(request, route.access, this.options);
      const grant = token === undefined ? undefined : await this.verifier?.grantOf(token);
      if (grant) checkGrant(grant, route, name);
      if (name !== undefined) checkIndexName(name);
      const run = (opener: Opener | undefined) =>
        this.run(route, { request, path, name, grant, incoming }, opener);
      return name === undefined || !this.indexes ? run(this.opener) : this.indexes.use(name, run);
    });
  }

  refuse(request: Request, error: HttpError): Promise<Response> {
    return this.answer("other", request, undefined, () => Promise.reject(error));
  }

  async close(): Promise<void> {
    await (this.opener ?? this.indexes)?.close();
  }

  private async run(route: Route, arrival: Omit<Arrival, "index">, opener: Opener | undefined) {
    const { request, name, grant } = arrival;
    const { slots, pool } = this;
    let used: Index | undefined;
    const index = async () => {
      // By now the request's own timeout is known, and runs while it waits here.
      if (route.access === "read" && !pool) await slots.turn();
      used = await (pool ? pool.indexFor(request) : (opener as Opener).get());
      this.watch(used, name);
      if (grant) checkIndexClaim(grant, name, used);
      return used;
    };
    const call = new Call({ ...arrival, index }, this, route.access);
    // Free routes ignore the query string, since probes and links add parameters of their own.
    if (route.cost === "free") return route.run(call, {});
    const parameters = readParameters(route.parameters, new URL(request.url).searchParams);
    const isBulk = route.cost === "bulk";

    const attempt = async (canRepeat: boolean): Promise<Response> => {
      try {
        return await route.run(call, parameters);
      } catch (cause) {
        if (!(cause instanceof IndexGoneError)) throw cause;
        if (used) markGone(used);
        call.committing = false;
        if (canRepeat) return await attempt(false);
        const message =
          "the index has been dropped or made again, and nothing was changed. Try again";
        throw new HttpError(503, "unavailable", message, { cause });
      }
    };
    const run = () =>
      call.run(async () => {
        call.stopAfter(this.limits[isBulk ? "bulk" : "plain"].timeoutMs);
        // The body of a bulk write is not kept, so it cannot be sent to a new index.
        return attempt(!isBulk);
      });
    return slots.run(isBulk ? () => this.bulkSlots.run(run) : run);
  }

  private async answer(
    route: string,
    request: Request,
    name: string | undefined,
    work: () => Promise<Response>,
  ): Promise<Response> {
    const began = performance.now();
    let response: Response;
    try {
      checkHost(request, this.options.hosts);
      response = await work();
    } catch (error) {
      const failure = toHttpError(error, this.locationOf(name));
      if (failure.details.cause) await this.report(failure.details.cause, request);
      response = errorResponse(failure);
    }
    this.metrics.countRequest(route, response.status, (performance.now() - began) / 1000);
    return response;
  }

  private locationOf(name: string | undefined): string | undefined {
    if (name !== undefined) return this.indexes?.directoryOf(name).location;
    return (this.opener?.index ?? this.pool?.latest ?? this.source).location;
  }

  /** A logger that fails must not cost a client its answer. */
  private async report(error: unknown, request: Request): Promise<void> {
    const { onError = (error) => console.error(error) } = this.options;
    await Promise.allSettled([(async () => onError(error, request))()]);
  }

  /** Passes the failures of an index's background work, which no request waits for, to the log. */
  private watch(index: Index, name: string | undefined): void {
    if (this.watched.has(index)) return;
    this.watched.add(index);
    index.writers.subscribe((event) => {
      if (event.type !== "mergeFailed" && event.type !== "backgroundFailed") return;
      const job = event.type === "mergeFailed" ? "merge" : event.job;
      this.metrics.countBackgroundFailure(job);
      const message = `${job} failed in the background, and will be tried again: ${messageOf(event.error)}`;
      const path = `${name === undefined ? "" : `/indexes/${name}`}/background/${job}`;
      const request = new Request(`http://localhost${path}`, { method: "POST" });
      void this.report(new Error(message, { cause: event.error }), request);
    });
  }
}

/** Checks what can be checked before the index is opened, or known to exist. */
function checkGrant({ claims }: Grant, route: Route, name: string | undefined): void {
  if (!route.takesLimited)
    refuseLimited(`${route.method} ${route.path.replace("/indexes/:name", "") || "/"}`);
  if (name !== undefined && claims.index !== name) refuseLimited(`the index ${quote(name)}`);
}
