// Damages every object of a small index in turn, repairs it, and compares each generation with
// what it was. The tests that use this differ in the index that they start from.

import { expect } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { checkIndex, replicate } from "../replication/engine.js";
import { all } from "../support/helpers.js";
import { copyOf, filesOf, flipBit, instantRuntime, open, replaceFile } from "./support.js";

export const DAMAGES = {
  deleted: (directory, name) => directory.delete([name]),
  emptied: (directory, name) => replaceFile(directory, name, new Uint8Array()),
  "cut short": async (directory, name) => {
    const bytes = await directory.read(name);
    await replaceFile(directory, name, bytes.subarray(0, bytes.length >> 1));
  },
  garbled: async (directory, name) => {
    const { length } = await directory.read(name);
    if (length > 0) await flipBit(directory, name, 8 * (length >> 1));
  },
};

let seeds = 1000;
const runtime = () => instantRuntime(++seeds);

export const check = (directory, options = {}) =>
  checkIndex(directory, { runtime: runtime(), ...options });

export async function replicaOf(directory) {
  const replica = new MemoryDirectory("replica");
  await replicate(directory, replica, { history: true, runtime: runtime() });
  return replica;
}

/** By generation, the documents of each commit that can be read whole. */
export async function readableCommits(directory) {
  const index = await open(directory);
  const commits = new Map();
  for (const { generation, kind } of await all(index.log())) {
    const read = async () => all((await index.snapshot({ at: generation })).export());
    const documents = await read().catch((error) => {
      if (error.code !== "corrupt") throw error;
    });
    if (documents) commits.set(generation, { kind, documents });
  }
  return commits;
}

/** Afterwards the index must be sound, take a write, and survive a gc with all that it has. */
async function expectUsable(directory, what) {
  const index = await open(directory);
  if (!(await index.info()).replica) await index.put({ id: "later" });
  const documents = await all(index.export());
  await index.gc({ keep: 0 });
  expect((await check(directory)).damage, what).toEqual([]);
  expect(await all((await open(directory)).export()), what).toEqual(documents);
}

/** With a replica, every commit comes back. */
export async function expectRecovered(sound, from, damage) {
  const expected = await readableCommits(sound);
  const { tags, replica } = await (await open(sound)).info({ at: Math.min(...expected.keys()) });
  for (const name of (await filesOf(sound)).keys()) {
    const directory = await copyOf(sound);
    await DAMAGES[damage](directory, name);
    const { ok, lostGenerations } = await check(directory, { repair: true, from });
    expect({ ok, lostGenerations }, name).toEqual({ ok: true, lostGenerations: undefined });
    // A replica that has lost its newest manifest is merely behind, and the next pass mends that.
    if (replica) await replicate(from, directory, { history: true, runtime: runtime() });
    expect(await readableCommits(directory), name).toEqual(expected);
    for (const tag of tags) await (await open(directory)).snapshot({ at: tag });
    await expectUsable(directory, name);
  }
}

/** Without one, the generations that are reported lost are exactly those that are. */
export async function expectReported(sound, damage) {
  const expected = await readableCommits(sound);
  const [newest] = await all(sound.list("commits/"));
  for (const name of (await filesOf(sound)).keys()) {
    const directory = await copyOf(sound);
    await DAMAGES[damage](directory, name);
    const result = await check(directory, { repair: true });
    const found = await readableCommits(directory);
    const isIntact = ([generation, { documents }]) =>
      JSON.stringify(found.get(generation)?.documents) === JSON.stringify(documents);
    const lost = [...expected]
      .filter((commit) => !isIntact(commit))
      .map(([generation]) => generation);
    if (name === newest && damage === "deleted") {
      // Nothing refers to the newest manifest, so only its files show that it was there.
      expect(lost).toEqual([Math.max(...expected.keys())]);
      expect(result.unaccounted).toEqual([(await (await open(sound)).info()).segments.at(-1).name]);
    } else expect(result.lostGenerations ?? [], name).toEqual(lost.sort((a, b) => a - b));
    await expectUsable(directory, name);
  }
}

/** Puts, a delete, a tag and a restore. With `collected`, history begins after a gc. */
export async function smallIndex({ collected = false } = {}) {
  const directory = new MemoryDirectory();
  const index = await open(directory, { schema: { body: "text" } });
  await index.put([{ id: "a", body: "first" }, { id: "b" }]);
  await index.tag("v1");
  await index.delete("b");
  if (collected) {
    await index.put({ id: "a", body: "second" });
    await index.gc({ keep: 0 });
    await index.put({ id: "c" });
    await index.restore("v1");
  }
  await index.put({ id: "d", body: "last" });
  await index.close();
  return directory;
}
