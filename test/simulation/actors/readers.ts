import { inGroup } from "../edits.js";
import { GROUPS } from "../model.js";
import { all } from "../world.js";

/** Reads a snapshot in one of several ways, and leaves it to the model to judge what it saw. */
export async function look(world, process, snapshot, site = world.site) {
  const { random, model } = world;
  const { generation } = snapshot;
  const [group, id] = [random.pick(GROUPS), model.anyId()];
  const [read, filter] = random.pick([
    [() => all(snapshot.export())],
    [async () => (await snapshot.search("common", { limit: 50 })).hits.map((hit) => hit.doc)],
    [
      async () => (await snapshot.search(inGroup(group), { limit: 50 })).hits.map((hit) => hit.doc),
      (doc) => doc.group === group,
    ],
    [async () => [await snapshot.get(id)].filter(Boolean), (doc) => doc.id === id],
  ]);
  const { value, error } = await process.attempt(`read generation ${generation}`, read, ["expired"]);
  if (value) model.saw(process, generation, value, filter);
  if (error?.code === "expired") demandExpired(world, site, generation);
}

function demandExpired(world, site, generation) {
  const retained = site.retained.filter(({ commit }) => commit.generation === generation);
  const all = site.chain.filter(({ commit }) => commit.generation === generation);
  world.demand(retained.length < all.length, `generation ${generation} is retained, and was called expired`);
}

/** Takes snapshots, of the newest commit or an earlier one, and reads them again after time has passed. */
export async function reader(world, process) {
  const { random, model, site } = world;
  await world.clock.sleep(random.int(0, 400));
  const index = await process.open({ schema: undefined, retention: undefined }, ["not_found"]);
  for (let left = index ? random.int(1, 3) : 0; left > 0 && !process.crashed; left--) {
    const { acknowledged } = model;
    const at = random.pick([
      undefined,
      undefined,
      Math.max(1, acknowledged - random.int(0, 3)),
      "one",
      new Date(world.clock.now - 200),
    ]);
    const [freed, misled] = [site.freed, process.met("cachedNotFound")];
    const expected = at === undefined ? ["expired"] : ["expired", "not_found"];
    const { value: snapshot } = await process.attempt(
      `snapshot at ${JSON.stringify(at)}`,
      () => index.snapshot({ at }),
      expected,
    );
    if (!snapshot) continue;
    const { generation, info } = snapshot;
    const isTrue = site.chain.some(({ commit }) => commit.id === info.id);
    world.demand(isTrue, `${process.name} was given a generation ${generation} that is not in the chain`);
    if (typeof at === "number") world.demand(generation === at, `generation ${generation} was given for ${at}`);
    if (at instanceof Date) world.demand(new Date(info.time) <= at, `generation ${generation} is later than asked`);
    if (at === undefined && freed === site.freed && misled === process.met("cachedNotFound")) {
      world.demand(generation >= acknowledged, `${process.name} got generation ${generation} after ${acknowledged}`);
    }
    await look(world, process, snapshot);
    await world.pause(3);
    await look(world, process, snapshot);
    await snapshot.close();
  }
  if (!index || random.chance(0.7)) return;
  const { value: log = [] } = await process.attempt("log", () => all(index.log()));
  for (const [i, { id, generation }] of log.entries()) {
    const isTrue = site.chain.some(({ commit }) => commit.id === id);
    world.demand(isTrue && !(log[i - 1]?.generation <= generation), `the log shows a false generation ${generation}`);
  }
}
