import { describe, expect, test } from "vitest";
import { FsDirectory } from "../../adapters/fs/index.js";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { promote, replicate } from "../replication/engine.js";
import { all, scratchFolder, varve } from "../support/helpers.js";
import {
  check,
  DAMAGES,
  expectRecovered,
  expectReported,
  readableCommits,
  replicaOf,
  smallIndex,
} from "./lost-objects.js";
import { filesOf, forgeManifest, instantRuntime, open } from "./support.js";

const namesIn = (directory, prefix) => all(directory.list(prefix));
const idsIn = async (reader) => (await all(reader.export())).map(({ id }) => id).sort();
const NAMES_THE_CURE = {
  code: "corrupt",
  message: expect.stringMatching(/^(?!.*try again).*Run "varve check --repair"/i),
};

describe.each(["deleted", "emptied", "garbled"])("any one object is %s", (damage) => {
  test("and the replica gives back every commit", async () => {
    const sound = await smallIndex();
    await expectRecovered(sound, await replicaOf(sound), damage);
  });

  test("and a repair without a replica says what is lost", async () => {
    await expectReported(await smallIndex(), damage);
  });
});

test.each([
  ["commits/", "cut short"],
  ["varve.json", "garbled"],
  ["varve.json", "deleted"],
  ["tokens/", "deleted"],
])(
  "with %s %s, reads and writes fail with an error that names the cure",
  async (prefix, damage) => {
    const directory = await smallIndex();
    await DAMAGES[damage](directory, (await namesIn(directory, prefix))[0]);
    const before = await filesOf(directory);
    for (const call of [(index) => index.count(), (index) => index.put({}), (index) => index.gc()])
      await expect(open(directory).then(call)).rejects.toMatchObject(NAMES_THE_CURE);
    expect((await check(directory)).ok).toBe(false);
    expect(await filesOf(directory)).toEqual(before);
  },
);

test.each([
  ["the newest manifest", "commits/", 0, "cut short"],
  ["an earlier manifest", "commits/", 2, "deleted"],
  ["the token", "tokens/", 0, "deleted"],
])("a sound commit is read although %s is lost", async (_, prefix, position, damage) => {
  const directory = await smallIndex();
  await DAMAGES[damage](directory, (await namesIn(directory, prefix))[position]);
  const index = await open(directory);
  expect(await idsIn(await index.snapshot({ at: 4 }))).toEqual(["a"]);
  expect(await idsIn(await index.snapshot({ at: "v1" }))).toEqual(["a", "b"]);
  expect(await check(directory, { at: 4 })).toMatchObject({
    ok: false,
    generation: 4,
    documents: 1,
  });
});

test("an open index repairs itself, goes on from the repair, and the damaged bytes are kept", async () => {
  const directory = await smallIndex();
  const index = await open(directory);
  await index.put({ id: "lost" });
  const [newest] = await namesIn(directory, "commits/");
  await DAMAGES.garbled(directory, newest);
  const damaged = await directory.read(newest);
  await expect(index.put({ id: "refused" })).rejects.toMatchObject(NAMES_THE_CURE);
  expect(await index.check({ repair: true })).toMatchObject({
    mended: [newest],
    lostGenerations: [6],
  });
  await index.put({ id: "next" });
  expect(await idsIn(index)).toEqual(["a", "d", "next"]);
  expect(await directory.read((await namesIn(directory, "damaged/"))[0])).toEqual(damaged);
});

