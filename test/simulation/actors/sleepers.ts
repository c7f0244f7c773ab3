import { Committer } from "../../../src/commit/committer.js";
import { Io } from "../../../src/store/io.js";
import { invoke } from "./crowds.js";

/** Commits `count` manifests that change nothing, and may then collect them. */
async function passHistory(world, count) {
  const process = world.spawn("history", { sound: true });
  // A sound process meets no faults of its own, but another may have filled the disk.
  const expected = world.settings.faults.diskFull > 0 ? ["unavailable", "unknown_outcome"] : [];
  const pass = async () => {
    const index = await process.openIndex(world.site);
    const committer = new Committer(index.readers.manifestLog);
    for (let left = count; left > 0; left--) await committer.commit(new Io(), () => ({}));
    if (world.random.chance(0.5)) await index.gc({ keep: 0 });
    await index.close();
  };
  await process.attempt(`commit ${count} manifests`, pass, ["not_found", ...expected]);
}

/**
 * A small crowd, of which the first to leave a proposal freezes just then. It wakes when the others
 * have ended, and the log has gone on for so long that the newest manifest may not tell its fate.
 */
export async function sleepingCrowd(world) {
  const { random } = world;
  const members = random.times(random.int(3, 4), () => world.spawn("function"));
  // A record that is cut short forgets after 8 manifests, and any record after 63.
  const isShort = world.settings.recordProposals === 1;
  const manifests = isShort ? random.int(6, 10) : random.int(60, 66);
  let hasFrozen = false;
  const freeze = async (process) => {
    if (hasFrozen) return;
    hasFrozen = true;
    world.count("writers frozen after a proposal");
    await Promise.all(calls.filter((_, i) => members[i] !== process));
    await passHistory(world, manifests);
  };
  for (const process of members) process.afterProposal = () => freeze(process);
  const calls = members.map((process) => invoke(world, process));
  await Promise.all(calls);
}
