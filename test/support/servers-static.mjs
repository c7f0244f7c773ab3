import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join, normalize } from "node:path";
import { gzipSync } from "node:zlib";

const TYPES = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript",
  ".json": "application/json",
  ".css": "text/css",
};

/**
 * A plain static web server on loopback, for tests and benchmarks. Like most, it serves ranges and
 * compresses text. `seen` has every request with the bytes of its body. `quirk` may change an
 * answer before it is sent, to play a host that behaves otherwise.
 */
export async function startStaticHost(folder, quirk = (_answer, _request) => {}) {
  const seen = [];
  const server = createServer(async (request, response) => {
    const entry = { url: request.url, headers: request.headers, began: performance.now() };
    seen.push(entry);
    const answer = await answerTo(request, folder);
    await quirk(answer, request);
    Object.assign(entry, {
      status: answer.status,
      bytes: answer.body.length,
      ended: performance.now(),
    });
    response.writeHead(answer.status, { ...answer.headers, "content-length": answer.body.length });
    response.end(answer.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    origin: `http://127.0.0.1:${server.address().port}`,
    seen,
    stop: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

async function answerTo({ url, headers: asked }, folder) {
  const path = decodeURIComponent(url.split("?")[0]).replace(/\/$/, "/index.html");
  const whole = await readFile(join(folder, normalize(path))).catch(() => undefined);
  if (!whole) return { status: 404, headers: {}, body: "" };
  const headers = { "content-type": TYPES[extname(path)] ?? "application/octet-stream" };
  const range = /^bytes=(\d+)-(\d*)$/.exec(asked.range ?? "");
  if (!range) {
    if (!TYPES[extname(path)] || !asked["accept-encoding"]?.includes("gzip"))
      return { status: 200, headers, body: whole, whole };
    const zipped = { ...headers, "content-encoding": "gzip" };
    return { status: 200, headers: zipped, body: gzipSync(whole), whole };
  }
  const start = Number(range[1]);
  if (start >= whole.length) return { status: 416, headers: {}, body: "", whole };
  const body = whole.subarray(start, range[2] ? Number(range[2]) + 1 : undefined);
  headers["content-range"] = `bytes ${start}-${start + body.length - 1}/${whole.length}`;
  return { status: 206, headers, body, whole };
}

/** The longest chain of requests in which each began after the one before had ended. */
export function roundsOf(requests) {
  const rounds = [];
  for (const { began } of requests)
    rounds.push(1 + Math.max(0, ...rounds.filter((_, i) => requests[i].ended <= began)));
  return Math.max(0, ...rounds);
}
