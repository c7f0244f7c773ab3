import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { promote, replicate } from "./engine.js";
import { dataFiles, documents, open, pair, plainCopy, quick, SCHEMA, stateOf } from "./support.js";

async function mirrored() {
  const { from, to, source } = await pair();
  await replicate(from, to);
  return {
    from,
    to,
    source,
    replica: await open(to),
    common: `generation 5 (${(await source.info()).id})`,
  };
}

test("a replica refuses every kind of write until it is promoted", async () => {
  const { to, replica } = await mirrored();
  const files = await dataFiles(to);
  for (const write of [
    () => replica.put({ id: "new" }),
    () => replica.delete("d1"),
    () => replica.deleteByQuery("w1"),
    () => replica.merge(),
    () => replica.tag("v1"),
    () => replica.restore(5),
    () => replica.writer({ exclusive: true }),
    () => open(to, { schema: { more: "text" } }),
    () => open(to, { schema: SCHEMA, replace: true }),
  ]) {
    await expect(write()).rejects.toMatchObject({
      code: "conflict",
      message: expect.stringMatching(/is a replica/),
    });
  }
  await replica.gc({ keep: 0 });
  expect(await dataFiles(to)).toEqual(files);
  expect(await promote(to)).toEqual({ generation: 5, promoted: true });
  expect(await promote(to)).toEqual({ generation: 5, promoted: false });
  expect(await replica.put({ id: "new" })).toMatchObject({ generation: 6 });
});

test("a batch that is sent again after a failover is not applied twice", async () => {
  const { from, to, source } = await pair();
  for (let i = 0; i < 300; i++)
    await source.put({ id: `k${i % 3}`, n: i }, { idempotencyKey: `batch-${i}` });
  await source.close();
  await replicate(from, to);
  await promote(to);
  const promoted = await open(to);
  await promoted.gc({ keep: 0 });
  const before = await stateOf(to);
  for (const i of [0, 299]) await promoted.put({ id: "again" }, { idempotencyKey: `batch-${i}` });
  expect(await stateOf(to)).toEqual(before);
});

test("failing over and back moves only what was written meanwhile, however much was collected", async () => {
  const { from, to, source, replica, common } = await mirrored();
  await promote(to);
  await replica.put(documents(300, 5));
  await replica.gc({ keep: 0 });

  await expect(replicate(to, from)).rejects.toThrow(`${common}, is the last in common`);
  await replicate(to, from, { demote: true, dryRun: true });
  expect((await source.info()).replica).toBe(false);
  expect(await replicate(to, from, { demote: true })).toMatchObject({ generation: 6, files: 1 });
  await expect(source.put({ id: "late" })).rejects.toThrow(/is a replica/);

  await replicate(from, to, { demote: true });
  await promote(from);
  await source.put(documents(400, 5));
  await source.gc({ keep: 0 });
  expect(await replicate(from, to)).toMatchObject({ generation: 7, files: 1 });
  expect(await stateOf(to)).toEqual(await stateOf(from));
  expect(await replica.count()).toBe(69);
});

test("a promotion that nothing was written after can be taken back", async () => {
  const { from, to, source } = await mirrored();
  await promote(to);
  await source.put(documents(300, 1));
  await source.gc({ keep: 0 });
  await replicate(from, to, { demote: true });
  expect(await stateOf(to)).toEqual(await stateOf(from));
});

test("an unrelated index is refused", async () => {
  const [{ from }, other] = [await pair(), await pair()];
  const before = await stateOf(other.from);
  await expect(replicate(from, other.from, { demote: true })).rejects.toThrow(
    /unrelated index .* no commit in common/,
  );
  expect(await stateOf(other.from)).toEqual(before);
});

test("copies that diverged are refused both ways, with a last common commit that neither retains", async () => {
  const { from, to, source, replica, common } = await mirrored();
  await promote(to);
  await replica.put(documents(300, 1));
  for (const start of [400, 500]) await source.put(documents(start, 1));
  await Promise.all([source.gc({ keep: 0 }), replica.gc({ keep: 0 })]);
  for (const [a, b] of [
    [from, to],
    [to, from],
  ]) {
    await expect(replicate(a, b, { demote: true })).rejects.toMatchObject({
      code: "conflict",
      message: expect.stringContaining(
        `has diverged from ${a.location}: their last common commit is ${common}`,
      ),
    });
  }
});

test("a replica follows a promoted sibling, unless it got further than that sibling had", async () => {
  const { from, to, source, replica, common } = await mirrored();
  const [behind, ahead] = [new MemoryDirectory("behind"), new MemoryDirectory("ahead")];
  await replicate(from, behind, { at: 3 });
  await source.put(documents(300, 1));
  await replicate(from, ahead);
  await promote(to);
  for (const start of [400, 500]) await replica.put(documents(start, 1));
  await replica.gc({ keep: 0 });
  await replicate(to, behind);
  expect(await stateOf(behind)).toEqual(await stateOf(to));
  await expect(replicate(to, ahead)).rejects.toThrow(`last common commit is ${common}`);
  await expect(replicate(from, behind)).rejects.toThrow(`last common commit is ${common}`);
});

test("a source is not overwritten when the two locations are swapped", async () => {
  const { from, to, source, common } = await mirrored();
  await source.put(documents(300, 1));
  await expect(replicate(to, from, { demote: true })).rejects.toThrow(
    `lacks: their last common commit is ${common}`,
  );
  expect(await source.info()).toMatchObject({ generation: 6, replica: false });
});

test("an index is not demoted under its exclusive writer", async () => {
  const { from, to, source } = await mirrored();
  const writer = await source.writer({ exclusive: true });
  await expect(replicate(to, from, quick({ demote: true }))).rejects.toThrow(/exclusive writer/);
  await writer.close();
  await replicate(to, from, { demote: true });
  expect((await source.info()).replica).toBe(true);
});

test("a plain copy seeds a replica, while the source can show that it has not diverged", async () => {
  const { from, source } = await pair();
  const common = `generation 5 (${(await source.info()).id})`;
  const [seed, written, late] = await Promise.all(
    ["seed", "written", "late"].map((name) => plainCopy(from, name)),
  );
  for (const start of [300, 400, 500]) await source.put(documents(start, 1));
  expect(await replicate(from, seed, { demote: true })).toMatchObject({ generation: 8, files: 3 });

  for (const start of [600, 700]) await (await open(written)).put(documents(start, 1));
  await expect(replicate(from, written, { demote: true })).rejects.toThrow(
    `last common commit is ${common}`,
  );
  await source.gc({ keep: 0 });
  await expect(replicate(from, late, { demote: true })).rejects.toThrow(
    /no longer retains generation 5/,
  );
});
