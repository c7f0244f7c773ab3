// Some seeds have an operator, who restores backups and deletes manifests while the writers are
// open but idle. That undoes commits, so the model of the other seeds does not apply. What must
// hold is that a write which is acknowledged afterwards is never missing.

import { checkIndex } from "../replication/engine.js";
import { newDocument } from "./documents.js";
import { all } from "./world.js";

/** Waits until no process has sent a request for longer than any stall, lag or pause lasts. */
async function quiet(world) {
  const { stallMs, lagMs } = world.settings;
  for (let seen = -1; seen !== world.requests; ) {
    seen = world.requests;
    await world.clock.sleep(2 * stallMs + lagMs + 4000);
  }
}

async function idsAtHead(site) {
  return new Set((await site.contentsOf(site.head)).docs.keys());
}

/** Each open writer puts new documents or collects. Returns the ids that were acknowledged. */
async function writeSome(world, writers, expected) {
  const { random } = world;
  const acknowledged = [];
  const act = async ({ process, index }) => {
    for (let left = random.int(0, 3); left > 0 && !process.crashed; left--) {
      await world.pause();
      if (random.chance(0.15)) {
        await process.attempt("gc", () => index.gc({ keep: 0 }), expected);
        continue;
      }
      const doc = newDocument(world, `new${world.newVersion()}`);
      const { value } = await process.attempt(`put ${doc.id}`, () => index.put(doc), expected);
      if (value) acknowledged.push(doc.id);
    }
  };
  await Promise.all(writers.map(act));
  return acknowledged;
}

/** Each returns whether it has undone commits. */
const FAULTS = {
  "backup restored": async (world, backup) => {
    await world.site.restore(backup);
    return true;
  },
  "backup copied over": (world, backup) => world.site.copyOver(backup).then(() => false),
  "old manifests deleted": async ({ site, random }, backup) => {
    const old = site.manifests.slice(1, -1);
    const some = random.pick([
      old.slice(0, random.int(1, 9)),
      old.filter(() => random.chance(0.5)),
      old.slice(backup.manifests.length - 1),
    ]);
    await site.lose(some);
    return false;
  },
  "newest manifests deleted": ({ site, random }) => site.loseNewest(random.int(1, 3)),
};

export async function playWithOperator(world) {
  const { random, site } = world;
  const sound = () => world.spawn("operator", { sound: true });
  const repair = async () => {
    const process = sound();
    await checkIndex(process.directory(), { repair: true, runtime: process.runtime });
  };
  await sound().open();
  const writers = [];
  for (const process of random.times(random.int(2, 3), () => world.spawn("writer"))) {
    const index = await process.open();
    if (index) writers.push({ process, index });
  }

  const expected = ["expired"];
  let wanted = new Set<string>();
  const write = async (some = writers) => {
    for (const id of await writeSome(world, some, expected)) wanted.add(id);
    await quiet(world);
    const found = await idsAtHead(site);
    const missing = [...wanted].filter((id) => !found.has(id));
    world.demand(missing.length === 0, `a commit was lost: ${missing} was acknowledged`);
  };
  for (let round = random.int(1, 2); round > 0; round--) {
    await write();
    // The first writer often makes the backup's last commit, and then sleeps through the next ones.
    await write(writers.slice(0, 1));
    const backup = await site.backUp();
    await write(writers.slice(random.int(0, 1)));
    const fault = random.pick(Object.keys(FAULTS));
    world.note(`the operator's doing: ${fault}`);
    world.count(`faults: ${fault}`);
    if (await FAULTS[fault](world, backup)) wanted = await idsAtHead(site);
    // gc refuses to go on without a manifest that it would have to keep.
    if (site.hasLostManifests) expected.push("corrupt");
    await write();
  }

  if (site.hasLostManifests) await repair();
  const index = await sound().openToRead();
  const found = new Set((await all(index.export())).map(({ id }) => id));
  world.demand(
    [...wanted].every((id) => found.has(id)),
    "a commit was lost: a reader does not see it",
  );
  const { damage } = await index.check();
  world.demand(damage.length === 0, `the index ends with damage: ${damage[0]?.problem}`);
}
