import { MemoryDirectory } from "../../adapters/memory/index.js";
import { Committer } from "../../src/commit/committer.js";
import { startedName } from "../../src/commit/layout.js";
import { Io } from "../../src/store/io.js";
import { UNFINISHED } from "../../src/store/names.js";
import { NO_FAULTS } from "../../src/testing/faults.js";
import { replicate } from "../replication/engine.js";
import { openIndex } from "../support/engine.js";
import { seeded } from "../support/random.js";
import { ACTORS } from "./actors/index.js";
import { describeDocs, newDocument, schemaOf } from "./documents.js";
import { playWithOperator } from "./operators.js";
import { sequenceOf } from "./site.js";
import { all, World } from "./world.js";

/**
 * What is left of an index whose root and tokens were deleted. It has the same ids, with other
 * contents.
 */
async function earlierIndex() {
  const store = new MemoryDirectory();
  const runtime = { now: () => 0, random: seeded(0).next, sleep: async () => {} };
  const index = await openIndex(store, { schema: schemaOf({}), runtime });
  for (const ids of ["abc", "bcd"])
    await index.put([...ids].map((id) => ({ id, body: "leftover common" })));
  const names = [...(await all(store.list("commits/"))), ...(await all(store.list("data/")))];
  return Promise.all(names.map(async (name) => [name, await store.read(name)]));
}

const LEFTOVERS = await earlierIndex();

/**
 * Some seeds race to create the index. In some of the others, it is about to move its idempotency
 * keys to a file.
 */
async function prepare(world) {
  const { random, site, settings } = world;
  const isLeft = ([name]) => settings.leftovers !== "files" || !sequenceOf(name);
  if (settings.leftovers) await site.inherit(new Map(LEFTOVERS.filter(isLeft)));
  if (random.chance(0.2)) return;
  const process = world.spawn("founder", { sound: true });
  const index = await process.open();
  const docs = random.times(5, () => newDocument(world));
  const apply = (state) => docs.map((doc) => state.put(doc));
  await site.model.commit(process, "put the first documents", { apply }, () => index.put(docs));
  if (random.chance(0.7)) return;
  const keys = random.times(random.int(31, 32), (i) => [btoa(`${i}`.padStart(15, "key")), 1]);
  await new Committer(index.readers.manifestLog).commit(new Io(), () => ({ keys }));
}

/**
 * With all faults over, one pass brings a replica up to its source, whatever earlier ones left
 * undone.
 */
async function catchUp(world, replica) {
  const { site } = world;
  if (!site.head || (replica.head && !replica.head.replica)) return;
  const process = world.spawn("finisher", { sound: true });
  await replicate(process.directory(site), process.directory(replica), {
    runtime: process.runtime,
    autoGc: false,
  });
  world.demand(replica.head.commit.id === site.head.commit.id, "the replica does not catch up");
}

/**
 * With all faults over: the newest commit reads as it should, and a collection leaves nothing but
 * what is needed.
 */
async function inspect(world, site) {
  if (!site.head) return;
  const process = world.spawn("inspector", { sound: true });
  const index = await process.openIndex(site, { cacheMb: 1 });
  await index.gc({ keep: 0 });
  const found = describeDocs(await all(index.export()));
  const expected = describeDocs((await site.contentsOf(site.head)).docs.values());
  world.demand(found === expected, `${site.location} ends with [${found}], not [${expected}]`);
  const { needed } = site;
  const left = [...site.present, ...(await all(process.directory(site).list(UNFINISHED)))];
  const orphans = left.filter((name) => !needed.has(name) && name !== startedName(site.head.index));
  world.demand(orphans.length === 0, `a collection of ${site.location} left ${orphans.join(", ")}`);
}

async function play(world) {
  const { random, settings, clock } = world;
  await prepare(world);
  const cast = ACTORS.flatMap(([actor, ...chances]) =>
    chances.filter(random.chance).map(() => actor),
  );
  const perform = async (actor) => {
    await world.pause();
    await actor(world, world.spawn(actor.name));
  };
  await Promise.all(cast.map(perform));
  world.ended = true;
  for (const process of world.processes) process.crash();
  // Requests that are still on their way land, and then listings catch up.
  await clock.sleep(2 * settings.stallMs + settings.lagMs + 1000);
  const replica = world.sites.find(({ location }) => location.endsWith("replica"));
  if (replica) await catchUp(world, replica);
  await world.site.model.check();
  await replica?.model.check(world.site.model);
  for (const check of world.atEnd) await check();
  for (const site of world.sites) if (!site.location.endsWith("shard")) await inspect(world, site);
}

/**
 * Runs one seed. With `traces`, its `trace` has every call, answer and stored object, in order.
 */
export async function simulate(seed, traces) {
  const world = new World(seed, traces);
  globalThis.setHoldBytes(world.settings.holdBytes);
  globalThis.setRecordProposals(world.settings.recordProposals);
  const unhandled = (error) =>
    world.fail(new Error(`nothing handled the rejection: ${error?.message}`, { cause: error }));
  const stopIfFailed = () => {
    if (world.failure) throw world.failure;
  };
  process.on("unhandledRejection", unhandled);
  await world.clock
    .run(world.settings.operator ? playWithOperator(world) : play(world), stopIfFailed)
    .catch((error) => world.fail(error));
  process.off("unhandledRejection", unhandled);
  for (const fault of Object.keys(NO_FAULTS)) {
    const times = world.processes.reduce((sum, struck) => sum + struck.met(fault), 0);
    world.count(`faults: ${fault}`, times);
  }
  for (const state of world.site.model.states.slice(1))
    world.count(`commits: ${state.manifest.commit.kind}`);
  world.count("manifests freed", world.site.freed);
  world.count("events", world.clock.events);
  const { trace, counts, failure, settings } = world;
  return { settings, trace, counts, failure };
}
