// What a generated archive costs to index and to search cold, at several sizes. With --baseline, the
// same for another built release of Varve, whose scores must be the same.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { archiveOf } from "../archive/build.mjs";
import { logAsJsonLines, storedShare } from "../archive/compression.mjs";
import { coldOpener, everyQuery, SEARCHES, singleCalls } from "../archive/counts.mjs";
import { serveFolder } from "../archive/folder-server.mjs";
import { bodySchema, corpus } from "../corpus.mjs";
import { startDelayProxy } from "../delay-proxy.mjs";
import { mean, measure, median } from "../measure.mjs";
import { queriesFor } from "../queries.mjs";
import { ROOT } from "../setup.mjs";

const DELAY_MS = 40;
const BYTES_PER_SECOND = 80e6;
const HEAP_MB = 512;
/** How many of the queries are timed, and how often each single search is. */
const TIMED_QUERIES = 25;
const REPEATS = 3;
const DRIVER = fileURLToPath(new URL("../archive/cold-driver.mjs", import.meta.url));
const DEFAULT_LOG = "/var/log/dpkg.log";
const ROUGH = { exactTotal: false };
const QUERIES_ROUGH = "The queries, exactTotal: false";
const QUERIES_EXACT = "The queries";

const sizeName = (documents) => documents?.toLocaleString("en-US") ?? "dictionary";

/** Times new processes of the releases by turns, so that all meet the same load. */
async function throughProxy(indexes, searches) {
  const runs = indexes.map(() => []);
  const servers = await Promise.all(indexes.map(({ folder }) => serveFolder(folder)));
  const proxies = await Promise.all(
    servers.map(({ endpoint }) => startDelayProxy(endpoint, DELAY_MS, BYTES_PER_SECOND)),
  );
  try {
    for (const [query, options] of searches) {
      for (const [i, { release }] of indexes.entries()) {
        const node = [process.execPath, `--max-old-space-size=${HEAP_MB}`, DRIVER, release.root];
        const args = [servers[i].location, proxies[i].endpoint, query, JSON.stringify(options)];
        const { stdout } = await measure([...node, ...args]);
        runs[i].push(JSON.parse(stdout));
        assert.deepEqual(runs[i].at(-1).scores, runs[0].at(-1).scores, query);
      }
    }
  } finally {
    for (const running of [...proxies, ...servers]) running.stop();
  }
  return runs;
}

async function timeRows(indexes, documents, queries) {
  const some = Array.from(
    { length: TIMED_QUERIES },
    (_, i) => queries[Math.floor(((i + 0.5) * queries.length) / TIMED_QUERIES)].query,
  );
  const groups = [
    [QUERIES_ROUGH, some.map((query) => [query, ROUGH]), mean],
    [QUERIES_EXACT, some.map((query) => [query, {}]), mean],
    ...Object.entries(SEARCHES)
      .filter(([, [, options]]) => documents || !(options.sort || options.facets))
      .map(([name, search]) => [name, Array(REPEATS).fill(search), median]),
  ];
  const rows = [];
  for (const [name, searches, average] of groups) {
    const [own, baseline] = await throughProxy(indexes, searches);
    const ms = (runs) => runs && average(runs.map((run) => run.ms));
    rows.push({
      Documents: sizeName(documents),
      Search: name,
      ms: ms(own),
      "Peak MB": Math.max(...own.map((run) => run.peakMb)),
      ...(baseline && { "Baseline, ms": ms(baseline), "÷ baseline": ms(own) / ms(baseline) }),
    });
  }
  return rows;
}

async function countRows(indexes, documents, queries) {
  const counts = [];
  for (const { release, folder } of indexes) {
    counts.push({
      ...(documents && (await singleCalls(release, folder))),
      [QUERIES_ROUGH]: await everyQuery(release, folder, queries, ROUGH),
      [QUERIES_EXACT]: await everyQuery(release, folder, queries, {}),
    });
  }
  const [own, baseline] = counts;
  assert.deepEqual(own[QUERIES_ROUGH].scores, (baseline ?? own)[QUERIES_EXACT].scores);
  return Object.entries(own).map(([name, { bytes, requests, rounds }]) => ({
    Documents: sizeName(documents),
    Call: name,
    MB: bytes / 1e6,
    Requests: requests,
    "Rounds, most": rounds,
    ...(baseline && {
      "Baseline, MB": baseline[name].bytes / 1e6,
      "Baseline, requests": baseline[name].requests,
    }),
  }));
}

