// What a second request for a slow read gains a cold search, and what it costs.
import pLimit from "p-limit";
import { openIndex } from "../../../dist/index.js";
import { S3Directory } from "../../../dist/s3.js";
import { startCeph } from "../../../test/support/servers.mjs";
import { bodySchema, corpus } from "../corpus.mjs";
import { startDelayProxy } from "../delay-proxy.mjs";
import { percentile, varve } from "../measure.mjs";
import { queriesFor } from "../queries.mjs";

const [USUAL_MS, SLOW_MS, ONE_IN] = [30, 1000, 100];
const [SEARCHES, AT_ONCE] = [200, 4];

async function coldSearches(ceph, location, queries, { hasTail, hedgeAfter }) {
  let requests = 0;
  const proxy = await startDelayProxy(ceph.endpoint, () =>
    ++requests % ONE_IN === 0 && hasTail ? SLOW_MS : USUAL_MS,
  );
  const directory = new S3Directory(location, {
    ...ceph.options,
    endpoint: proxy.endpoint,
    hedgeAfter,
  });
  const timed = async ({ query }) => {
    const began = performance.now();
    await (await openIndex(directory)).search(query);
    return performance.now() - began;
  };
  const chosen = Array.from(
    { length: SEARCHES },
    (_, i) => queries[Math.floor((i * queries.length) / SEARCHES)],
  );
  const times = await pLimit(AT_ONCE).map(chosen, timed).finally(proxy.stop);
  return {
    "Slow requests": hasTail ? `1 in ${ONE_IN}` : "none",
    Hedging: hedgeAfter ? "off" : "on",
    "p50 ms": percentile(times, 0.5),
    "p95 ms": percentile(times, 0.95),
    "p99 ms": percentile(times, 0.99),
    "Requests a search": requests / SEARCHES,
  };
}

export default async function hedging(report, options) {
  const { queries } = queriesFor(options);
  const ceph = await startCeph();
  const rows = [];
  try {
    const location = ceph.location();
    await varve(["add", location, corpus(), "--schema", bodySchema()], { env: ceph.env });
    for (const hasTail of [true, false]) {
      for (const hedgeAfter of ["forever", undefined]) {
        rows.push(await coldSearches(ceph, location, queries, { hasTail, hedgeAfter }));
      }
    }
  } finally {
    await ceph.stop();
  }
  report.table(
    `${SEARCHES} cold searches on Ceph; a request waits ${USUAL_MS} ms, and a slow one ${SLOW_MS} ms`,
    rows,
  );
  const ratio = (column, off) => rows[off + 1][column] / rows[off][column];
  report.target("p99 with hedging ÷ without, with slow requests", ratio("p99 ms", 0), {
    atMost: 0.7,
  });
  report.target("Requests with hedging ÷ without, with none", ratio("Requests a search", 2), {
    atMost: 1.05,
  });
}
