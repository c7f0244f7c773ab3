import {
  buildSideIndex,
  FilterReader,
  MultiReader,
  ParallelReader,
} from "../../../src/expert/index.js";
import { GROUPS, inGroup } from "../documents.js";
import { probe } from "../probes.js";
import { all } from "../world.js";

async function look(world, process, snapshot) {
  const { generation } = snapshot;
  const { site, model } = process;
  const error = await probe(world, process, `generation ${generation}`, snapshot, () => [
    model.docsAt(generation),
  ]);
  if (error?.code === "expired") demandExpired(world, site, generation);
  if (!error && site !== world.site) world.count("reads of a replica");
}

function demandExpired(world, site, generation) {
  const retained = site.retained.filter(({ commit }) => commit.generation === generation);
  const all = site.manifests.filter(({ commit }) => commit.generation === generation);
  world.demand(
    retained.length < all.length,
    `generation ${generation} is retained, and was called expired`,
  );
}

/**
 * Takes snapshots, of the newest commit or an earlier one, and reads them again after time has
 * passed.
 */
export async function reader(world, process) {
  const { random } = world;
  const { model, site } = process;
  await world.clock.sleep(random.int(0, 400));
  const index = await process.openToRead();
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
    const isTrue = site.manifests.some(({ commit }) => commit.id === info.id);
    world.demand(
      isTrue,
      `${process.name} was given a generation ${generation} that is not in the manifestLog`,
    );
    if (typeof at === "number")
      world.demand(generation === at, `generation ${generation} was given for ${at}`);
    if (at instanceof Date)
      world.demand(new Date(info.time) <= at, `generation ${generation} is later than asked`);
    if (at === undefined && freed === site.freed && misled === process.met("cachedNotFound")) {
      world.demand(
        generation >= acknowledged,
        `${process.name} got generation ${generation} after ${acknowledged}`,
      );
    }
    await look(world, process, snapshot);
    await world.pause(3);
    await look(world, process, snapshot);
    await snapshot.close();
  }
  if (!index || random.chance(0.7)) return;
  const { value: log = [] } = await process.attempt("log", () => all(index.log()));
  for (const [i, { id, generation }] of log.entries()) {
    const isTrue = site.manifests.some(({ commit }) => commit.id === id);
    world.demand(
      isTrue && !(log[i - 1]?.generation <= generation),
      `the log shows a false generation ${generation}`,
    );
  }
}

/**
 * Each gives a `reader` that is built on a snapshot, and says which documents it `shows` of those
 * of the snapshot.
 */
const COMPOSITIONS = {
  async multi(world, process, snapshot) {
    const shard = await (await process.openIndex(await world.shard())).snapshot();
    return {
      reader: await MultiReader.open([snapshot, shard]),
      shows: (docs) => [...docs, ...world.shardDocs],
    };
  },

  async filter({ random }, _, snapshot) {
    const group = random.pick(GROUPS);
    const reader = await FilterReader.open(snapshot, { query: inGroup(group) });
    return { reader, shows: (docs) => docs.filter((doc) => doc.group === group) };
  },

  /**
   * The side index has the versions, so a read that is misaligned gives those of other documents.
   */
  async parallel(world, process, snapshot) {
    const site = world.siteNamed(`side-${world.newVersion()}`);
    const side = await process.openIndex(site, { schema: { version: "number" } });
    await buildSideIndex(snapshot, side, ({ version }) => ({ version: -version }));
    const reader = await ParallelReader.open([await side.snapshot({ at: 2 }), snapshot]);
    return { reader, shows: (docs) => docs.map((doc) => ({ ...doc, version: -doc.version })) };
  },
};

export async function composedReader(world, process) {
  await world.clock.sleep(world.random.int(0, 400));
  const index = await process.openToRead();
  const kind = world.random.pick(Object.keys(COMPOSITIONS));
  const compose = async () => {
    const snapshot = await index.snapshot();
    return {
      generation: snapshot.generation,
      ...(await COMPOSITIONS[kind](world, process, snapshot)),
    };
  };
  const value =
    index && (await process.attempt(`open a ${kind} reader`, compose, ["expired"])).value;
  if (!value) return;
  world.count(`readers: ${kind}`);
  const { generation, reader, shows } = value;
  for (let looks = 0; looks < 2; looks++) {
    await probe(world, process, `a ${kind} reader`, reader, () => [
      shows(process.model.docsAt(generation)),
    ]);
    await world.pause(3);
  }
}
