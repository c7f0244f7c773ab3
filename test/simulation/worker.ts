// Runs seeds in one thread. Each report covers the seeds since the one before.
import { createHash } from "node:crypto";
import { parentPort, workerData } from "node:worker_threads";
import { simulate } from "./simulate.js";

const SEEDS_PER_REPORT = 50;

const { seeds, maxFailures, stopAt, keepTraces } = workerData;
// Every "not found" is an error, and taking their stacks would be a tenth of the work.
Error.stackTraceLimit = keepTraces ? 30 : undefined;
const newReport = () => ({ ran: 0, counts: {}, failures: [], runs: [] });
let report = newReport();
let failed = 0;
for (const seed of seeds) {
  const { counts, failure, trace, settings } = await simulate(seed, keepTraces);
  report.ran++;
  for (const [what, times] of counts) report.counts[what] = (report.counts[what] ?? 0) + times;
  if (keepTraces) {
    const digest = createHash("sha256").update(trace.join("\n")).digest("hex");
    report.runs.push({ seed, digest, trace, settings });
  }
  if (failure) {
    const { stack } = failure.cause ?? failure;
    report.failures.push({ seed, problem: failure.message, stack });
    if (++failed === maxFailures || stopAt?.test(failure.message)) break;
  }
  if (failure || report.ran === SEEDS_PER_REPORT) {
    parentPort.postMessage(report);
    report = newReport();
  }
}
parentPort.postMessage(report);
