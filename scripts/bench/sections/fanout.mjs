// Cold searches with facets, by one process and by four workers. Every process has a link of its
// own to the store, as it would on a machine of its own, but all share this machine's cores.
import assert from "node:assert/strict";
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
const TIMED_QUERIES = 6;
const FACETS = { host: {}, time: { interval: "month" } };

/** New servers for each search, so that nothing is cached. Starting them is not timed. */
async function coldSearch(store, workerCount, query) {
  const running = [];
  const start = async (flags) => {
    const proxy = await startDelayProxy(store.endpoint, DELAY_MS, BYTES_PER_SECOND);
    running.push(proxy);
    const server = await startServe(store.location, flags, {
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
    const workers = await Promise.all(Array.from({ length: workerCount }, () => start([])));
    const url = await start(workers.flatMap((worker) => ["--workers", worker]));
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
  } finally {
    await Promise.all(running.map((each) => each.stop()));
  }
}

/** Both take their turns at each query, so that they meet the same load. */
export async function compare(folder, queries) {
  const store = await serveFolder(folder);
  const rows = [];
  try {
    for (const query of queries) {
      const one = await coldSearch(store, 0, query);
      const spread = await coldSearch(store, WORKERS, query);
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
  } finally {
    store.stop();
  }
  return rows;
}

export default async function fanout(report, options) {
  const { queries, origin } = queriesFor(options);
  const documents = Math.max(...(options.documents ?? "1e7").split(",").map(Number));
  const { folder } = await archiveOf({ key: "own", root: ROOT }, documents, options);
  const some = Array.from(
    { length: TIMED_QUERIES },
    (_, i) => queries[Math.floor(((i + 0.5) * queries.length) / TIMED_QUERIES)].query,
  );
  const rows = await compare(folder, some);
  report.table(
    `Cold searches with two facets in ${documents.toLocaleString("en-US")} documents, through ` +
      `proxies of ${DELAY_MS} ms and ${BYTES_PER_SECOND / 1e6} MB/s. The queries: ${origin}`,
    rows,
  );
  const meanOf = (column) => mean(rows.map((row) => row[column]));
  const ratio = meanOf("Workers, ms") / meanOf("One process, ms");
  report.target(`${WORKERS} workers ÷ one process`, ratio, { atMost: 1 });
}
