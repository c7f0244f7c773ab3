import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { replicate } from "../../src/index.js";
import {
  bulky,
  dataFiles,
  documents,
  flipByte,
  largestSegment,
  open,
  overwrite,
  pair,
  stateOf,
} from "../replication/support.js";
import { all, wrap } from "../support/helpers.js";

async function mirrored() {
  const { from, to, source } = await pair();
  await source.put([...documents(300, 20), bulky("big", 100_000)]);
  await replicate(from, to);
  return { from, to, source, expected: await stateOf(from) };
}

test("damaged, cut and missing files are restored in place, for history and open snapshots too", async () => {
  const { from, to, source, expected } = await mirrored();
  const earlier = await stateOf(from, 3);
  const snapshot = await (await open(from, { cacheMb: 0 })).snapshot();
  const files = await dataFiles(from);
  await flipByte(from, files[0], 10);
  await overwrite(from, files[1], (await from.read(files[1])).subarray(0, 9));
  await from.delete(files.slice(2));

  const result = await source.check({ repair: true, from: to });
  expect(result).toMatchObject({ ok: true, generation: 6, damage: [] });
  expect(result.healed.toSorted()).toEqual(files);
  expect(await stateOf(from)).toEqual(expected);
  expect(await stateOf(from, 3)).toEqual(earlier);
  expect(await all(snapshot.export())).toEqual(expected.documents);
});

test("a replica is healed from its source, and stays a replica", async () => {
  const { from, to, expected } = await mirrored();
  await flipByte(to, await largestSegment(to), 50_000);
  const replica = await open(to);
  expect(await replica.check({ repair: true, from })).toMatchObject({ ok: true });
  expect(await stateOf(to)).toEqual(expected);
  expect((await replica.info()).replica).toBe(true);
});

test("a tagged commit is healed from a replica's history", async () => {
  const { from, to, source, expected } = await mirrored();
  const name = await largestSegment(from);
  await source.tag("v1");
  await source.merge();
  await replicate(from, to);
  await from.delete([name]);
  expect(await source.check({ at: "v1", repair: true, from: to })).toMatchObject({
    ok: true,
    healed: [name],
  });
  expect(await stateOf(from, "v1")).toEqual(expected);
});

test("two copies that are damaged in different blocks make a whole one", async () => {
  const { from, to, source, expected } = await mirrored();
  await flipByte(from, await largestSegment(from), 50_000);
  await flipByte(to, await largestSegment(to), 54_000);
  expect(await source.check({ repair: true, from: to })).toMatchObject({ ok: true });
  expect(await stateOf(from)).toEqual(expected);
});

test("what the replica cannot give is reported, and nothing is dropped or overwritten", async () => {
  const { from, to, source } = await mirrored();
  const both = await largestSegment(from);
  await flipByte(to, await largestSegment(to), 50_000);
  await source.put(documents(400, 5));
  const newer = (await source.info()).segments.at(-1).name;
  await flipByte(from, both, 50_001);
  await flipByte(from, newer, 10);
  const before = await from.read(both);

  const result = await source.check({ repair: true, from: to });
  expect(result).toMatchObject({ ok: false, healed: [] });
  expect(Object.fromEntries(result.unhealed.map(({ file, reason }) => [file, reason]))).toEqual({
    [both]: expect.stringMatching(/^memory:..replica: .* is damaged/),
    [newer]: "no commit that memory://replica retains holds this file",
  });
  expect(await source.info()).toMatchObject({ generation: 7, documents: 85 });
  expect(Buffer.compare(await from.read(both), before)).toBe(0);
});

test("a file counts as healed only once it reads back whole", async () => {
  const { from, to } = await mirrored();
  await flipByte(from, await largestSegment(from), 50_000);
  const forgetful = await open(
    wrap(from, { upload: async (_, chunks) => void (await all(chunks)) }),
  );
  expect(await forgetful.check({ repair: true, from: to })).toMatchObject({
    ok: false,
    healed: [],
  });
});

test("healing from a place without an index fails", async () => {
  const { from, source } = await mirrored();
  await from.delete([await largestSegment(from)]);
  const healing = source.check({ repair: true, from: new MemoryDirectory("empty") });
  await expect(healing).rejects.toThrow("memory://empty: there is no index here");
});
