// Many short-lived writers on one index. Each opens it, puts one document and closes it.
// `--scale` is the number of seconds for which they go on, and all else grows with it.
import { cephRows, PROCESSES } from "../crowd/ceph.mjs";
import { builds, DELAY_TEXT, distant } from "../crowd/distant.mjs";
import { openPutClose, runWriters, SCHEMA, sum } from "../crowd/load.mjs";
import { rowOf, segmentsLeft } from "../crowd/rows.mjs";
import { upkeepRows, WRITERS } from "../crowd/upkeep.mjs";

const CROWDS = [1, 8, 100];
const EXPIRED_COMMITS_PER_SCALE = 200;
/** A lone writer makes few writes, so this many are averaged, each on an index of its own. */
const LONE_WRITERS = 4;
/** S3's prices in dollars for a million requests. Deletes are free. */
const PRICES = { read: 0.4, create: 5, upload: 5, list: 5, delete: 0 };

async function inMemory(build, writers, seconds) {
  const store = new build.MemoryDirectory();
  const index = await build.openIndex(store, { schema: SCHEMA });
  const { directory, counts } = distant(store);
  const result = await runWriters(writers, seconds, () => openPutClose(build.openIndex, directory));
  const dollars = sum(
    Object.entries(counts).map(([operation, count]) => count * PRICES[operation]),
  );
  return {
    ...rowOf(build.name, writers, result, sum(Object.values(counts))),
    "Segments left": await segmentsLeft(index, result),
    "Dollars for a million": dollars / result.times.length,
  };
}

async function alone(build, seconds) {
  await inMemory(build, 1, seconds / 10);
  const rows = await Promise.all(
    Array.from({ length: LONE_WRITERS }, () => inMemory(build, 1, seconds)),
  );
  const mean = (name) => sum(rows.map((row) => row[name])) / rows.length;
  const names = Object.keys(rows[0]).filter((name) => name !== "Engine");
  return { Engine: build.name, ...Object.fromEntries(names.map((name) => [name, mean(name)])) };
}

function crowdTargets(report, where, rows) {
  const row = rows.find(({ Engine, Writers }) => Engine === "Varve" && Writers === 100);
  const target = (what, name, bound) =>
    report.target(`100 writers ${where}: ${what}`, row[name], bound);
  target("writes a second", "Writes a second", { atLeast: 50 });
  target("p99 in seconds", "p99 s", { atMost: 5 });
  target("requests for each write", "Requests for each", { atMost: 40 });
  target("segments left", "Segments left", { atMost: 30 });
}

export default async function crowd(report, options) {
  const { scale: seconds, engines = "lancedb" } = options;
  const all = await builds(options);
  // Lone writers nearly only wait, so those of both builds run at the same time.
  const [lone, loneBefore] = await Promise.all(all.map((build) => alone(build, seconds)));
  const rows = [...(loneBefore ? [loneBefore] : []), lone];
  for (const writers of CROWDS.slice(1)) rows.push(await inMemory(all[0], writers, seconds));
  report.table(`Writers in one process, on a store in memory with ${DELAY_TEXT}`, rows);
  crowdTargets(report, "in memory", rows);
  if (loneBefore) {
    const ratio = lone["Writes a second"] / loneBefore["Writes a second"];
    report.target("A lone writer's speed ÷ the baseline's", ratio, { atLeast: 1 });
  }

  const commits = Math.ceil(EXPIRED_COMMITS_PER_SCALE * seconds);
  const upkeep = await upkeepRows(all[0], commits);
  report.table(`${WRITERS} writers, and ${commits} expired commits or a merge of 6.5 MB`, upkeep);
  for (const row of upkeep)
    report.target(`Writers that do a due ${row.Due}`, row["Writers that did it"], { atMost: 2 });

  const names = ["Varve", ...(/lancedb/i.test(engines) ? ["LanceDB"] : [])];
  const onCeph = await cephRows(names, CROWDS, seconds);
  report.table(`Writers in ${PROCESSES} warm processes, on Ceph with ${DELAY_TEXT}`, onCeph);
  crowdTargets(report, "on Ceph", onCeph);
}
