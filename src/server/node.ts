// Mounts a handler in a server of Node's own kind, such as Express or Fastify. It describes
// requests and responses by the members that it uses, so that `varve/server` still imports nothing
// from Node.

import { badRequest, toHttpError } from "./errors.js";
import { errorResponse } from "./responses.js";

/** What is used of Node's `IncomingMessage`, and of what frameworks add to it. */
export interface NodeRequest extends AsyncIterable<Uint8Array> {
  readonly method?: string;
  readonly url?: string;
  readonly headers: Readonly<Record<string, string | readonly string[] | undefined>>;
  readonly readableEnded: boolean;
  /** Express takes the path at which a handler is mounted off `url`, and keeps the whole here. */
  readonly originalUrl?: string;
  readonly body?: unknown;
  readonly rawBody?: unknown;
}

/** What is used of Node's `ServerResponse`. */
export interface NodeResponse {
  readonly destroyed: boolean;
  writeHead(status: number, headers: Record<string, string>): unknown;
  write(chunk: Uint8Array, written: () => void): unknown;
  end(): unknown;
  destroy(): unknown;
  once(event: "close", listener: () => void): unknown;
}

/**
 * The Node request behind a handler's second argument, as `toNode` and @hono/node-server pass it.
 */
export function incomingOf(environment: unknown): NodeRequest | undefined {
  const incoming = (environment as { incoming?: NodeRequest } | null | undefined)?.incoming;
  return typeof incoming?.readableEnded === "boolean" ? incoming : undefined;
}

/** The body that a middleware such as `express.json()` has taken from the request, if any has. */
export function takenBody(incoming: NodeRequest | undefined): Uint8Array | undefined {
  const body = incoming?.readableEnded ? (incoming.rawBody ?? incoming.body) : undefined;
  if (body === undefined || body instanceof Uint8Array) return body;
  if (typeof body === "string") return new TextEncoder().encode(body);
  if (String(incoming?.headers["content-type"]).includes("urlencoded"))
    throw badRequest('the body was parsed as a form: send it as "Content-Type: application/json"');
  const exactly = (_: string, value: unknown) => {
    // A whole number this large has lost digits, and would stand for another.
    if (!Number.isInteger(value) || Number.isSafeInteger(value)) return value;
    throw badRequest(
      `a JSON middleware may have rounded ${value} in the body: mount the handler before it`,
    );
  };
  return new TextEncoder().encode(JSON.stringify(body, exactly));
}

function requestOf(incoming: NodeRequest, signal: AbortSignal): Request {
  const { method = "GET", url = "/" } = incoming;
  const headers = Object.entries(incoming.headers).flatMap(([name, value = []]) =>
    name.startsWith(":") ? [] : [value].flat().map((each): [string, string] => [name, each]),
  );
  const hasBody = method !== "GET" && method !== "HEAD" && !incoming.readableEnded;
  const chunks = hasBody ? incoming[Symbol.asyncIterator]() : undefined;
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>) => {
    const next = await chunks?.next();
    if (next && !next.done) controller.enqueue(next.value);
    else controller.close();
  };
  const body = chunks && new ReadableStream({ pull }, { highWaterMark: 0 });
  const init = { method, headers, body, signal, duplex: "half" };
  return new Request(
    `http://localhost${url.startsWith("/") ? "" : "/"}${url}`,
    init as RequestInit,
  );
}

async function send(response: Response, incoming: NodeRequest, outgoing: NodeResponse) {
  const headers = Object.fromEntries(response.headers);
  // The rest of a body that was refused would otherwise be taken for the next request.
  const hasBody =
    incoming.headers["transfer-encoding"] ?? Number(incoming.headers["content-length"]);
  if (hasBody && !incoming.readableEnded) headers.connection = "close";
  outgoing.writeHead(response.status, headers);
  const closed = new Promise<void>((resolve) => outgoing.once("close", resolve));
  const reader = response.body?.getReader();
  for (let next = await reader?.read(); next && !next.done; next = await reader?.read()) {
    if (outgoing.destroyed) return await reader?.cancel();
    const { value } = next;
    await Promise.race([closed, new Promise<void>((resolve) => outgoing.write(value, resolve))]);
  }
  outgoing.end();
}

/**
 * Turns a handler into a listener for Express, Fastify or `node:http`. It works behind middleware
 * that has already parsed the body.
 *
 * @example
 * app.use("/search", toNode(createHandler(index)));
 */
export function toNode(
  handler: (request: Request) => Promise<Response>,
): (request: NodeRequest, response: NodeResponse) => Promise<void> {
  const withIncoming: (request: Request, environment: unknown) => Promise<Response> = handler;
  return async (incoming, outgoing) => {
    const gone = new AbortController();
    outgoing.once("close", () => gone.abort());
    let answering: Promise<Response>;
    try {
      answering = withIncoming(requestOf(incoming, gone.signal), { incoming });
    } catch {
      answering = Promise.reject(badRequest("the request's method, path or headers are malformed"));
    }
    const response = await answering.catch((error) => errorResponse(toHttpError(error)));
    await send(response, incoming, outgoing).catch(() => outgoing.destroy());
  };
}
