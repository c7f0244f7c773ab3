import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { expect } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { createHandler } from "../../src/server/index.js";
import { NO_MERGES } from "../search/world.js";
import { wrap } from "../support/helpers.js";

/**
 * A handler on a loopback port. `intercept` may answer in its place, and gets the request's body,
 * the `node:http` response, and a function that gives the handler's own answer.
 */
export async function startWorker(source, options = {}) {
  const handler = createHandler(source, { onError() {}, ...options });
  const worker = { url: "", requests: [], headers: [], intercept: undefined, stop: undefined };
  const server = createServer(async (incoming, outgoing) => {
    const body = Buffer.concat(await incoming.toArray()).toString();
    worker.requests.push(JSON.parse(body));
    worker.headers.push(incoming.headers);
    const headers = incoming.headers as Record<string, string>;
    const pass = (sent = JSON.parse(body)) =>
      handler(
        new Request(worker.url + incoming.url, {
          method: "POST",
          headers: { ...headers, "content-length": "0" },
          body: JSON.stringify(sent),
        }),
      );
    const answer = await (worker.intercept?.(JSON.parse(body), outgoing, pass) ?? pass());
    if (answer instanceof Response) outgoing.writeHead(answer.status).end(await answer.text());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  worker.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  worker.stop = () => server.close().closeAllConnections();
  return worker;
}

/** A directory that notes the data files that are read through it. */
export function watched(directory) {
  const dataReads = [];
  const read = (name, ...rest) => {
    if (name.startsWith("data/")) dataReads.push(name);
    return directory.read(name, ...rest);
  };
  return { directory: wrap(directory, { read }), dataReads };
}

export const withoutStats = ({ stats: _, ...result }) => result;

/** Follows up to three pages of a search in both, and returns how many hits they had. */
export async function expectSamePages(spread, alone, query, options) {
  let hits = 0;
  let cursor = true;
  for (let page = 0; page < 3 && cursor; page++) {
    const given = { ...options, cursor };
    const context = JSON.stringify({ query, given });
    const expected = withoutStats(await alone.search(query, given));
    const found = withoutStats(await spread.search(query, given));
    // A lower bound depends on how soon each process could stop counting.
    const bound = options.exactTotal === false && { total: 0, totalExact: false };
    expect({ ...found, ...bound }, context).toEqual({ ...expected, ...bound });
    hits += expected.hits.length;
    cursor = expected.cursor;
  }
  return hits;
}

/** A small index of six segments. */
export async function library(directory = new MemoryDirectory(), options = {}) {
  const index = await openIndex(directory, {
    schema: { title: "text", tag: "keyword", year: "number" },
    writer: { mergePolicy: NO_MERGES },
    ...options,
  });
  for (let segment = 0; segment < 6; segment++) {
    await index.put(
      Array.from({ length: 20 }, (_, i) => ({
        id: `${segment}-${i}`,
        title: `${"whale ".repeat(1 + ((i + segment) % 4))}${i % (segment + 2) ? "sea" : "ship"}`,
        tag: `t${(i * segment) % 5}`,
        year: 1800 + ((i * 7 + segment) % 90),
      })),
    );
  }
  return { directory, index };
}
