// Sends seeded read requests of every shape to a server with a capped heap. Fails if the server
// dies, fails a request, keeps memory, or answers over a second after a request's timeout.
//
//   npm run build && node scripts/fuzz-requests.mjs [--count 10000] [--first 1] [--heap 512]
//   node scripts/fuzz-requests.mjs --show SEED    prints one request
import { parseArgs } from "node:util";
import { faultsOf, fuzzRequests, requestOf } from "../test/server/fuzz/run.mjs";

const DEFAULTS = { count: "10000", first: "1", docs: "200000", heap: "512", concurrency: "16" };
const text = (name) => [name, { type: "string", default: DEFAULTS[name] }];
const { values } = parseArgs({
  options: Object.fromEntries([...Object.keys(DEFAULTS), "index", "show"].map(text)),
});
if (values.show) {
  console.log(JSON.stringify(requestOf(Number(values.show))));
} else {
  const [count, first, docs, heapMb, concurrency] = Object.keys(DEFAULTS).map((n) => +values[n]);
  const settings = { count, first, docs, heapMb, concurrency, index: values.index };
  const { outcomes, alive, held, residentBytes, log } = await fuzzRequests(settings);
  const statuses = {};
  for (const { status } of outcomes) statuses[status] = (statuses[status] ?? 0) + 1;
  const byLateness = outcomes.toSorted((a, b) => b.lateMs - a.lateMs);
  const faults = [...faultsOf(outcomes), ...byLateness.filter(({ lateMs }) => lateMs > 1000)];
  for (const fault of faults.slice(0, 40)) console.log(JSON.stringify(fault));
  console.log({ alive, statuses, latest: byLateness[0], held, residentBytes });
  if (!alive) console.log(log.slice(-2000));
  process.exitCode = alive && held === 0 && faults.length === 0 ? 0 : 1;
}
