// Runs the deterministic simulation of test/simulation over a range of seeds, and exits with 1 if
// any fails.
import { parseArgs } from "node:util";
import { describeFailure, GUARDS, runSeeds, seedRange } from "../test/simulation/run.mjs";

const USAGE = `usage: node scripts/simulate.mjs [SEED | FIRST-LAST] [--threads N] [--trace] [--without GUARD]
  The default is 1-50000, in one thread. GUARD is one of: ${Object.keys(GUARDS).join(", ")}`;
/** Progress is reported after this many seeds. */
const BATCH = 5000;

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

const began = performance.now();
const counts = {};
let [ran, failed] = [0, 0];
for (let first = flags.first; first <= flags.last && failed === 0; first += BATCH) {
  const seeds = seedRange(first, Math.min(flags.last, first + BATCH - 1));
  const report = await runSeeds(seeds, {
    without: flags.without,
    threads: flags.threads,
    keepTraces: flags.trace,
  });
  for (const { seed, settings, trace } of report.runs)
    console.log(`seed ${seed} ${JSON.stringify(settings)}\n${trace.join("\n")}`);
  for (const failure of report.failures)
    console.log(describeFailure(failure), flags.trace ? `\n${failure.stack}` : "");
  for (const [what, times] of Object.entries(report.counts))
    counts[what] = (counts[what] ?? 0) + times;
  ran += report.ran;
  failed += report.failures.length;
  const { user, system } = process.cpuUsage();
  const [seconds, cpuMs] = [(performance.now() - began) / 1000, (user + system) / 1000 / ran];
  console.error(
    `${ran} seeds, ${failed} failed, ${seconds.toFixed(1)} s, ${cpuMs.toFixed(1)} ms of CPU a seed`,
  );
}
if (!flags.trace)
  for (const what of Object.keys(counts).sort())
    console.log(`${`${counts[what]}`.padStart(10)}  ${what}`);
process.exitCode = failed > 0 ? 1 : 0;
