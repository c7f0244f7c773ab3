// From nothing to the top 10 with documents, out of an object store that answers after 50 ms.
import { AzureDirectory } from "../../../dist/azure.js";
import { openIndex } from "../../../dist/index.js";
import { S3Directory } from "../../../dist/s3.js";
import { startAzure, startCeph } from "../../../test/support/servers.mjs";
import { corpus } from "../corpus.mjs";
import { startDelayProxy } from "../delay-proxy.mjs";
import { ENGINES } from "../engines.mjs";
import { mean, measure, median } from "../measure.mjs";
import { queriesFor } from "../queries.mjs";

const DELAY_MS = 50;
const PROCESSES = 15;
/** AWS S3 Standard, in dollars for a thousand requests. */
const PRICE = { read: 0.0004, list: 0.005 };
const [VARVE, LANCEDB] = ["Varve", "LanceDB"].map((name) =>
  ENGINES.find((engine) => engine.name === name),
);

/** The server's settings, with another endpoint in the place of its own. */
function envFor(server, endpoint = server.endpoint) {
  // LanceDB takes an empty variable for a value, so those are unset instead.
  const moved = ([name, value]) => [name, value.replace(server.endpoint, endpoint) || undefined];
  const env = Object.fromEntries(Object.entries(server.env).map(moved));
  const keys = {
    aws_access_key_id: env.AWS_ACCESS_KEY_ID,
    aws_secret_access_key: env.AWS_SECRET_ACCESS_KEY,
  };
  return {
    ...env,
    LANCE_STORAGE: JSON.stringify({
      ...keys,
      endpoint,
      region: env.AWS_REGION,
      allow_http: "true",
    }),
  };
}

/** A new process for each of some queries, seen from the proxy. */
async function throughProxy(server, engine, location, queries) {
  const proxy = await startDelayProxy(server.endpoint, DELAY_MS);
  const runs = [];
  try {
    for (let i = 0; i < PROCESSES; i++) {
      const { query } = queries[Math.floor(((i + 0.5) * queries.length) / PROCESSES)];
      const { seconds } = await measure([...engine.command(), "first", location, query], {
        env: envFor(server, proxy.endpoint),
      });
      runs.push({ seconds, ...proxy.take() });
    }
  } finally {
    proxy.stop();
  }
  return {
    "Rounds, median": median(runs.map((run) => run.rounds)),
    "Rounds, most": Math.max(...runs.map((run) => run.rounds)),
    Requests: mean(runs.map((run) => run.reads + run.lists)),
    kB: mean(runs.map((run) => run.bytes)) / 1000,
    "First request to last, ms": median(runs.map((run) => run.storeMs)),
    "Whole process, ms": 1000 * median(runs.map((run) => run.seconds)),
    "$ a million": 1000 * mean(runs.map((run) => run.reads * PRICE.read + run.lists * PRICE.list)),
  };
}

/** Every query on an index opened anew, as Varve's own results report it. */
async function everyQuery(directory, queries) {
  const stats = [];
  for (const { query } of queries)
    stats.push((await (await openIndex(directory)).search(query)).stats);
  const { bytes, segments } = await (await openIndex(directory)).info();
  const read = mean(stats.map((one) => one.bytes));
  return {
    "Index MB": bytes / 1e6,
    Segments: segments.length,
    "Rounds, most": Math.max(...stats.map((one) => one.rounds)),
    Requests: mean(stats.map((one) => one.requests)),
    kB: read / 1000,
    "% of the index": (100 * read) / bytes,
  };
}

export default async function cold(report, options) {
  const { queries, origin } = queriesFor(options);
  const [processes, reported] = [[], []];
  const run = async (store, server, Directory, engines, scale) => {
    for (const engine of engines) {
      const location = server.location();
      const label = { Store: store, Corpus: `× ${scale}` };
      await measure(engine.index(location, corpus({ scale })), { env: envFor(server) });
      processes.push({
        Engine: engine.name,
        ...label,
        ...(await throughProxy(server, engine, location, queries)),
      });
      if (engine === VARVE)
        reported.push({
          ...label,
          ...(await everyQuery(new Directory(location, server.options), queries)),
        });
    }
  };
  const ceph = await startCeph();
  try {
    await run("Ceph", ceph, S3Directory, [VARVE, LANCEDB], 1);
    if (options.scale > 1) await run("Ceph", ceph, S3Directory, [VARVE], options.scale);
  } finally {
    await ceph.stop();
  }
  const azurite = await startAzure();
  await run("Azurite", azurite, AzureDirectory, [VARVE], 1).finally(azurite.stop);

  report.table(
    `A new process for each of ${PROCESSES} queries, through a proxy that adds ${DELAY_MS} ms`,
    processes,
  );
  report.table(`Varve's own counts, over all queries (${origin})`, reported);
  for (const row of reported) {
    report.target(`Cold rounds, ${row.Store} ${row.Corpus}`, row["Rounds, most"], { atMost: 5 });
    report.target(`Cold % of the index, ${row.Store} ${row.Corpus}`, row["% of the index"], {
      atMost: 1.5,
    });
  }
  for (const [i, row] of processes.entries()) {
    if (row.Engine !== LANCEDB.name) continue;
    const ratio = processes[i - 1]["Whole process, ms"] / row["Whole process, ms"];
    report.target(`Cold time ÷ LanceDB's, ${row.Corpus}`, ratio, { atMost: 1 });
  }
}
