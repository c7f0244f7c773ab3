import { parentPort, workerData } from "node:worker_threads";
import { simulate } from "./simulate.js";

const { seeds, maxFailures, stopAt, keepTraces } = workerData;
// Every "not found" is an error, and taking their stacks would be a tenth of the work.
Error.stackTraceLimit = keepTraces ? 30 : 0;
const report = { ran: 0, counts: {}, failures: [], runs: [] };
for (const seed of seeds) {
  const { counts, failure, digest, trace, settings } = await simulate(seed);
  report.ran++;
  for (const [what, times] of Object.entries(counts))
    report.counts[what] = (report.counts[what] ?? 0) + times;
  if (keepTraces) report.runs.push({ seed, digest, trace, settings });
  if (!failure) continue;
  const { stack } = failure.cause ?? failure;
  if (
    report.failures.push({ seed, problem: failure.message, stack }) === maxFailures ||
    stopAt?.test(failure.message)
  )
    break;
}
parentPort.postMessage(report);
