import { createHash } from "node:crypto";
import { Committer } from "../../src/commit/committer.js";
import { Io } from "../../src/store/io.js";
import { UNFINISHED } from "../../src/store/names.js";
import { NO_FAULTS } from "../../src/testing/faults.js";
import { ACTORS } from "./actors/index.js";
import { describeDocs } from "./model.js";
import { all, World } from "./world.js";

/** Most seeds begin with an index that is about to move its idempotency keys to a file. The others race to create it. */
async function prepare(world) {
  if (world.random.chance(0.2)) return;
  const process = world.spawn("founder", { sound: true });
  const index = await process.open();
  const docs = world.random.times(4, () => world.model.newDocument());
  const apply = (state) => docs.map((doc) => state.docs.set(doc.id, doc));
  await world.model.commit(process, "put the first documents", { apply }, () => index.put(docs));
  const keys = world.random.times(world.random.int(31, 32), (i) => [btoa(`${i}`.padStart(15, "key")), 1]);
  await new Committer(index.core.chain).commit(new Io(), () => ({ keys }));
}

/** With all faults over: the newest commit reads as it should, and a collection leaves nothing but what is needed. */
async function inspect(world, site) {
  if (!site.head) return;
  const process = world.spawn("inspector", { sound: true });
  const index = await process.open({ site, schema: undefined, retention: undefined });
  await index.gc({ keep: 0 });
  const [found, expected] = [await all(index.export()), await site.documentsOf(site.head)].map((docs) =>
    describeDocs(docs.values()),
  );
  world.demand(found === expected, `${site.location} ends with [${found}], not [${expected}]`);
  const { needed } = site;
  const left = [...site.present, ...(await all(process.directory(site).list(UNFINISHED)))];
  const orphans = left.filter((name) => !needed.has(name));
  world.demand(orphans.length === 0, `a collection of ${site.location} left ${orphans.join(", ")}`);
}

async function play(world) {
  const { random, settings, clock } = world;
  await prepare(world);
  const cast = ACTORS.flatMap(([actor, ...chances]) => chances.filter(random.chance).map(() => actor));
  const perform = async (actor) => {
    await world.pause();
    await actor(world, world.spawn(actor.name));
  };
  await Promise.all(cast.map(perform));
  world.ended = true;
  for (const process of world.processes) process.crash();
  // Requests that are still on their way land, and then listings catch up.
  await clock.sleep(2 * settings.stallMs + settings.lagMs + 1000);
  await world.model.check();
  for (const check of world.atEnd) await check();
  for (const site of world.sites) await inspect(world, site);
}

/** Runs one seed. `digest` stands for every call, answer and stored byte of the run, in order. */
export async function simulate(seed) {
  const world = new World(seed);
  const unhandled = (error) =>
    world.fail(new Error(`nothing handled the rejection: ${error?.message}`, { cause: error }));
  const stopIfFailed = () => {
    if (world.failure) throw world.failure;
  };
  process.on("unhandledRejection", unhandled);
  await world.clock.run(play(world), stopIfFailed).catch((error) => world.fail(error));
  process.off("unhandledRejection", unhandled);
  for (const fault of Object.keys(NO_FAULTS)) {
    for (const struck of world.processes) world.count(`faults: ${fault}`, struck.met(fault));
  }
  for (const state of world.model.states.slice(1)) world.count(`commits: ${state.manifest.commit.kind}`);
  world.count("manifests freed", world.site.freed);
  world.count("events", world.clock.events);
  const { trace, counts, failure, settings } = world;
  return {
    seed,
    settings,
    trace,
    counts,
    failure,
    digest: createHash("sha256").update(trace.join("\n")).digest("hex"),
  };
}
