// Events in the shapes that API Gateway's developer guide gives for its payload formats.

const DOMAIN = "abcdef1234.execute-api.us-east-1.amazonaws.com";
const CONTEXT = {
  accountId: "123456789012",
  apiId: "abcdef1234",
  domainName: DOMAIN,
  requestId: "id",
};

function version2({ method, url, headers, body }, stage) {
  const rawPath = stage === "$default" ? url.pathname : `/${stage}${url.pathname}`;
  const http = {
    method,
    path: decodeURIComponent(rawPath),
    protocol: "HTTP/1.1",
    sourceIp: "192.0.2.1",
  };
  return {
    version: "2.0",
    routeKey: "$default",
    rawPath,
    rawQueryString: url.search.slice(1),
    headers: { host: DOMAIN, "user-agent": "鯨/1.0", ...headers },
    requestContext: { ...CONTEXT, http, routeKey: "$default", stage },
    body: body && Buffer.from(body).toString("base64"),
    isBase64Encoded: Boolean(body),
  };
}

function restApi({ method, url, headers, body }) {
  const { pathname: path, searchParams } = url;
  const capitalized = Object.entries({ host: DOMAIN, ...headers }).map(([name, value]) => [
    name.replace(/\b./g, (letter) => letter.toUpperCase()),
    value,
  ]);
  const byName = (value) =>
    url.search
      ? Object.fromEntries(
          [...searchParams.keys()].map((name) => [name, value(searchParams.getAll(name))]),
        )
      : null;
  return {
    resource: "/{proxy+}",
    path,
    httpMethod: method,
    headers: Object.fromEntries(capitalized),
    multiValueHeaders: Object.fromEntries(capitalized.map(([name, value]) => [name, [value]])),
    queryStringParameters: byName((values) => values.at(-1)),
    multiValueQueryStringParameters: byName((values) => values),
    pathParameters: { proxy: path.slice(1) },
    stageVariables: null,
    requestContext: { ...CONTEXT, httpMethod: method, path: `/search${path}`, stage: "search" },
    body: body ?? null,
    isBase64Encoded: false,
  };
}

export const LAMBDA_EVENTS = {
  "a function URL": (request) => version2(request, "$default"),
  "an HTTP API with a stage": (request) => version2(request, "prod"),
  "a REST API": restApi,
};
