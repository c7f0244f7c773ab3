import { Hono } from "hono";
import { cors } from "hono/cors";
import type { Directory, Index, Schema } from "../index.js";
import { quote } from "../util/errors.js";
import { Call, type Route, type Service } from "./call.js";
import { HttpError, toHttpError } from "./errors.js";
import { checkAccess, checkHost, Slots } from "./guards.js";
import { Metrics } from "./metrics.js";
import { Opener } from "./opener.js";
import { checkHandlerOptions, type HandlerOptions, limitsOf } from "./options.js";
import { errorResponse, GENERATION_HEADER } from "./responses.js";
import { ROUTES } from "./routes.js";
import { readParameters } from "./validate.js";
import { IndexPool, isWorkerd, type WorkerContext } from "./worker.js";

/** A standard fetch handler. It never rejects: a failure is an answer in JSON. */
export type Handler = (request: Request) => Promise<Response>;

const patternOf = (route: Route) => route.path.replace(":id", ":id{.+}");

/**
 * Serves an index over HTTP: searches, documents, history, metrics, an OpenAPI description, and a
 * page at `/`. It starts no timer and sends no request except while it answers one.
 *
 * @param source An open index, which stays the caller's to close, or a Directory to open on the first request.
 */
export function createHandler<S extends Schema>(
  source: Index<S> | Directory,
  options: HandlerOptions = {},
): Handler {
  checkHandlerOptions(options);
  const opener = new Opener(source as Index | Directory, options.open);
  const pool =
    isWorkerd() && !opener.index ? new IndexPool(source as Directory, options.open) : undefined;
  const limits = limitsOf(options);
  const slots = new Slots(limits.plain.concurrent, "requests");
  const bulkSlots = new Slots(limits.bulk.concurrent, "bulk writes");
  const metrics = new Metrics(() => ({
    inFlight: slots.used,
    index: opener.index ?? pool?.latest,
  }));
  const service: Service = {
    limits,
    maxMemoryMb: options.maxMemoryMb,
    metrics,
    index: () => opener.get(),
  };
  const { onError = (error) => console.error(error) } = options;

  function serve(route: Route, request: Request): Promise<Response> | Response {
    checkAccess(request, route.access, options);
    const own = pool ? { ...service, index: () => pool.indexFor(request) } : service;
    const call = new Call(request, new URL(request.url), own, route.access);
    // Free routes ignore the query string, since probes and links add parameters of their own.
    if (route.cost === "free") return route.run(call, {});
    const parameters = readParameters(route.parameters, call.url.searchParams);
    const run = () =>
      call.run(async () => {
        call.stopAfter(limits[route.cost === "bulk" ? "bulk" : "plain"].timeoutMs);
        if (route.access === "read" && !pool) await slots.turn();
        return route.run(call, parameters);
      });
    return slots.run(route.cost === "bulk" ? () => bulkSlots.run(run) : run);
  }

  async function answer(
    name: string,
    request: Request,
    work: () => Promise<Response> | Response,
  ): Promise<Response> {
    const began = performance.now();
    let response: Response;
    try {
      checkHost(request, options.hosts);
      response = await work();
    } catch (error) {
      const failure = toHttpError(error, (opener.index ?? pool?.latest)?.location);
      // A logger that fails must not cost the client its answer.
      if (failure.details.cause)
        await Promise.allSettled([(async () => onError(failure.details.cause, request))()]);
      response = errorResponse(failure);
    }
    metrics.countRequest(name, response.status, (performance.now() - began) / 1000);
    return response;
  }

  // Paths are matched as they were sent, since an id may hold any character.
  const app = new Hono({ getPath: (request) => new URL(request.url).pathname });
  if (options.cors?.length) {
    app.use(
      cors({
        origin: options.cors.includes("*") ? "*" : [...options.cors],
        allowMethods: [...new Set(ROUTES.map(({ method }) => method))],
        allowHeaders: ["authorization", "content-type", "idempotency-key"],
        exposeHeaders: [GENERATION_HEADER, "retry-after"],
        maxAge: 600,
      }),
    );
  }
  const refuse = (request: Request, error: HttpError) =>
    answer("other", request, () => Promise.reject(error));
  for (const route of ROUTES) {
    app.on(route.method, patternOf(route), ({ req }) =>
      answer(route.name, req.raw, () => serve(route, req.raw)),
    );
  }
  for (const pattern of new Set(ROUTES.map(patternOf))) {
    const allow = ROUTES.flatMap((route) =>
      patternOf(route) === pattern ? route.method : [],
    ).join(", ");
    const error = new HttpError(405, "invalid_input", `this path takes only ${allow}`, {
      headers: { allow },
    });
    app.all(pattern, ({ req }) => refuse(req.raw, error));
  }
  app.notFound(({ req }) =>
    refuse(
      req.raw,
      new HttpError(404, "not_found", `there is no path ${quote(req.path)}: see /openapi.json`),
    ),
  );
  const handler: Handler = async (request) => app.fetch(request);
  if (!pool) return handler;
  // These are the arguments of a Worker's fetch.
  return (request, _env?: unknown, context?: WorkerContext) => pool.run(request, handler, context);
}