describe("when all manifests but the root are gone", () => {
  async function withoutCommits(options) {
    const directory = await smallIndex(options);
    const [replica, expected] = [await replicaOf(directory), await readableCommits(directory)];
    await directory.delete(await namesIn(directory, "commits/"));
    if (options.format === 1) {
      const root = JSON.parse(new TextDecoder().decode(await directory.read("varve.json")));
      await forgeManifest(directory, { ...root, checksum: undefined, format: 1 });
      await directory.delete(await namesIn(directory, "started/"));
    }
    return { directory, replica, expected };
  }

  test.each([{}, { collected: true }, { format: 1 }])(
    "check reports the data, gc deletes nothing, and a replica gives all back (%j)",
    async (options) => {
      const { directory, replica, expected } = await withoutCommits(options);
      const before = await filesOf(directory);
      expect(await check(directory)).toMatchObject({
        ok: false,
        damage: [{ file: "commits/" }],
        unaccounted: await namesIn(directory, "data/"),
      });
      await expect((await open(directory)).gc({ keep: 0 })).rejects.toMatchObject(NAMES_THE_CURE);
      expect(await filesOf(directory)).toEqual(before);
      expect(await check(directory, { repair: true, from: replica })).toMatchObject({ ok: true });
      const found = await readableCommits(directory);
      for (const [generation, commit] of expected) expect(found.get(generation)).toEqual(commit);
      expect(await idsIn(await (await open(directory)).snapshot({ at: "v1" }))).toEqual(["a", "b"]);
    },
  );

  test.each([{}, { collected: true }])(
    "writes are refused until a repair (%j)",
    async (options) => {
      const { directory } = await withoutCommits(options);
      await expect((await open(directory)).put({})).rejects.toMatchObject(NAMES_THE_CURE);
      const unaccounted = await namesIn(directory, "data/");
      expect(await check(directory, { repair: true })).toMatchObject({
        unaccounted,
        lostGenerations: [2],
      });
      const index = await open(directory);
      await index.put({ id: "anew" });
      expect(await idsIn(index)).toEqual(["anew"]);
      expect((await check(directory)).ok).toBe(true);
    },
  );
});

test("the files of a first commit that was never made are no damage", async () => {
  const directory = new MemoryDirectory();
  const writer = await (await open(directory, { schema: {} })).writer();
  await writer.put({ id: "a" });
  await writer.flush();
  expect(await check(directory)).toMatchObject({ ok: true, unaccounted: [expect.any(String)] });
  expect(await (await open(directory)).gc({ keep: 0 })).toMatchObject({ orphans: 1 });
});

test.each([true, false])(
  "many manifests that a lifecycle rule has deleted are mended (replica: %s)",
  async (hasReplica) => {
    const directory = new MemoryDirectory();
    const index = await open(directory, { schema: {} });
    for (let i = 2; i <= 12; i++) await index.put({ id: `d${i % 3}` });
    const [from, expected] = [await replicaOf(directory), await readableCommits(directory)];
    await directory.delete((await namesIn(directory, "commits/")).slice(3));
    const result = await check(directory, { repair: true, ...(hasReplica && { from }) });
    const gone = [2, 3, 4, 5, 6, 7, 8, 9];
    expect(result[hasReplica ? "recoveredGenerations" : "lostGenerations"]).toEqual(gone);
    if (!hasReplica) for (const generation of gone) expected.delete(generation);
    expect(await readableCommits(directory)).toEqual(expected);
    expect((await check(directory)).ok).toBe(true);
  },
);

test("a replica that is only a root is mended from its source, and stays a replica", async () => {
  const [source, replica] = [await smallIndex(), new MemoryDirectory()];
  await replicate(source, replica, { runtime: instantRuntime(7) });
  await DAMAGES.emptied(replica, "varve.json");
  expect(await check(replica, { repair: true })).toMatchObject({ ok: false });
  expect(await check(replica, { repair: true, from: source })).toMatchObject({ ok: true });
  expect(await (await open(replica)).info()).toMatchObject({ replica: true, generation: 5 });
});

test("a repair takes no commit from a copy that has gone its own way", async () => {
  const directory = await smallIndex();
  const from = await replicaOf(directory);
  await promote(from, { runtime: instantRuntime(8) });
  await (await open(from)).put({ id: "theirs" });
  expect(await check(directory, { repair: true, from })).toMatchObject({ ok: true, generation: 5 });

  const other = await replicaOf(directory);
  await directory.delete((await namesIn(directory, "commits/")).slice(0, 2));
  await (await open(directory)).put({ id: "ours" });
  await check(directory, { repair: true, from: other });
  expect(await idsIn(await open(directory))).toEqual(["a", "b", "ours"]);
});

test("the command mends an index that cannot be opened, and says what it did", async () => {
  const [folder, replica] = [scratchFolder(), scratchFolder()];
  const directory = new FsDirectory(folder);
  for (const [name, bytes] of await filesOf(await smallIndex()))
    await directory.create(name, bytes);
  await replicate(folder, replica, { history: true });
  await DAMAGES.garbled(directory, "varve.json");
  await DAMAGES.emptied(directory, (await namesIn(directory, "commits/"))[0]);
  expect(await varve(["check", folder, "--repair", "--from", replica])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Mended varve.json\n.*Copied generation 5 back.*no damage\n$/s),
  });
});
