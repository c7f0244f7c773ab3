import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { promote, replicate } from "../replication/engine.js";
import {
  bulky,
  documents,
  flipByte,
  largestSegment,
  open,
  pair,
  stateOf,
  switchable,
  virtualRuntime,
} from "../replication/support.js";
import { all } from "../support/helpers.js";

async function withStandby(options = {}) {
  const { from, to, source } = await pair();
  await source.put([...documents(300, 20), bulky("big", 100_000)]);
  await replicate(from, to);
  const [first, standby] = [switchable(from), switchable(to)];
  const reader = await open(first, { fallbacks: [standby], cacheMb: 0, ...options });
  return { from, to, source, first, standby, reader, expected: await stateOf(from) };
}

test("a fallback costs nothing while the first store is sound", async () => {
  const { reader, standby, expected } = await withStandby();
  expect(await all(reader.export())).toEqual(expected.documents);
  expect(standby.requests).toBe(0);
});

test("a snapshot goes on answering when the first store is down, though the replica has moved on", async () => {
  const { from, to, source, first, reader, expected } = await withStandby();
  const snapshot = await reader.snapshot();
  await source.delete(["d1", "d2", "d301"]);
  await source.merge();
  await replicate(from, to);
  first.down = true;
  expect((await snapshot.search("w1 w2 w5")).hits).toEqual(expected.hits);
  expect(await all(snapshot.export())).toEqual(expected.documents);
});

test("an index answers from the last commit it saw, spares the store that is down, and returns to it", async () => {
  const runtime = virtualRuntime();
  const { source, first, standby, reader, expected } = await withStandby({ runtime });
  first.down = true;
  await source.put({ id: "later" });
  expect((await reader.search("w1 w2 w5")).hits).toEqual(expected.hits);
  first.requests = 0;
  expect(await all(reader.export())).toEqual(expected.documents);
  expect(first.requests).toBe(0);

  first.down = false;
  standby.requests = 0;
  runtime.time += 10_000;
  expect(await reader.get("later")).toEqual({ id: "later" });
  expect(standby.requests).toBe(0);
});

test.each([
  ["a damaged block", (from, name) => flipByte(from, name, 50_000)],
  ["a missing file", (from, name) => from.delete([name])],
])("%s is read from a fallback, and is still found by a check", async (_, damage) => {
  const { from, reader, expected } = await withStandby();
  const name = await largestSegment(from);
  await damage(from, name);
  await expect(stateOf(from)).rejects.toMatchObject({ code: "corrupt" });
  expect(await all(reader.export())).toEqual(expected.documents);
  expect((await reader.check()).damage).toMatchObject([{ file: name }]);
});

test("fallbacks that are empty, unrelated, down or damaged are passed over", async () => {
  const { from, to, standby, expected } = await withStandby();
  const [damaged, sound] = [new MemoryDirectory("damaged"), to];
  await replicate(from, damaged);
  for (const directory of [from, damaged])
    await flipByte(directory, await largestSegment(directory), 50_000);
  standby.down = true;
  const useless = [new MemoryDirectory(), (await pair()).from, standby, damaged];
  expect(await all((await open(from, { fallbacks: [...useless, sound] })).export())).toEqual(
    expected.documents,
  );
  await expect(all((await open(from, { fallbacks: useless })).export())).rejects.toThrow(
    /^memory:..source: .* is damaged/,
  );
});

test("a replica that lags never stands in with an older state, and serves once it has caught up", async () => {
  const runtime = virtualRuntime();
  const { from, to, source, first, reader } = await withStandby({ runtime });
  await source.put({ id: "d1", body: "new" });
  const snapshot = await reader.snapshot();
  first.down = true;
  await expect(all(snapshot.export())).rejects.toThrow("memory://source is down");
  await replicate(from, to);
  runtime.time += 1000;
  expect(await snapshot.get("d1")).toEqual({ id: "d1", body: "new" });
});

test("an index that is opened in an outage reads a fallback, and never writes to it", async () => {
  const { to, first, standby, expected } = await withStandby();
  await promote(to);
  first.down = true;
  const reader = await open(first, { fallbacks: [new MemoryDirectory(), standby] });
  expect(reader.location).toBe("memory://replica");
  expect(await all(reader.export())).toEqual(expected.documents);
  await expect(reader.put({ id: "new" })).rejects.toThrow(/fallback is only read/);
  expect(await stateOf(to)).toEqual(expected);
  standby.down = true;
  await expect(open(first, { fallbacks: [standby] })).rejects.toThrow("memory://source is down");
});

test("a location without an index is no outage", async () => {
  const { to } = await withStandby();
  await expect(open(new MemoryDirectory(), { fallbacks: [to] })).rejects.toMatchObject({
    code: "not_found",
  });
});

test("while the first store is down, isCurrent, the log and earlier commits still answer", async () => {
  const { from, to, source } = await pair();
  await source.tag("early", { at: 2 });
  await replicate(from, to, { history: true });
  const first = switchable(from);
  const reader = await open(first, { fallbacks: [to], cacheMb: 0 });
  const [snapshot, log] = [await reader.snapshot(), await all(reader.log())];
  const changes = await all(reader.diff(3));
  first.down = true;
  expect(await snapshot.isCurrent()).toBe(true);
  expect(await all(reader.log())).toEqual(log);
  expect(await all(reader.diff(3))).toEqual(changes);
  expect(await (await reader.snapshot({ at: "early" })).count()).toBe(20);
  expect(await reader.info({ at: 3 })).toMatchObject({ generation: 3, documents: 40 });
});

test("the commits that a promoted fallback has made are no part of the index's history", async () => {
  const { from, to, source } = await pair();
  await replicate(from, to, { history: true });
  await promote(to);
  const { generation } = await (await open(to)).put({ id: "theirs" });
  for (const id of ["ours", "more"]) await source.put({ id });
  const first = switchable(from);
  const reader = await open(first, { fallbacks: [to] });
  first.down = true;
  await expect(reader.info({ at: generation })).rejects.toMatchObject({ code: "unavailable" });
  expect((await all(reader.log())).map((commit) => commit.generation)).toEqual([7, 5, 4, 3, 2, 1]);
});
