import { Hono } from "hono";
import { cors } from "hono/cors";
import type { Directory, Index, Schema } from "../index.js";
import { quote } from "../util/errors.js";
import type { Route } from "./call.js";
import { HttpError } from "./errors.js";
import { incomingOf, type NodeRequest } from "./node.js";
import type { HandlerOptions } from "./options.js";
import { GENERATION_HEADER } from "./responses.js";
import { routesFor } from "./routes.js";
import { Server } from "./server.js";
import type { WorkerContext } from "./worker.js";

/** A standard fetch handler. It never rejects: a failure is an answer in JSON. */
export type Handler = (request: Request) => Promise<Response>;

/** What travels with a request through the router. */
interface Bindings {
  /** The path below `basePath`, as it was sent, or `undefined` if it is not below it. */
  readonly path: string | undefined;
  readonly incoming: NodeRequest | undefined;
}

const patternOf = (route: Route) => route.path.replace(":id", ":id{.+}");

function below(base: string, path: string): string | undefined {
  return `${path}/`.startsWith(`${base}/`) ? path.slice(base.length) || "/" : undefined;
}

function routerOf(server: Server, options: HandlerOptions): Hono<{ Bindings: Bindings }> {
  const routes = routesFor(options.multi ?? false);
  // Paths are matched as they were sent, since an id may hold any character.
  const app = new Hono<{ Bindings: Bindings }>({
    getPath: (_, given) => given?.env?.path ?? "/outside",
  });
  if (options.cors?.length) {
    app.use(
      cors({
        origin: options.cors.includes("*") ? "*" : [...options.cors],
        allowMethods: [...new Set(routes.map(({ method }) => method))],
        allowHeaders: ["authorization", "content-type", "idempotency-key"],
        exposeHeaders: [GENERATION_HEADER, "retry-after"],
        maxAge: 600,
      }),
    );
  }
  for (const route of routes) {
    app.on(route.method, patternOf(route), ({ req, env }) =>
      server.serve(route, req.raw, env.path as string, env.incoming),
    );
  }
  for (const pattern of new Set(routes.map(patternOf))) {
    const methods = routes.filter((route) => patternOf(route) === pattern);
    const allow = methods.map(({ method }) => method).join(", ");
    const error = new HttpError(405, "invalid_input", `this path takes only ${allow}`, {
      headers: { allow },
    });
    app.all(pattern, ({ req }) => server.refuse(req.raw, error));
  }
  app.notFound(({ req }) => {
    const help = `${options.basePath?.replace(/\/$/, "") ?? ""}/openapi.json`;
    const message = `there is no path ${quote(new URL(req.url).pathname)}: see ${help}`;
    return server.refuse(req.raw, new HttpError(404, "not_found", message));
  });
  return app;
}

/** A handler, with the means to wait for the background work of the indexes that it has opened. */
export function createServer(
  source: Index | Directory,
  options: HandlerOptions,
): { handler: Handler; close(): Promise<void> } {
  const server = new Server(source, options);
  const app = routerOf(server, options);
  const base = options.basePath?.replace(/\/$/, "") ?? "";
  const route = async (request: Request, environment?: unknown) => {
    const incoming = incomingOf(environment);
    // Express has already taken the path at which the handler is mounted off the URL.
    const whole = base && incoming?.originalUrl?.split("?")[0];
    const path = (whole && below(base, whole)) || below(base, new URL(request.url).pathname);
    return app.fetch(request, { path, incoming });
  };
  const { pool } = server;
  // These are the arguments of a Worker's fetch.
  const handler = (request: Request, environment?: unknown, context?: WorkerContext) =>
    pool ? pool.run(request, route, context) : route(request, environment);
  return { handler, close: () => server.close() };
}

/**
 * Serves an index over HTTP: searches, documents, history, metrics, an OpenAPI description, and a
 * page at `/`. It starts no timer and sends no request except while it answers one.
 *
 * @param source An open index, which stays the caller's to close, or a Directory to open on the
 *   first request. With `multi`, the Directory that the indexes lie in.
 * @example
 * const handler = createHandler(await openIndex("./books"), { basePath: "/api/search" });
 */
export function createHandler<S extends Schema>(
  source: Index<S> | Directory,
  options: HandlerOptions = {},
): Handler {
  return createServer(source as Index | Directory, options).handler;
}
