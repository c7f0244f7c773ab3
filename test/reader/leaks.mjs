// Commits and searches 30 times, and prints which of the segments survive a garbage collection.
import { setImmediate as turn } from "node:timers/promises";
import { openIndex } from "../../dist/index.js";

const index = await openIndex("memory://", { schema: { body: "text" } });
const seen = [];
const note = async (reader) => seen.push(...reader.leaves.map((segment) => new WeakRef(segment)));
for (let commit = 0; commit < 30; commit++) {
  await index.put({ id: "only", body: `version ${commit}` });
  await index.search("version");
  await index.withReader(index.begin(), note);
}
await turn();
globalThis.gc();
const alive = seen.map((segment) => segment.deref() !== undefined);
console.log(JSON.stringify({ alive, found: await index.count("29") }));
