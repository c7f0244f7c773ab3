// Many short-lived writers on one index. Each opens it, puts one document and closes it.
import { fork } from "node:child_process";
import { once } from "node:events";
import { openIndex } from "../../../dist/index.js";
import { S3Directory } from "../../../dist/s3.js";
import { startCeph } from "../../../test/support/servers.mjs";
import { builds, DELAY_TEXT, delayMs, distant } from "../crowd/distant.mjs";
import { newDocument, openPutClose, runWriters, SCHEMA } from "../crowd/load.mjs";
import { startDelayProxy } from "../delay-proxy.mjs";
import { percentile } from "../measure.mjs";
import { peersFolder, requirePeer } from "../setup.mjs";

const CROWDS = [1, 8, 100];
const SECONDS = 10;
/** On Ceph, the writers are spread over up to this many processes. */
const PROCESSES = 10;
/** S3's prices in dollars for a million requests. Deletes are free. */
const PRICES = { read: 0.4, create: 5, upload: 5, list: 5, delete: 0 };

const sum = (values) => values.reduce((total, value) => total + value, 0);

function rowOf(engine, writers, { times, failures, seconds }, requests) {
  return {
    Engine: engine,
    Writers: writers,
    "Writes a second": times.length / seconds,
    "p50 s": percentile(times, 0.5) / 1000,
    "p99 s": percentile(times, 0.99) / 1000,
    Failed: failures,
    "Requests for each": requests / times.length,
  };
}

/** The segments that are left. Throws unless the index holds exactly the acknowledged writes. */
async function segmentsLeft(index, { times }) {
  const { documents, segments } = await index.info();
  if (documents !== times.length)
    throw new Error(`${times.length} writes were acknowledged, and the index has ${documents}`);
  if (!(await index.check()).ok) throw new Error("the index is damaged");
  return segments.length;
}

async function inMemory(build, writers) {
  const store = new build.MemoryDirectory();
  const index = await build.openIndex(store, { schema: SCHEMA });
  const { directory, counts } = distant(store);
  const result = await runWriters(writers, SECONDS, () => openPutClose(build.openIndex, directory));
  const dollars = sum(
    Object.entries(counts).map(([operation, count]) => count * PRICES[operation]),
  );
  return {
    ...rowOf(build.name, writers, result, sum(Object.values(counts))),
    "Dollars for a million": dollars / result.times.length,
    "Segments left": await segmentsLeft(index, result),
  };
}

async function inProcesses(proxy, writers, settings) {
  const count = Math.min(PROCESSES, writers);
  const argument = JSON.stringify({ ...settings, writers: writers / count, seconds: SECONDS });
  const script = new URL("../crowd/process.mjs", import.meta.url);
  const children = Array.from({ length: count }, () => fork(script, [argument]));
  const messageOf = async (child) => {
    const [message] = await Promise.race([once(child, "message"), once(child, "close")]);
    if (typeof message !== "string" && !message?.times)
      throw new Error("a writing process has died");
    return message;
  };
  try {
    await Promise.all(children.map(messageOf));
    proxy.take();
    for (const child of children) child.send("start");
    const results = await Promise.all(children.map(messageOf));
    const { reads, lists } = proxy.take();
    const result = {
      times: results.flatMap(({ times }) => times),
      failures: sum(results.map(({ failures }) => failures)),
      seconds: Math.max(...results.map(({ seconds }) => seconds)),
    };
    return { result, row: rowOf(settings.engine, writers, result, reads + lists) };
  } finally {
    for (const child of children) child.kill();
  }
}

const ON_CEPH = {
  async Varve(ceph, proxy, writers) {
    const location = ceph.location();
    const index = await openIndex(new S3Directory(location, ceph.options), { schema: SCHEMA });
    const options = { ...ceph.options, endpoint: proxy.endpoint };
    const { result, row } = await inProcesses(proxy, writers, {
      engine: "Varve",
      location,
      options,
    });
    return { ...row, "Segments left": await segmentsLeft(index, result) };
  },

  /** It only appends: the rows replace none with the same id, and get no text index. */
  async LanceDB(ceph, proxy, writers) {
    const { region, credentials } = ceph.options;
    const location = ceph.location().split("?")[0];
    const keys = {
      aws_access_key_id: credentials.accessKeyId,
      aws_secret_access_key: credentials.secretAccessKey,
    };
    const at = (endpoint) => ({ ...keys, endpoint, region, allow_http: "true" });
    // LanceDB takes an empty variable for a value.
    for (const [name, value] of Object.entries(process.env))
      if (name.startsWith("AWS_") && value === "") delete process.env[name];
    const db = await requirePeer("@lancedb/lancedb").connect(location, {
      storageOptions: at(ceph.endpoint),
    });
    await db.createTable("docs", [newDocument()]);
    const { row } = await inProcesses(proxy, writers, {
      engine: "LanceDB",
      peers: peersFolder(),
      location,
      options: at(proxy.endpoint),
    });
    const { fragmentStats } = await (await db.openTable("docs")).stats();
    return { ...row, "Segments left": fragmentStats.numFragments };
  },
};

async function onCeph({ engines = "lancedb" }) {
  const names = ["Varve", ...(/lancedb/i.test(engines) ? ["LanceDB"] : [])];
  const ceph = await startCeph();
  const proxy = await startDelayProxy(ceph.endpoint, delayMs);
  const rows = [];
  try {
    for (const name of names)
      for (const writers of CROWDS) rows.push(await ON_CEPH[name](ceph, proxy, writers));
  } finally {
    proxy.stop();
    await ceph.stop();
  }
  return rows;
}

export default async function crowd(report, options) {
  const rows = [];
  for (const build of await builds(options))
    for (const writers of CROWDS) rows.push(await inMemory(build, writers));
  report.table(`Writers in one process, on a store in memory with ${DELAY_TEXT}`, rows);
  const [lone, , hundred, loneBefore] = rows;
  report.target("Writes a second of 100 writers", hundred["Writes a second"], { atLeast: 50 });
  report.target("Their p99 in seconds", hundred["p99 s"], { atMost: 5 });
  report.target("Their requests for each write", hundred["Requests for each"], { atMost: 40 });
  report.target("The segments that they leave", hundred["Segments left"], { atMost: 30 });
  if (loneBefore) {
    const ratio = lone["Writes a second"] / loneBefore["Writes a second"];
    report.target("A lone writer's speed ÷ the baseline's", ratio, { atLeast: 1 });
  }
  report.table(
    `Writers in up to ${PROCESSES} processes, on Ceph with ${DELAY_TEXT}`,
    await onCeph(options),
  );
}
