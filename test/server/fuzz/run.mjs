// Sends seeded requests to the built `varve serve`, whose heap is capped, several at a time.

import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { openIndex } from "../../../dist/index.js";
import { createToken } from "../../../dist/server.js";
import { startServe } from "../../support/serve.mjs";
import { documents, SCHEMA } from "./documents.mjs";
import { requestMaker } from "./requests.mjs";

const source = readFileSync(new URL("../../support/random.ts", import.meta.url), "utf8");
const { code } = transformSync(source, { loader: "ts" });
const { seeded } = await import(`data:text/javascript,${encodeURIComponent(code)}`);

const BATCH = 1000;
const SERVER_TIMEOUT_MS = 2000;
const TIMEOUTS_MS = [50, 50, 100, 100, 100, 200, 200, 200, 200, 500, 500, SERVER_TIMEOUT_MS];
/** Each commit adds this share of the documents, which leaves segments of several sizes. */
const COMMITS = [0.7, 0.2, 0.08, 0.02];

async function build(folder, count) {
  const index = await openIndex(folder, { schema: SCHEMA });
  const random = seeded(0);
  let from = 0;
  for (const share of COMMITS) {
    const to = from + Math.round(share * count);
    await index.put(documents(random, from, to));
    from = to;
  }
  await index.delete(random.times(100, () => `d${random.int(100, count)}`));
  await index.close();
}

/** The request with this seed, which is the same in every run. */
export function requestOf(seed) {
  const random = seeded(seed);
  const timeout = random.pick(TIMEOUTS_MS);
  const request = requestMaker(random)(timeout);
  const namesTimeout = /^(search|suggest)/.test(request.path) && !request.isJunk;
  return { ...request, seed, timeout: namesTimeout ? timeout : SERVER_TIMEOUT_MS };
}

async function send(url, { seed, path, body, timeout }, tokens) {
  // One request in ten has a limited token, and so reads a filtered view of the index.
  const headers = { authorization: `Bearer ${seed % 10 === 0 ? tokens.limited : tokens.read}` };
  const began = performance.now();
  try {
    const response = await fetch(url + path, { method: body ? "POST" : "GET", headers, body });
    const lateMs = performance.now() - began - timeout;
    if (response.ok) await response.body.pipeTo(new WritableStream());
    const message = response.ok ? "" : (await response.json()).error.message;
    return { seed, status: response.status, lateMs, message };
  } catch (error) {
    // A server that refuses a body early may close the connection while it is still being sent.
    const refused = body?.length > 2 ** 20 && /EPIPE|ECONNRESET/.test(error.cause?.code);
    return { seed, status: refused ? "closed" : "failed", lateMs: 0, message: `${error.cause}` };
  }
}

/**
 * Returns every request's outcome, whether the server was `alive` at the end, the bytes that its
 * searches still `held` then, and its log. `index` names a folder to keep the index in.
 */
export async function fuzzRequests({ first = 1, count, docs, heapMb, concurrency, index = "" }) {
  const folder = index || mkdtempSync(join(tmpdir(), "varve-requests-"));
  const exists = await openIndex(folder).then(
    (opened) => opened.close().then(() => true),
    () => false,
  );
  if (!exists) await build(folder, docs);
  const secret = "s".repeat(32);
  const limited = await createToken(secret, { expiresIn: "1d", filter: { flag: true } });
  const tokens = { read: "reader", limited };
  const server = await startServe(folder, ["--timeout", `${SERVER_TIMEOUT_MS}ms`], {
    VARVE_READ_TOKEN: tokens.read,
    VARVE_TOKEN_SECRET: secret,
    NODE_OPTIONS: `--max-old-space-size=${heapMb}`,
  });
  const metric = async (name) => {
    const headers = { authorization: `Bearer ${tokens.read}` };
    const text = await (await fetch(`${server.url}metrics`, { headers })).text();
    return Number(new RegExp(`^varve_${name} (.+)$`, "m").exec(text)?.[1]);
  };
  const isAlive = () =>
    fetch(`${server.url}health`).then(
      ({ ok }) => ok,
      () => false,
    );
  try {
    const outcomes = [];
    let alive = true;
    const client = async (waiting) => {
      while (alive && waiting.length > 0) {
        const outcome = await send(server.url, waiting.shift(), tokens);
        outcomes.push(outcome);
        if (typeof outcome.status === "string") alive &&= await isAlive();
      }
    };
    // Making a large request takes long, and would delay the answers to others if any were due.
    for (let done = 0; alive && done < count; done += BATCH) {
      const length = Math.min(BATCH, count - done);
      const waiting = Array.from({ length }, (_, i) => requestOf(first + done + i));
      await Promise.all(Array.from({ length: concurrency }, () => client(waiting)));
    }
    alive &&= await isAlive();
    // A search that has timed out is answered at once, and lets go of its memory a few turns later.
    let held = Number.NaN;
    for (let tries = 0; alive && !(Math.abs(held) < 1) && tries < 100; tries++) {
      held = await metric("search_memory_bytes");
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
    const residentBytes = alive ? await metric("resident_memory_bytes") : undefined;
    return {
      outcomes,
      alive,
      held: Math.abs(Math.round(held)),
      residentBytes,
      log: server.stderr(),
    };
  } finally {
    await server.stop();
    if (!index) rmSync(folder, { recursive: true });
  }
}

/** The outcomes that no request should have: a failure of the server, or no answer. */
export const faultsOf = (outcomes) =>
  outcomes.filter(({ status }) => status === "failed" || (status >= 500 && status !== 503));
