import { InvalidInputError } from "../util/errors.js";
import { badRequest, HttpError } from "./errors.js";
import type { Handler } from "./handler.js";
import { errorResponse } from "./responses.js";

type Values<T> = Readonly<Record<string, T | undefined>> | null;

/**
 * What is read of an event from a function URL or from API Gateway, in payload format 2.0 or 1.0.
 */
interface LambdaEvent {
  readonly rawPath?: string;
  readonly rawQueryString?: string;
  readonly path?: string;
  readonly httpMethod?: string;
  readonly multiValueQueryStringParameters?: Values<readonly string[]>;
  readonly queryStringParameters?: Values<string>;
  readonly version?: string;
  readonly headers?: Values<string>;
  readonly body?: string | null;
  readonly isBase64Encoded?: boolean;
  readonly requestContext?: {
    readonly stage?: string;
    readonly http?: { readonly method: string };
  };
}

interface LambdaResult {
  statusCode: number;
  headers: Record<string, string>;
  body: string;
  isBase64Encoded: false;
}

type LambdaHandler = (
  event: LambdaEvent,
  context?: { getRemainingTimeInMillis(): number },
) => Promise<LambdaResult>;

/** The time that is kept for answering, before Lambda would end the process and lose its cache. */
const RESERVE_MS = 250;

function urlOf(event: LambdaEvent): URL {
  const url = new URL("https://lambda.invalid");
  const path = event.rawPath ?? event.path ?? "/";
  // An HTTP API, whose events have a version, leaves a named stage in the path. A REST API takes it
  // out.
  const stage = `/${event.requestContext?.stage}`;
  url.pathname =
    event.version && `${path}/`.startsWith(`${stage}/`) ? path.slice(stage.length) : path;
  if (event.rawQueryString !== undefined) url.search = event.rawQueryString;
  else {
    const parameters = event.multiValueQueryStringParameters ?? event.queryStringParameters ?? {};
    for (const [name, values = []] of Object.entries(parameters)) {
      for (const value of [values].flat()) url.searchParams.append(name, value);
    }
  }
  return url;
}

function requestOf(event: LambdaEvent, method: string, signal: AbortSignal): Request {
  // Headers come decoded, and a Request takes only bytes. None that the handler reads needs more.
  const headers = Object.entries(event.headers ?? {}).map(
    ([name, value = ""]): [string, string] => [name, value.replace(/[^ -~]+/g, encodeURIComponent)],
  );
  const text = method === "GET" || method === "HEAD" ? undefined : (event.body ?? undefined);
  const body = text && event.isBase64Encoded ? Buffer.from(text, "base64") : text;
  return new Request(urlOf(event), { method, headers, body, signal });
}

function answer(
  handler: Handler,
  event: LambdaEvent,
  signal: AbortSignal,
): Promise<Response> | Response {
  const method = event?.requestContext?.http?.method ?? event?.httpMethod;
  if (!method)
    throw new InvalidInputError(
      "toLambda: the event comes from neither a function URL nor API Gateway",
    );
  try {
    return handler(requestOf(event, method, signal));
  } catch {
    return errorResponse(badRequest("the request's method or headers are malformed"));
  }
}

/**
 * Makes an AWS Lambda handler of one from `createHandler`, for a function URL, an HTTP API or a
 * REST API.
 */
export function toLambda(handler: Handler): LambdaHandler {
  return async (event, context) => {
    const stop = new AbortController();
    const late = () =>
      stop.abort(new HttpError(503, "unavailable", "stopped by the function's time limit"));
    const remaining = context?.getRemainingTimeInMillis?.();
    const timer =
      remaining === undefined ? undefined : setTimeout(late, Math.max(0, remaining - RESERVE_MS));
    try {
      const response = await answer(handler, event, stop.signal);
      const headers = Object.fromEntries(response.headers);
      return {
        statusCode: response.status,
        headers,
        body: await response.text(),
        isBase64Encoded: false,
      };
    } finally {
      clearTimeout(timer);
    }
  };
}
