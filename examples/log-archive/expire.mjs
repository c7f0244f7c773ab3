// Deletes the entries of a log archive that are older than some days. Run it once a day.
//
//   node examples/log-archive/expire.mjs LOCATION DAYS
import { openIndex } from "varve";

const DAY_MS = 24 * 60 * 60 * 1000;

const [location, days] = process.argv.slice(2);
if (!(Number(days) > 0)) throw new Error("Give the index's location and the days to keep");
const logs = await openIndex(location);

const cutoff = new Date(Date.now() - Number(days) * DAY_MS);
const { deleted } = await logs.deleteByQuery({ range: { field: "time", lt: cutoff } });
await logs.gc();

console.log(`Deleted ${deleted} entries from before ${cutoff.toISOString()}`);
await logs.close();
