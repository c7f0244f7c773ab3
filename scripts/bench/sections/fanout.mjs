// Cold searches with facets, by one process and by four workers. Every process has a link of its
// own to the store, as it would on a machine of its own, but all share this machine's cores.
//
// Each search is timed twice, and never finds anything of the index in a cache. Servers that have
// been running have compiled their code, as a pool has. New ones do that during the search, as a
// function does, and five of them then do it on the cores that one had to itself.
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { startServe } from "../../../test/support/serve.mjs";
import { archiveOf } from "../archive/build.mjs";
import { serveFolder } from "../archive/folder-server.mjs";
import { startDelayProxy } from "../delay-proxy.mjs";
import { mean } from "../measure.mjs";
import { queriesFor } from "../queries.mjs";
import { ROOT } from "../setup.mjs";

const DELAY_MS = 40;
const BYTES_PER_SECOND = 80e6;
const WORKERS = 4;
const TIMED_QUERIES = 10;
const FACETS = { host: {}, time: { interval: "month" } };

async function newServer(location, workers, env) {
  const flags = workers.flatMap((url) => ["--workers", url]);
  return await startServe(location, flags, env);
}

async function runningServer(location, workers, env) {
  const child = fork(new URL("../fanout/server.mjs", import.meta.url), [location, ...workers], {
    env: { ...process.env, ...env },
  });
  const exited = once(child, "exit");
  const reply = async () => {
    const [message] = await Promise.race([once(child, "message"), exited.then(() => [])]);
    assert(message, "a server has exited");
    return message;
  };
  return {
    url: await reply(),
    forget: () => child.send("forget") && reply(),
    stop: () => child.kill() && exited,
  };
}

/** Calls `use` with a function that times one search of a server with so many workers. */
async function withServers(store, startServer, workerCount, use) {
  const running = [];
  const start = async (workers) => {
    const proxy = await startDelayProxy(store.endpoint, DELAY_MS, BYTES_PER_SECOND);
    running.push(proxy);
    const server = await startServer(store.location, workers, {
      AWS_ENDPOINT_URL: proxy.endpoint,
      AWS_ENDPOINT_URL_S3: proxy.endpoint,
      AWS_REGION: "us-east-1",
      AWS_ACCESS_KEY_ID: "benchmark",
      AWS_SECRET_ACCESS_KEY: "benchmark",
      AWS_EC2_METADATA_DISABLED: "true",
    });
    running.push(server);
    return server.url;
  };
  try {
    const url = await start(
      await Promise.all(Array.from({ length: workerCount }, () => start([]))),
    );
    return await use(async (query) => {
      await Promise.all(running.map((each) => each.forget?.()));
      return await timeSearch(url, query);
    });
  } finally {
    await Promise.all(running.map((each) => each.stop()));
  }
}

async function timeSearch(url, query) {
  const began = performance.now();
  const response = await fetch(`${url}search`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ query, facets: FACETS }),
  });
  const { stats, ...result } = await response.json();
  const ms = performance.now() - began;
  assert.equal(response.status, 200, JSON.stringify(result));
  return { ms, stats, result };
}

/** Both take their turns at each query, so that they meet the same load. */
async function compare(queries, searchAlone, searchSpread) {
  const rows = [];
  for (const query of queries) {
    const one = await searchAlone(query);
    const spread = await searchSpread(query);
    assert.deepEqual(spread.result, one.result, query);
    rows.push({
      Query: query,
      Matches: one.result.total,
      "One process, ms": one.ms,
      "Workers, ms": spread.ms,
      "One process, MB": one.stats.bytes / 1e6,
      "Workers, MB": spread.stats.bytes / 1e6,
      "Workers, requests": spread.stats.requests,
    });
  }
  return rows;
}

function inRunningServers(store, queries, warmUp) {
  return withServers(store, runningServer, 0, (alone) =>
    withServers(store, runningServer, WORKERS, async (spread) => {
      await compare(warmUp, alone, spread);
      return await compare(queries, alone, spread);
    }),
  );
}

function inNewServers(store, queries) {
  const first = (workerCount) => (query) =>
    withServers(store, newServer, workerCount, (search) => search(query));
  return compare(queries, first(0), first(WORKERS));
}

export default async function fanout(report, options) {
  const { queries, origin } = queriesFor(options);
  const documents = Math.max(...(options.documents ?? "1e7").split(",").map(Number));
  const { folder } = await archiveOf({ key: "own", root: ROOT }, documents, options);
  const evenly = (count, shift) =>
    Array.from(
      { length: count },
      (_, i) => queries[Math.floor(((i + shift) * queries.length) / count)].query,
    );
  const timed = evenly(TIMED_QUERIES, 0.5);
  const store = await serveFolder(folder);
  const show = (servers, rows) => {
    report.table(
      `Cold searches of ${servers} with two facets in ${documents.toLocaleString("en-US")} ` +
        `documents, through proxies of ${DELAY_MS} ms and ${BYTES_PER_SECOND / 1e6} MB/s. ` +
        `The queries: ${origin}, of which ${TIMED_QUERIES} are timed`,
      rows,
    );
    const meanOf = (column) => mean(rows.map((row) => row[column]));
    const ratio = meanOf("Workers, ms") / meanOf("One process, ms");
    report.target(`${WORKERS} workers ÷ one process, ${servers}`, ratio, { atMost: 1 });
  };
  try {
    show("running servers", await inRunningServers(store, timed, evenly(TIMED_QUERIES / 2, 0)));
    show("new servers", await inNewServers(store, timed));
  } finally {
    store.stop();
  }
}
