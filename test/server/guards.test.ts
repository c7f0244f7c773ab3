import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { CorruptionError, DeniedError, openIndex, UnavailableError } from "../../src/index.js";
import { createHandler } from "../../src/server/index.js";
import { routesFor } from "../../src/server/routes.js";
import { AS_WRITER, client, hold, openBody, schema, served, TOKEN } from "./support.js";

const linesOf = (access) =>
  routesFor(false)
    .filter((route) => route.access === access)
    .map(({ method, path }) => `${method} ${path.replace(":id", "moby")}`);
const bearer = (token) => ({ headers: token ? { authorization: `Bearer ${token}` } : {} });
const statuses = async (ask, lines, token) =>
  new Set(await Promise.all(lines.map(async (line) => (await ask(line, bearer(token))).status)));

test("every write needs the token, and without one on the server none is taken", async () => {
  const writes = linesOf("write");
  expect(writes).toEqual([
    "PUT /documents/moby",
    "PATCH /documents/moby",
    "POST /delete-by-query",
    "DELETE /documents/moby",
    "POST /documents",
  ]);
  const closed = await served({ token: undefined });
  for (const token of [undefined, "undefined", TOKEN])
    expect(await statuses(closed.ask, writes, token)).toEqual(new Set([403]));
  const { ask } = await served({ readToken: "reader" });
  for (const token of [undefined, "wrong", TOKEN.slice(0, -1), TOKEN + TOKEN]) {
    expect(await statuses(ask, writes, token)).toEqual(new Set([401]));
  }
  expect(await statuses(ask, writes, "reader")).toEqual(new Set([403]));
  expect((await ask("/info")).generation).toBe(2);
});

test("with a read token, only what tells nothing of the index is open to all", async () => {
  const { ask } = await served({ readToken: "reader" });
  expect(linesOf("public")).toEqual(["GET /health", "GET /openapi.json", "GET /"]);
  expect(await statuses(ask, linesOf("read"), undefined)).toEqual(new Set([401]));
  expect((await ask("/search", bearer("wrong"))).headers.get("www-authenticate")).toMatch(
    /^Bearer/,
  );
  for (const token of ["reader", TOKEN])
    expect((await ask("/search", bearer(token))).status).toBe(200);
  expect((await ask("/health?probe=1", bearer(undefined))).json).toEqual({ status: "ok" });
});

test("a foreign Host header is refused on every path", async () => {
  const { ask } = await served({ hosts: ["localhost", "[::1]"] });
  const as = async (host, line) => (await ask(line, { headers: { host } })).status;
  for (const host of ["localhost:7700", "LOCALHOST", "[::1]:7700"])
    expect(await as(host, "/search")).toBe(200);
  for (const line of ["/search", "/health", "/", "/nowhere"])
    expect(await as("localhost.example", line)).toBe(403);
});

test("CORS is off unless asked for, and then only for the origins named", async () => {
  const allowed = async (cors, line, origin = "https://shop.example") => {
    const { headers } = await (await served({ cors })).ask(line, { headers: { origin } });
    return headers.get("access-control-allow-origin");
  };
  for (const line of ["/search", "/search?limit=x", "OPTIONS /documents/moby"]) {
    expect(await allowed(undefined, line)).toBeNull();
    expect(await allowed(["https://shop.example"], line)).toBe("https://shop.example");
    expect(await allowed(["https://shop.example"], line, "https://other.example")).toBeNull();
    expect(await allowed(["*"], line)).toBe("*");
  }
});

test("a body over the limit is a 413, whether or not it states its length", async () => {
  const { ask } = await served({ maxBodyMb: 1 / 1024, maxBulkMb: 2 / 1024 });
  const padded = (bytes) => "{}".padEnd(bytes);
  expect((await ask("POST /search", { body: padded(1024) })).status).toBe(200);
  expect((await ask("POST /search", { body: padded(1025) })).status).toBe(413);
  const stated = { body: openBody().stream, headers: { ...AS_WRITER, "content-length": "1025" } };
  expect((await ask("PUT /documents/a", stated)).status).toBe(413);
  expect((await ask("POST /documents", { body: "{}\n".repeat(683) })).status).toBe(413);
  expect(
    (await ask("POST /search", { body: "{}", headers: { "content-encoding": "gzip" } })).status,
  ).toBe(415);
  expect((await ask("/info")).generation).toBe(2);
});

