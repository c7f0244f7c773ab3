import { promote, replicate } from "../../replication/engine.js";
import { caller, keyedFunction } from "./callers.js";
import { collector } from "./keepers.js";
import { reader } from "./readers.js";

/** One pass, or with `follow` as many as fit in a short while. */
async function copy(world, process, options) {
  const { site, model, runtime } = process;
  const stop = new AbortController();
  if (options.follow) world.clock.sleep(world.random.int(200, 1500)).then(() => stop.abort());
  const { acknowledged } = world.site.model;
  const [freed, misled] = [world.site.freed, process.met("cachedNotFound")];
  const send = () =>
    replicate(process.directory(world.site), process.directory(), {
      ...options,
      runtime,
      signal: stop.signal,
    });
  const expected = ["conflict", "not_found", ...(options.at ? ["expired"] : [])];
  const { value, error } = await process.attempt(
    `replicate ${JSON.stringify(options)}`,
    send,
    expected,
  );
  const mayRefuse =
    options.at || (site.head && !site.head.replica) || process.met("cachedNotFound") > 0;
  world.demand(
    error?.code !== "conflict" || mayRefuse,
    `${process.name} was refused: ${error?.message}`,
  );
  if (!value) return;
  world.count("commits replicated", value.commits);
  model.acknowledge(value.generation);
  if (
    !options.at &&
    !options.follow &&
    freed === world.site.freed &&
    misled === process.met("cachedNotFound")
  ) {
    world.demand(
      value.generation >= acknowledged,
      `${process.name} stopped at ${value.generation} of ${acknowledged}`,
    );
  }
}

async function replicator(world, process) {
  const { random } = world;
  for (let passes = random.int(1, 3); passes > 0 && !process.crashed; passes--) {
    const at = Math.max(1, world.site.model.acknowledged - 1);
    await copy(
      world,
      process,
      random.pick([
        {},
        {},
        { history: true },
        { history: true },
        { at },
        { follow: true, interval: 300 },
      ]),
    );
    await world.clock.sleep(random.int(0, 300));
    await world.pause();
  }
}

/** Waits until there is some history, and copies it in runs. */
async function archivist(world, process) {
  await world.pause(4);
  await copy(world, process, { history: true });
}

/**
 * Promotes the replica while replicators may be at work, and runs a function there again that the
 * source has run.
 */
async function failover(world, process) {
  const { site, runtime } = process;
  const invoke = keyedFunction(world);
  await invoke(world.spawn("function"));
  await world.clock.sleep(world.random.int(0, 600));
  const { value } = await process.attempt(
    "promote",
    () => promote(process.directory(), { runtime }),
    ["not_found"],
  );
  world.demand(!value || !site.head.replica, "a promotion was lost");
  await invoke(process);
}

/** One or two replicators, and beside them the replica's own readers, collectors and writers. */
export async function replication(world) {
  const { random } = world;
  const site = world.siteNamed("replica");
  const perform = async (actor, chance, delayMs) => {
    if (!random.chance(chance)) return;
    await world.clock.sleep(random.next() * delayMs);
    await world.pause();
    await actor(world, world.spawn(`${actor.name} of the replica`, { site }));
  };
  await Promise.all([
    perform(replicator, 1, 0),
    perform(replicator, 0.6, 200),
    perform(archivist, 0.6, 1000),
    perform(reader, 0.8, 1000),
    perform(collector, 0.6, 800),
    perform(failover, 0.35, 400),
    perform(caller, 0.2, 1500),
  ]);
}
