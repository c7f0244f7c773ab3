// A drill of three disasters, each with its recovery. It damages and deletes only indexes of its
// own, in a temporary folder. docs/guides/recovery.md explains each step.
//
//   node examples/recovery/drill.mjs
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openIndex, promote, replicate } from "varve";
import { addresses } from "../addresses.mjs";

const home = mkdtempSync(join(tmpdir(), "varve-drill-"));
const [primary, standby, newStandby] = ["primary", "standby", "new"].map((at) => join(home, at));
const all = addresses().filter(({ year }) => year >= 1950 && year < 2000);
const decade = (start) => all.filter(({ year }) => year >= start && year < start + 10);

/** Commits the addresses of one decade, unless the index has that batch already. */
function send(index, start) {
  return index.put(decade(start), { idempotencyKey: `decade-${start}` });
}

/** Opens an index as a new process would, with nothing cached, and says what it holds. */
async function report(label, location, options) {
  let index;
  try {
    index = await openIndex(location, options);
    let documents = 0;
    for await (const _ of index.export()) documents++;
    console.log(`  ${label}: ${documents} addresses`);
  } catch (error) {
    if (error.code !== "corrupt") throw error;
    console.log(`  ${label}: fails as "${error.code}"`);
  } finally {
    await index?.close();
  }
}

async function prepare() {
  console.log("Before");
  const index = await openIndex(primary, { schema: { text: "text", year: "number" } });
  for (const start of [1950, 1960, 1970]) await send(index, start);
  await index.close();
  await replicate(primary, standby, { history: true, retention: "30d" });
  await report("the replica", standby);
}

async function badWrite() {
  console.log("A bad write");
  const index = await openIndex(primary);
  const { generation: bad } = await index.deleteByQuery("year:<1970");
  await report("after the mistake", primary);

  const lost = [];
  for await (const { id } of index.diff(bad - 1, { to: bad })) lost.push(id);
  await index.restore(bad - 1, { ifGeneration: bad });

  console.log(`  it had deleted ${lost.length}, from ${lost[0]} to ${lost.at(-1)}`);
  await report("after the restore", primary);
  await index.close();
}

async function damagedFile() {
  console.log("A damaged file");
  const name = readdirSync(join(primary, "data")).find((file) => file.endsWith(".seg"));
  const path = join(primary, "data", name);
  writeFileSync(path, Buffer.alloc(readFileSync(path).length));
  await report("by itself", primary);
  await report("with a fallback", primary, { fallbacks: [standby] });

  const index = await openIndex(primary);
  const { ok, healed } = await index.check({ repair: true, from: standby });

  await index.close();
  console.log(`  healed ${healed.length} file, and the index is ${ok ? "sound" : "damaged"}`);
  await report("after the repair", primary);
}

async function lostStore() {
  console.log("A lost store");
  const old = await openIndex(primary);
  await send(old, 1980);
  await replicate(primary, standby, { history: true });
  await send(old, 1990); // This commit never reaches the replica.
  await old.close();
  rmSync(primary, { recursive: true });
  await report("the replica", standby);

  await promote(standby);
  const index = await openIndex(standby);
  for (const start of [1980, 1990]) {
    const { applied } = await send(index, start);
    console.log(`  the ${start}s ${applied ? "were missing" : "had arrived"}`);
  }
  await replicate(standby, newStandby, { history: true });

  await index.close();
  await report("the new replica", newStandby);
}

try {
  for (const step of [prepare, badWrite, damagedFile, lostStore]) await step();
} finally {
  rmSync(home, { recursive: true, force: true });
}
