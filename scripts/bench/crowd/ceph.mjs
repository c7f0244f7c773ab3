// The crowd with real processes, on Ceph behind a delay.
//
// A function in service is warm, and has a core to itself. One machine cannot give a hundred
// processes that, so the writers are dealt out to one process for each core. Those are started and
// warmed up on another index before the timing begins. Each keeps its S3 client, and every write
// opens the index anew. The writers, the delay and Ceph still share the cores, so each row says
// how busy those were: near 100% it shows what the machine can do, and not what the engine can.
import { availableParallelism, cpus } from "node:os";
import { openIndex } from "../../../dist/index.js";
import { S3Directory } from "../../../dist/s3.js";
import { startCeph } from "../../../test/support/servers.mjs";
import { peersFolder, requirePeer } from "../setup.mjs";
import { delayMs } from "./distant.mjs";
import { newDocument, SCHEMA, sum } from "./load.mjs";
import { startPool } from "./pool.mjs";
import { startRelay } from "./relay.mjs";
import { rowOf, segmentsLeft } from "./rows.mjs";

export const PROCESSES = Math.min(8, Math.max(2, availableParallelism()));

/**
 * For each engine: the `settings` of its processes, the `warmUp` that they need, and `create`,
 * which makes an index and gives its location and a count of its segments.
 */
const ENGINES = {
  Varve: (ceph, endpoint) => ({
    settings: { options: { ...ceph.options, endpoint } },
    // V8 goes on compiling the AWS SDK for thousands of requests.
    warmUp: (seconds) => [100, 3 * seconds],
    async create() {
      const location = ceph.location();
      const index = await openIndex(new S3Directory(location, ceph.options), { schema: SCHEMA });
      return { location, segments: (result) => segmentsLeft(index, result) };
    },
  }),

  /** It only appends: the rows replace none with the same id, and get no text index. */
  LanceDB(ceph, endpoint) {
    const { region, credentials } = ceph.options;
    const storageOptions = {
      aws_access_key_id: credentials.accessKeyId,
      aws_secret_access_key: credentials.secretAccessKey,
      endpoint: ceph.endpoint,
      region,
      allow_http: "true",
    };
    // LanceDB takes an empty variable for a value.
    for (const [name, value] of Object.entries(process.env))
      if (name.startsWith("AWS_") && value === "") delete process.env[name];
    return {
      settings: { peers: peersFolder(), options: { ...storageOptions, endpoint } },
      warmUp: (seconds) => [PROCESSES, seconds / 5],
      async create() {
        const location = ceph.location();
        const db = await requirePeer("@lancedb/lancedb").connect(location, { storageOptions });
        await db.createTable("docs", [newDocument()]);
        const stats = async () => (await db.openTable("docs")).stats();
        return { location, segments: async () => (await stats()).fragmentStats.numFragments };
      },
    };
  },
};

/** The milliseconds that all cores have run, and of those the ones they have been idle. */
function machineTimes() {
  const times = cpus().map((cpu) => cpu.times);
  return { all: sum(times.flatMap(Object.values)), idle: sum(times.map(({ idle }) => idle)) };
}

async function measure(engine, { settings, warmUp, create }, relay, crowds, seconds) {
  const pool = await startPool(PROCESSES, { engine, ...settings });
  try {
    await pool.run((await create()).location, ...warmUp(seconds));
    const rows = [];
    // The largest crowd comes first, while the processes are at their warmest. It also runs for
    // longest, so that its first wave, in which all try to commit alone, does not decide the result.
    for (const writers of crowds.toReversed()) {
      const { location, segments } = await create();
      relay.take();
      const before = machineTimes();
      const result = await pool.run(location, writers, seconds * (writers < 100 ? 0.5 : 3));
      const [after, requests] = [machineTimes(), relay.take()];
      const allMs = after.all - before.all;
      const busyMs = allMs - (after.idle - before.idle);
      rows.unshift({
        ...rowOf(engine, writers, result, requests),
        "Segments left": await segments(result),
        "Cores busy %": (100 * busyMs) / allMs,
        "Writers' CPU ms a request": result.cpuMs / requests,
        "Other CPU ms a request": (busyMs - result.cpuMs) / requests,
      });
    }
    return rows;
  } finally {
    pool.stop();
  }
}

/** One row for each of these engines and sizes of crowd. */
export async function cephRows(engines, crowds, seconds) {
  const ceph = await startCeph();
  const relay = await startRelay(ceph.endpoint, delayMs);
  const rows = [];
  try {
    for (const engine of engines) {
      const driver = ENGINES[engine](ceph, relay.endpoint);
      rows.push(...(await measure(engine, driver, relay, crowds, seconds)));
    }
  } finally {
    relay.stop();
    await ceph.stop();
  }
  return rows;
}
