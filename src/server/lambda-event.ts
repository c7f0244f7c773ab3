// Lambda's HTTP sources disagree on how they pass a request's URL:
//
//   source          path                                             query
//   function URL    encoded                                          raw
//   HTTP API        decoded; may start with the stage or base path   raw (2.0) or decoded (1.0)
//   REST API        encoded; may start with a domain's base path     decoded
//   load balancer   encoded                                          split up, but still encoded

type Values<T> = Readonly<Record<string, T | undefined>> | null;

/** What is read of an event from a function URL, API Gateway or an Application Load Balancer. */
export interface LambdaEvent {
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

/** The rest of an event. It is not in the public type, which the AWS typings must keep fitting. */
export interface FullEvent extends LambdaEvent {
  readonly resource?: string;
  readonly routeKey?: string;
  readonly pathParameters?: Values<string>;
  readonly multiValueHeaders?: Values<readonly string[]>;
  readonly requestContext?: {
    readonly stage?: string;
    readonly domainName?: string;
    readonly elb?: unknown;
    readonly http?: { readonly method: string; readonly path?: string };
  };
}

/** Everything after this is a document's id, slashes included. */
const BEFORE_ID = /^(?:\/indexes\/[^/]+)?\/documents(?=\/|$)/;

export function requestOf(
  event: FullEvent,
  method: string,
  basePath: string,
  signal: AbortSignal,
): Request {
  // Headers come decoded, and a Request takes only bytes. None that the handler reads needs more.
  const headers = pairsOf(event.headers ?? event.multiValueHeaders).map(
    ([name, value]): [string, string] => [name, value.replace(/[^ -~]+/g, encodeURIComponent)],
  );
  const text = method === "GET" || method === "HEAD" ? undefined : (event.body ?? undefined);
  const body = text && event.isBase64Encoded ? Buffer.from(text, "base64") : text;
  return new Request(urlOf(event, basePath), { method, headers, body, signal });
}

function urlOf(event: FullEvent, basePath: string): URL {
  const url = new URL("https://lambda.invalid");
  url.search = queryOf(event);
  const path = withoutPrefix(routedPath(event), basePath);
  const collection = BEFORE_ID.exec(path)?.[0];
  const id = url.searchParams.get("id");
  if (path === collection && id !== null) {
    // An HTTP API mangles "?" and "%" in a path before Lambda sees it. The query arrives whole.
    url.pathname = `${collection}/${encodeURIComponent(id)}`;
    url.searchParams.delete("id");
  } else if (!isDecoded(event)) url.pathname = path;
  else if (collection && path !== collection)
    url.pathname = `${collection}/${encodeURIComponent(path.slice(collection.length + 1))}`;
  else url.pathname = path.split("/").map(encodeURIComponent).join("/");
  return url;
}

function queryOf(event: FullEvent): string {
  if (event.rawQueryString !== undefined) return event.rawQueryString;
  const pairs = pairsOf(event.multiValueQueryStringParameters ?? event.queryStringParameters);
  return event.requestContext?.elb
    ? pairs.map((pair) => pair.join("=")).join("&")
    : String(new URLSearchParams(pairs));
}

function pairsOf(values: Values<string | readonly string[]> | undefined): [string, string][] {
  return Object.entries(values ?? {}).flatMap(([name, value = []]) =>
    [value].flat().map((each): [string, string] => [name, each]),
  );
}

/** Whether the event comes from an HTTP API. Only those and function URLs have a version. */
function isDecoded({ version, rawPath, requestContext }: FullEvent): boolean {
  if (!version || requestContext?.domainName?.includes(".lambda-url.")) return false;
  // Emulators pass the path as it was sent, and show that by giving its decoded form beside it.
  const plain = requestContext?.http?.path;
  return !plain || !rawPath || plain === rawPath || plain !== decoded(rawPath);
}

/** The path without the stage or a custom domain's base path. */
function routedPath(event: FullEvent): string {
  const path = event.rawPath ?? event.path ?? "/";
  // The route that matched, such as /{proxy+}, shows which end of the path is the API's own.
  const route = (event.resource ?? event.routeKey?.split(" ")[1])?.replace(
    /\{(\w+)\+?\}/g,
    (_, name) => event.pathParameters?.[name] ?? "",
  );
  if (route?.startsWith("/")) {
    const wanted = trimmed(route);
    for (let at = 0; at >= 0; at = path.indexOf("/", at + 1)) {
      const rest = trimmed(path.slice(at));
      if (rest === wanted || decoded(rest) === wanted) return path.slice(at);
    }
    if (wanted === "") return "/";
  }
  return event.version ? withoutPrefix(path, `/${event.requestContext?.stage}`) : path;
}

function withoutPrefix(path: string, prefix: string): string {
  return `${path}/`.startsWith(`${prefix}/`) ? path.slice(prefix.length) || "/" : path;
}

function trimmed(path: string): string {
  return path.replace(/\/$/, "");
}

function decoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text);
  } catch {
    return undefined;
  }
}
