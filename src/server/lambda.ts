import { InvalidInputError } from "../util/errors.js";
import { checkOptions, type Rules, rule } from "../util/options.js";
import { badRequest, HttpError } from "./errors.js";
import type { Handler } from "./handler.js";
import { type FullEvent, type LambdaEvent, requestOf } from "./lambda-event.js";
import { errorResponse } from "./responses.js";

/** How `toLambda` maps events to requests. */
export interface LambdaOptions {
  /**
   * A prefix to take off every path, such as `/search`. It is needed only where the event does not
   * show it: behind a load balancer or CloudFront, or with an HTTP API's `$default` route.
   */
  basePath?: string;
}

const RULES: Rules<LambdaOptions> = {
  basePath: rule(
    'a path such as "/search"',
    (path) => typeof path === "string" && path.startsWith("/"),
  ),
};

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

/** The largest result that Lambda returns, as JSON. A larger one gives the client a bare 502. */
const MAX_RESULT_BYTES = 6 * 2 ** 20;
const MAX_LOAD_BALANCER_RESULT_BYTES = 1_000_000;

function answer(
  handler: Handler,
  event: FullEvent,
  basePath: string,
  signal: AbortSignal,
): Promise<Response> | Response {
  const method = event?.requestContext?.http?.method ?? event?.httpMethod;
  if (!method) {
    throw new InvalidInputError(
      "toLambda: the event comes from neither a function URL nor API Gateway nor a load balancer",
    );
  }
  try {
    return handler(requestOf(event, method, basePath, signal));
  } catch {
    return errorResponse(badRequest("the request's method, path or headers are malformed"));
  }
}

async function resultOf(response: Response, event: FullEvent): Promise<LambdaResult> {
  const headers = Object.fromEntries(response.headers);
  // A load balancer that sends headers as lists reads only lists.
  const lists = event.requestContext?.elb && event.multiValueHeaders;
  const listed = Object.entries(headers).map(([name, value]) => [name, [value]]);
  return {
    statusCode: response.status,
    headers,
    ...(lists ? { multiValueHeaders: Object.fromEntries(listed) } : {}),
    body: await response.text(),
    isBase64Encoded: false,
  };
}

/** Replaces a result that Lambda would refuse by an error that says how to get a smaller one. */
async function withinLimit(result: LambdaResult, event: FullEvent): Promise<LambdaResult> {
  const limit = event.requestContext?.elb ? MAX_LOAD_BALANCER_RESULT_BYTES : MAX_RESULT_BYTES;
  const bytes = Buffer.byteLength(JSON.stringify(result));
  if (bytes <= limit) return result;
  const message =
    `the answer has ${bytes} bytes, and Lambda can return only ${limit}. ` +
    'Ask for fewer hits with "limit", or for fewer fields with "select"';
  // A browser shows the error only if it keeps the headers that allow its origin.
  const cors = Object.entries(result.headers).filter(([name]) =>
    /^(access-control-|vary$)/.test(name),
  );
  const error = new HttpError(413, "invalid_input", message, { headers: Object.fromEntries(cors) });
  return resultOf(errorResponse(error), event);
}

/**
 * Makes an AWS Lambda handler of one from `createHandler`. It takes the events of a function URL,
 * an HTTP API, a REST API and an Application Load Balancer.
 *
 * @example
 * export const handler = toLambda(createHandler(new S3Directory("s3://my-bucket/books")));
 */
export function toLambda(handler: Handler): LambdaHandler;
export function toLambda(handler: Handler, options: LambdaOptions): LambdaHandler;
export function toLambda(handler: Handler, options: LambdaOptions = {}): LambdaHandler {
  checkOptions("toLambda", options, RULES);
  const basePath = options.basePath?.replace(/\/$/, "") ?? "";
  return async (event, context) => {
    const stop = new AbortController();
    const late = () =>
      stop.abort(new HttpError(503, "unavailable", "stopped by the function's time limit"));
    const remaining = context?.getRemainingTimeInMillis?.();
    const timer =
      remaining === undefined ? undefined : setTimeout(late, Math.max(0, remaining - RESERVE_MS));
    try {
      const response = await answer(handler, event, basePath, stop.signal);
      return await withinLimit(await resultOf(response, event), event);
    } finally {
      clearTimeout(timer);
    }
  };
}
