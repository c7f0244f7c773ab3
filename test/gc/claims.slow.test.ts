import { expect, test } from "vitest";
import { DAY, idsIn, isManifest, staged } from "../commit/stage.js";
import { all } from "../support/helpers.js";

/** An index with `commits` manifests that have all expired, and whose gc is due. */
async function overdue(stage, commits) {
  const index = await stage.open({ autoGc: false }, { latencyMs: 0 });
  await index.put({ id: "old" });
  for (let i = 0; i < commits; i++) await (i % 2 ? index.untag("t") : index.tag("t"));
  await stage.clock.sleep(8 * DAY);
}

async function putAndClose(stage, id, link = {}) {
  const index = await stage.open({}, link);
  await index.put({ id });
  await index.close();
}

test(
  "of thirty writers that find a gc due, one does it",
  staged(async (stage) => {
    await overdue(stage, 40);
    const collectors = new Set();
    const watching = (i) => (inner) => ({
      create(name, ...rest) {
        if (name.startsWith("tokens/")) collectors.add(i);
        return inner.create(name, ...rest);
      },
    });
    await Promise.all(
      Array.from({ length: 30 }, (_, i) => putAndClose(stage, `d${i}`, { overrides: watching(i) })),
    );
    expect(collectors.size).toBe(1);
    expect((await all((await stage.open()).log())).at(-1).generation).toBe(42);
    expect(await stage.names("claims/")).toEqual([]);
  }),
);

test(
  "the claim of a writer that died lapses",
  staged(async (stage) => {
    await overdue(stage, 10);
    const dying = (connection) => ({
      async create(name, ...rest) {
        await connection.create(name, ...rest);
        if (name.startsWith("claims/")) connection.crash();
      },
    });
    await putAndClose(stage, "a", { overrides: dying });
    await putAndClose(stage, "b");
    expect((await stage.names("commits/")).length).toBeGreaterThan(10);
    await stage.clock.sleep(61_000);
    await putAndClose(stage, "c");
    expect((await stage.names("commits/")).length).toBeLessThan(10);
    expect(await stage.names("claims/")).toEqual([]);
  }),
);

test(
  "short-lived writers collect a long history step by step, and a long-lived one finishes it",
  staged(async (stage) => {
    await overdue(stage, 3200);
    const before = (await stage.names("commits/")).length;
    let reads = 0;
    const counting = (inner) => ({
      read(name, options) {
        if (isManifest(name)) reads++;
        return inner.read(name, options);
      },
    });
    await putAndClose(stage, "a", { overrides: counting });
    expect(reads).toBeLessThan(1050);
    expect(before - (await stage.names("commits/")).length).toBeGreaterThan(990);

    const index = await stage.open();
    await index.put({ id: "b" });
    await stage.clock.sleep(30_000);
    expect((await stage.names("commits/")).length).toBeLessThan(15);
    expect(await idsIn(index)).toEqual(["a", "b", "old"]);
    expect((await index.check()).damage).toEqual([]);
  }),
);
