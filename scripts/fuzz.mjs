// Runs more of the cases of test/check than `npm test` has time for.
import { runCapped } from "../test/check/run.mjs";

const USAGE = `node scripts/fuzz.mjs FIRST [COUNT]   mutates manifests and segments by seed, under sound checksums
node scripts/fuzz.mjs flip [N]        flips every (Nth) bit of a small index, and cuts its files at every (Nth) length`;

const [first, count = "1"] = process.argv.slice(2);
if (!/^(flip|\d+) [1-9]\d*$/.test(`${first} ${count}`)) {
  console.error(USAGE);
  process.exit(2);
}
const { failures, outcomes } = await (first === "flip"
  ? runCapped("flip", [count])
  : runCapped("fuzz", [first, count]));
for (const failure of failures) console.log(failure);
console.log(`${failures.length} failures`, outcomes ?? "");
process.exitCode = failures.length > 0 ? 1 : 0;