async function indexingRow({ release, folder, seconds, cpuSeconds, peakMb }, documents) {
  const { bytes, segments } = await (await (await coldOpener(release, folder))()).info();
  return {
    Documents: sizeName(documents),
    Release: release.name,
    Seconds: seconds,
    "CPU seconds": cpuSeconds,
    "Peak MB": peakMb,
    "Index MB": bytes / 1e6,
    Segments: segments.length,
  };
}

async function compression(report, { logs = DEFAULT_LOG }) {
  const inputs = [["The dictionary corpus", corpus(), ["--schema", bodySchema()]]];
  if (existsSync(logs))
    inputs.push([`${logs} as JSON Lines`, logAsJsonLines(logs), []], [logs, logs, []]);
  else report.note(`There is no ${logs}. Name a log with --logs.`);
  const rows = [];
  for (const [name, file, flags] of inputs) {
    const fast = await storedShare(file, "fast", flags);
    const best = await storedShare(file, "best", flags);
    rows.push({
      Input: name,
      "gzip, kB": best.gzip / 1000,
      "Documents, fast": fast.stored,
      "Documents, best": best.stored,
      "Index, fast": fast.whole,
      "Index, best": best.whole,
    });
    report.target(`Stored documents ÷ gzip, ${name}`, best.stored, { atMost: 1.15 });
  }
  report.table("Sizes ÷ the gzip of the input", rows);
}

function targets(report, { indexing, counts, times }) {
  const find = (rows, documents, key, name) =>
    rows.find((row) => row.Documents === sizeName(documents) && row[key] === name);
  const dictionary = find(counts, undefined, "Call", QUERIES_EXACT);
  report.target("Rounds, dictionary", dictionary["Rounds, most"], { atMost: 5 });
  for (const row of times.filter((row) => row["÷ baseline"]))
    report.target(`Cold ÷ baseline, ${row.Documents}: ${row.Search}`, row["÷ baseline"], {
      atMost: 1,
    });
  const [million, large] = [1e6, 1e7].map((size) => find(indexing, size, "Release", "This one"));
  if (!large) return;
  const call = (name) => find(counts, 1e7, "Call", name);
  for (const name of ["An absent word", "A rare word", "A get", "A put of one document"])
    report.target(`${name}, MB`, call(name).MB, { atMost: 1.5 });
  for (const name of Object.keys(SEARCHES).filter((name) => SEARCHES[name][1].sort))
    report.target(`${name}, MB`, call(name).MB, { atMost: 3 });
  for (const [column, atMost] of Object.entries({ MB: 6, Requests: 200, "Rounds, most": 8 }))
    report.target(`${QUERIES_ROUGH}: ${column}`, call(QUERIES_ROUGH)[column], { atMost });
  report.target("Indexing 10 million, peak MB", large["Peak MB"], { atMost: 500 });
  const ratio = million && large["CPU seconds"] / million["CPU seconds"];
  if (ratio) report.target("CPU of 10 million ÷ 1 million", ratio, { atMost: 13 });
}

export default async function archive(report, options) {
  const { queries, origin } = queriesFor(options);
  const releases = [{ name: "This one", key: "own", root: ROOT }];
  if (options.baseline)
    releases.push({ name: "Baseline", key: "base", root: resolve(options.baseline) });
  const sizes = (options.documents ?? "1e6,1e7").split(",").map(Number);
  const rows = { indexing: [], counts: [], times: [] };
  for (const documents of [undefined, ...sizes]) {
    const indexes = [];
    for (const release of releases) {
      indexes.push({ release, ...(await archiveOf(release, documents, options)) });
      rows.indexing.push(await indexingRow(indexes.at(-1), documents));
    }
    rows.counts.push(...(await countRows(indexes, documents, queries)));
    rows.times.push(...(await timeRows(indexes, documents, queries)));
  }
  report.table("Indexing with varve add", rows.indexing);
  report.table(`Cold calls, opening included. The queries: ${origin}`, rows.counts);
  report.table(
    `A new process with a heap of ${HEAP_MB} MB, from opening to the hits, through a proxy of ` +
      `${DELAY_MS} ms and ${BYTES_PER_SECOND / 1e6} MB/s`,
    rows.times,
  );
  await compression(report, options);
  targets(report, rows);
}