test("requests beyond the limit get a 429 at once, and health still answers", async () => {
  const site = await served({ maxConcurrent: 2, maxConcurrentBulk: 1 });
  const [first, second] = [openBody(), openBody()];
  const bulk = site.ask("POST /documents", { body: first.stream });
  await first.send("{}\n");
  expect((await site.ask("POST /documents", { body: "{}" })).status).toBe(429);
  const search = site.ask("POST /search", { body: second.stream });
  await second.send("{}");
  const refused = await site.ask("/search");
  expect([refused.status, refused.headers.get("retry-after"), refused.error.code]).toEqual([
    429,
    "1",
    "unavailable",
  ]);
  expect((await site.ask("/health")).status).toBe(200);
  expect((await site.ask("/metrics")).text).toContain("varve_http_requests_in_flight 2\n");
  for (const body of [first, second]) body.end();
  expect([(await bulk).status, (await search).status, (await site.ask("/search")).status]).toEqual([
    200, 200, 200,
  ]);
});

test.each([
  [{ timeout: 20 }, "/search?timeout=1h", false],
  [{}, "/search?timeout=20", false],
  [{ timeout: 20 }, "PUT /documents/a", true],
  [{ bulkTimeout: 20 }, "POST /documents", true],
])("with %j, %s is stopped by a time limit", async (options, line, sends) => {
  const site = await served(options);
  hold(site, "read");
  const { status, headers, error } = await site.ask(line, {
    body: sends ? openBody().stream : undefined,
  });
  expect([status, headers.get("retry-after"), error.message]).toEqual([
    503,
    "1",
    "stopped by the time limit of 20 ms",
  ]);
});

const SIGNED = "https://store.example/index?X-Amz-Signature=hush";

test.each([
  [new Error(SIGNED), 500, "internal"],
  [new DeniedError(SIGNED), 502, "denied"],
  [new UnavailableError(SIGNED), 503, "unavailable"],
  [new CorruptionError("file", SIGNED), 500, "corrupt"],
])("the operator hears of %s, and the client only of its kind", async (failure, status, code) => {
  const site = await served();
  site.before = () => Promise.reject(failure);
  const answer = await site.ask("/search?q=whale");
  expect([answer.status, answer.error.code]).toEqual([status, code]);
  expect(answer.text).not.toMatch(/hush|store\.example/);
  expect(site.errors).toEqual([failure]);
});

test("no error tells where the index lies", async () => {
  const { ask, index } = await served();
  await expect(index.info({ at: "none" })).rejects.toThrow(index.location);
  expect((await ask("/info?at=none")).error.message).toBe('there is no tag "none"');
});

test("a Directory is opened by the first request, and again after a failure", async () => {
  const store = new MemoryDirectory();
  const ask = client(
    createHandler(store, { onError: () => Promise.reject(new Error("the log is full")) }),
  );
  expect(await ask("/search")).toMatchObject({ status: 503, error: { code: "unavailable" } });
  await (await openIndex(store, { schema })).put({ id: "a" });
  expect((await ask("/search")).json.total).toBe(1);
  const creating = client(createHandler(new MemoryDirectory(), { token: TOKEN, open: { schema } }));
  expect((await creating("PUT /documents/a", { body: {} })).generation).toBe(2);
});

test.each([
  [{ tokn: "a" }, 'unknown option "tokn"'],
  [{ token: "" }, "the token must be"],
  [{ readToken: "has space" }, /^the read token must be [\w ,]+$/],
  [{ token: "same", readToken: "same" }, "every reader could write"],
  [{ cors: ["https://shop.example/"] }, "with no path"],
  [{ hosts: ["localhost:7700"] }, "without ports"],
  [{ timeout: 0 }, '"timeout"'],
  [{ open: { schema, replace: true } }, 'unknown option "replace"'],
  [{ open: { fallbacks: ["s3://bucket/index"] } }, "a Directory"],
])("the options %j are refused", (options, cause) => {
  expect(() => createHandler(new MemoryDirectory(), options)).toThrow(cause);
});
