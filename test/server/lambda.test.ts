import { describe, expect, test } from "vitest";
import { toLambda } from "../../src/server/index.js";
import { AS_WRITER, served } from "./support.js";

const API = "abcdef1234.execute-api.us-east-1.amazonaws.com";
const proxyOf = (path) => (path === "/" ? null : { proxy: path.slice(1) });
const routeOf = (path) => (path === "/" ? "/" : "/{proxy+}");
const listsOf = (pairs) => Object.fromEntries([...pairs].map(([name, value]) => [name, [value]]));

function version2(method, rawPath, url, { domainName = API, stage = "$default", ...rest } = {}) {
  const requestContext = { domainName, stage, http: { method, path: rawPath } };
  return {
    version: "2.0",
    routeKey: "$default",
    rawPath,
    rawQueryString: url.search.slice(1),
    requestContext,
    ...rest,
  };
}

function version1(httpMethod, base, path, url) {
  return {
    httpMethod,
    path: base + path.replace(/^\/$/, ""),
    resource: routeOf(path),
    pathParameters: proxyOf(path),
    multiValueQueryStringParameters: listsOf(url.searchParams),
    requestContext: { stage: "search" },
  };
}

const plain = (url) => decodeURIComponent(url.pathname);

/** Each makes the event for a method and a URL, with the path as that source passes it. */
const SOURCES = {
  "a function URL": (method, url) =>
    version2(method, url.pathname, url, { domainName: "abc.lambda-url.us-east-1.on.aws" }),
  "an HTTP API": (method, url) => version2(method, plain(url), url),
  "an HTTP API with a stage": (method, url) =>
    version2(method, `/prod${plain(url)}`, url, { stage: "prod" }),
  "an HTTP API with a custom domain, whose stage is named like a route": (method, url) =>
    version2(method, plain(url), url, {
      stage: "search",
      routeKey: `ANY ${routeOf(url.pathname)}`,
      pathParameters: proxyOf(plain(url)),
    }),
  "an HTTP API with format 1.0 and a base path": (method, url) => ({
    ...version1(method, "/v1/books", plain(url), url),
    version: "1.0",
  }),
  "a REST API with a base path": (method, url) => version1(method, "/documents", url.pathname, url),
  "a load balancer": (httpMethod, url) => ({
    httpMethod,
    path: url.pathname,
    queryStringParameters: Object.fromEntries(
      url.search
        .slice(1)
        .split("&")
        .filter(Boolean)
        .map((pair) => pair.split("=")),
    ),
    requestContext: { elb: {} },
  }),
};

const urlOf = (path) => new URL(path, "https://app.example");
const echo = async ({ url }) => new Response(url.replace("https://lambda.invalid", ""));

describe.each(Object.entries(SOURCES))("from %s", (_, eventOf) => {
  test.each(["/", "/search?q=a%2Bb%26c", "/documents/%E9%AF%A8"])(
    "%s arrives as it was sent",
    async (path) => {
      expect((await toLambda(echo)(eventOf("GET", urlOf(path)))).body).toBe(path);
    },
  );

  test("an id names its own document, and no other", async () => {
    const handler = toLambda((await served()).handler);
    const call = async (method, path, body) =>
      JSON.parse(
        (await handler({ ...eventOf(method, urlOf(path)), headers: AS_WRITER, body })).body,
      );
    const pathOf = (id) => `/documents/${encodeURIComponent(id)}`;
    for (const id of ["a b", "a%20b", "100%", "a/../b", "a#b", "a\\b"])
      expect((await call("PUT", pathOf(id), "{}")).id).toBe(id);
    expect((await call("PUT", "/documents?id=a%3Fb%2525", "{}")).id).toBe("a?b%25");
    await call("DELETE", pathOf("a%20b"));
    expect((await call("GET", pathOf("a%20b"))).error.code).toBe("not_found");
    expect((await call("GET", pathOf("a b"))).id).toBe("a b");
  });
});

test("a base path that the event does not show is an option", async () => {
  const event = SOURCES["a load balancer"]("GET", urlOf("/books/search?q=a"));
  expect((await toLambda(echo, { basePath: "/books/" })(event)).body).toBe("/search?q=a");
  expect(() => toLambda(echo, { basePath: "books" })).toThrow('"basePath" must be');
});

test("a load balancer that sends headers as lists gets lists back", async () => {
  const handler = toLambda(
    async ({ headers }) => new Response("", { headers: { a: headers.get("b") } }),
  );
  const event = {
    ...SOURCES["a load balancer"]("GET", urlOf("/")),
    multiValueHeaders: { b: ["c"] },
  };
  expect((await handler(event)).multiValueHeaders.a).toEqual(["c"]);
});

test.each([
  ["a function URL", 6_200_000],
  ["a load balancer", 990_000],
])(
  "an answer that is too large for %s becomes an error that says what to do",
  async (source, fits) => {
    const headers = { "access-control-allow-origin": "*" };
    const call = (body) =>
      toLambda(async () => new Response(body, { headers }))(SOURCES[source]("GET", urlOf("/")));
    expect((await call("a".repeat(fits))).statusCode).toBe(200);
    // Lambda counts the result as JSON, in which each quote takes two bytes.
    const refused = await call('"'.repeat(0.6 * fits));
    expect(refused).toMatchObject({ statusCode: 413, headers });
    expect(JSON.parse(refused.body).error.message).toContain('"limit"');
  },
);
