// This checkout beside another one, such as the last release: indexing the corpus, and warm
// searches. It needs --baseline. The two take turns, so a slow spell of the machine falls on both.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { bodySchema, corpus } from "../corpus.mjs";
import { measure, median } from "../measure.mjs";
import { CLASSES, queriesFor } from "../queries.mjs";
import { ROOT, scratch } from "../setup.mjs";

const INDEXING_RUNS = 5;
const SEARCH_SECONDS = 40;

const MODES = {
  "Top 10": (snapshot, query) => snapshot.search(query),
  Count: (snapshot, query) => snapshot.count(query),
};

async function timeIndexing(cases) {
  for (let run = 0; run < INDEXING_RUNS; run++) {
    for (const one of cases) {
      one.folder = scratch(`baseline-${cases.indexOf(one)}`);
      const add = ["add", one.folder, corpus(), "--schema", bodySchema(), ...one.flags];
      one.runs.push(await measure([process.execPath, join(one.root, "dist/cli.js"), ...add]));
    }
  }
}

/** For each build, mode and query: the best time in microseconds. */
async function timeSearches(builds, queries) {
  const open = async ({ root, folder }) => {
    const { openIndex } = await import(pathToFileURL(join(root, "dist/index.js")));
    return (await openIndex(folder)).snapshot();
  };
  const snapshots = await Promise.all(builds.map(open));
  const best = builds.map(() => Object.keys(MODES).map(() => queries.map(() => Infinity)));
  for (const end = performance.now() + 1000 * SEARCH_SECONDS; performance.now() < end; ) {
    for (const [b, snapshot] of snapshots.entries()) {
      for (const [q, { query }] of queries.entries()) {
        for (const [m, ask] of Object.values(MODES).entries()) {
          const began = performance.now();
          await ask(snapshot, query);
          best[b][m][q] = Math.min(best[b][m][q], 1000 * (performance.now() - began));
        }
      }
    }
  }
  for (const { query } of queries) {
    const counts = await Promise.all(snapshots.map((snapshot) => snapshot.count(query)));
    if (new Set(counts).size > 1) throw new Error(`the builds count ${counts} for ${query}`);
  }
  return best;
}

export default async function baseline(report, options) {
  if (!options.baseline) return report.note("Give --baseline DIR to compare with another build.");
  const cases = [
    { name: "This build, one thread", root: ROOT, flags: ["--threads", "1"] },
    { name: "This build", root: ROOT, flags: [] },
    { name: "Baseline", root: options.baseline, flags: [] },
  ].map((one) => ({ ...one, runs: [] }));
  await timeIndexing(cases);
  const rows = cases.map(({ name, runs }) => ({
    Build: name,
    Seconds: median(runs.map((run) => run.seconds)),
    "Peak MB": median(runs.map((run) => run.peakMb)),
  }));
  report.table(`Indexing the corpus, median of ${INDEXING_RUNS} runs`, rows);
  for (const row of rows.slice(0, 2)) {
    report.target(`${row.Build}: time ÷ the baseline's`, row.Seconds / rows[2].Seconds, {
      atMost: 1,
    });
  }

  // Threads cut the corpus into more segments, so each build of the index is searched.
  const { queries } = queriesFor(options);
  const best = await timeSearches(cases, queries);
  const meanOf = (times, cls) => {
    const own = times.filter((_, q) => queries[q].cls === cls);
    return own.reduce((sum, time) => sum + time, 0) / own.length;
  };
  for (const [m, mode] of Object.keys(MODES).entries()) {
    const row = ({ name }, b) => ({
      Build: name,
      ...Object.fromEntries(CLASSES.map((cls) => [cls, meanOf(best[b][m], cls)])),
    });
    report.table(`${mode}, warm, mean µs`, cases.map(row));
  }
}
