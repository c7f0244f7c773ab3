import { onTestFinished } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { createHandler } from "../../src/server/index.js";
import { onAbort } from "../../src/util/abort.js";
import { systemRuntime } from "../../src/util/runtime.js";
import { openIndex } from "../support/engine.js";
import { wrap } from "../support/helpers.js";

export const TOKEN = "let-me-write";
export const AS_WRITER = { authorization: `Bearer ${TOKEN}` };
export const schema = {
  title: "text",
  body: { type: "text", analyzer: "english" },
  tags: "keyword",
  year: "number",
};
export const BOOKS = [
  {
    id: "moby",
    title: "Moby-Dick",
    body: "The white whale sinks the ship.",
    tags: ["sea"],
    year: 1851,
  },
  {
    id: "pym",
    title: "Arthur Gordon Pym",
    body: "A whale ship sails into white mist.",
    tags: ["sea", "ice"],
    year: 1838,
  },
  { id: "walden", title: "Walden", body: "A pond in the woods.", tags: ["land"], year: 1854 },
];

export const lines = (docs) => docs.map((doc) => `${JSON.stringify(doc)}\n`).join("");

/**
 * Calls a fetch handler, or `fetch` itself. `body` is sent as JSON unless it is text, bytes or a
 * stream.
 */
export function client(handler, base = "http://localhost/") {
  return async (line, { body = undefined, ...init } = {}) => {
    const [, method = "GET", path] = /^(?:([A-Z]+) )?\/(.*)$/s.exec(line);
    const sent = body?.constructor === Object || Array.isArray(body) ? JSON.stringify(body) : body;
    const request = new Request(base + path, {
      method,
      headers: AS_WRITER,
      body: sent,
      duplex: "half",
      ...init,
    });
    const response = await handler(request);
    const { status, headers } = response;
    const text = await response.text();
    const json =
      text && headers.get("content-type") === "application/json" ? JSON.parse(text) : undefined;
    return {
      status,
      headers,
      text,
      json,
      error: json?.error,
      generation: Number(headers.get("varve-generation")),
    };
  };
}

/** A promise that is settled from outside. */
export function latch() {
  let open = (_value = undefined) => {};
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/** A body that is sent piece by piece. */
export function openBody() {
  let controller: ReadableStreamDefaultController;
  let asked = latch();
  const source = {
    start(given) {
      controller = given;
    },
    pull: () => asked.open(),
  };
  return {
    stream: new ReadableStream(source, { highWaterMark: 0 }),
    /** Returns once the receiver has asked for more. */
    async send(piece) {
      await asked.opened;
      asked = latch();
      controller.enqueue(typeof piece === "string" ? new TextEncoder().encode(piece) : piece);
      await asked.opened;
    },
    push: (text) => controller.enqueue(new TextEncoder().encode(text)),
    end: () => controller.close(),
    fail: () => controller.error(new Error("reset")),
  };
}

/**
 * BOOKS at generation 2, served from a cold start, with a clock that moves only by `pass`. `other`
 * is another writer. `before(operation, name, options)` may be set, to hold or fail the server's
 * requests to the store.
 */
export async function served(options = {}) {
  const store = new MemoryDirectory();
  const other = await openIndex(store, { schema });
  await other.put(BOOKS);
  let now = Date.now();
  const site = { store, other, requests: [], errors: [], before: undefined };
  const watched =
    (operation) =>
    async (name, ...rest) => {
      site.requests.push(`${operation} ${String(name).split("/")[0]}`);
      await site.before?.(operation, name, rest.at(-1));
      return store[operation](name, ...rest);
    };
  const list = (...args) => {
    site.requests.push("list");
    return store.list(...args);
  };
  const operations = ["read", "create", "upload", "delete"].map((operation) => [
    operation,
    watched(operation),
  ]);
  const directory = wrap(store, { ...Object.fromEntries(operations), list });
  const index = await openIndex(directory, { runtime: { ...systemRuntime, now: () => now } });
  onTestFinished(() => Promise.all([index.close(), other.close()]));
  const handler = createHandler(index, {
    token: TOKEN,
    onError: (error) => site.errors.push(error),
    ...options,
  });
  const pass = (ms) => {
    now += ms;
  };
  return Object.assign(site, { index, directory, handler, pass, ask: client(handler) });
}

/** Makes the next requests of one kind wait until they are released or aborted. */
export function hold(site, operation) {
  const [arrived, released, aborted] = [latch(), latch(), latch()];
  site.before = async (kind, _name, { signal } = {}) => {
    if (kind !== operation) return;
    onAbort(signal, () => aborted.open());
    arrived.open();
    await Promise.race([released.opened, aborted.opened]);
    signal?.throwIfAborted();
  };
  return { arrived: arrived.opened, aborted: aborted.opened, release: released.open };
}
