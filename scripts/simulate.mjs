// Runs the deterministic simulation of test/simulation over a range of seeds, and exits with 1 if
// any fails.
import { parseArgs } from "node:util";
import { describeFailure, GUARDS, runSeeds, seedRange } from "../test/simulation/run.mjs";

const USAGE = `usage: node scripts/simulate.mjs [SEED | FIRST-LAST] [--threads N] [--trace] [--without GUARD]
  The default is 1-50000, in one thread. GUARD is one of: ${Object.keys(GUARDS).join(", ")}`;
const PROGRESS_EVERY_MS = 30_000;

function parse() {
  const options = {
    threads: { type: "string" },
    trace: { type: "boolean" },
    without: { type: "string" },
  };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(positionals[0] ?? "1-50000") ?? [];
  const threads = Number(values.threads ?? 1);
  const known = values.without === undefined || Object.hasOwn(GUARDS, values.without);
  if (
    !(
      +first <= +last &&
      Number.isInteger(threads) &&
      threads > 0 &&
      known &&
      positionals.length < 2
    )
  )
    throw new Error();
  return { ...values, threads, first: Number(first), last: Number(last) };
}

let flags;
try {
  flags = parse();
} catch {
  console.error(USAGE);
  process.exit(2);
}

const seeds = seedRange(flags.first, flags.last);
const began = performance.now();
let [reportedAt, shownFailures] = [began, 0];
let latest = { report: { ran: 0, counts: {}, failures: [] }, done: 0 };

function showProgress() {
  const { report, done } = latest;
  const { user, system } = process.cpuUsage();
  reportedAt = performance.now();
  const seconds = (reportedAt - began) / 1000;
  const cpuMs = (user + system) / 1000 / Math.max(1, report.ran);
  console.error(
    `${report.ran} seeds, ${report.failures.length} failed, all run up to ${flags.first + done - 1}, ` +
      `${report.counts["crowds of 20 or more"] ?? 0} with 20 or more writers, ` +
      `${seconds.toFixed(1)} s, ${cpuMs.toFixed(1)} ms of CPU a seed`,
  );
}

function showCounts() {
  const { counts } = latest.report;
  for (const what of Object.keys(counts).sort())
    console.log(`${`${counts[what]}`.padStart(10)}  ${what}`);
}

function onProgress(report, done) {
  latest = { report, done };
  for (const failure of report.failures.slice(shownFailures))
    console.log(describeFailure(failure), flags.trace ? `\n${failure.stack}` : "");
  shownFailures = report.failures.length;
  if (performance.now() - reportedAt >= PROGRESS_EVERY_MS) showProgress();
}

// An interrupted run still says how far it got.
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () => {
    showCounts();
    showProgress();
    process.kill(process.pid, signal);
  });
}

const { without, threads, trace: keepTraces } = flags;
const { runs, failures } = await runSeeds(seeds, { without, threads, keepTraces, onProgress });
for (const { seed, settings, trace } of runs)
  console.log(`seed ${seed} ${JSON.stringify(settings)}\n${trace.join("\n")}`);
if (!keepTraces) showCounts();
showProgress();
process.exitCode = failures.length > 0 ? 1 : 0;
