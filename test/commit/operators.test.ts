// What operators and services do to a store behind the backs of open writers.

import { describe, expect, test } from "vitest";
import type { MemoryDirectory } from "../../adapters/memory/index.js";
import { Committer } from "../../src/commit/committer.js";
import { ManifestLog } from "../../src/commit/manifest-log.js";
import { Cache } from "../../src/store/cache.js";
import { Io } from "../../src/store/io.js";
import { Store } from "../../src/store/store.js";
import { filesOf, forgeManifest, newestManifest } from "../check/support.js";
import { HOUR, idsIn, isManifest, staged } from "./stage.js";

async function copyBack(store: MemoryDirectory, backup, { empty = true } = {}) {
  if (empty) await store.delete([...(await filesOf(store)).keys()]);
  for (const [name, bytes] of backup) await store.create(name, bytes).catch(() => {});
}

async function expectSound(stage, ids) {
  const index = await stage.open();
  expect(await idsIn(index)).toEqual(ids);
  expect((await index.check()).damage).toEqual([]);
}

describe("a backup is copied back under an idle writer", () => {
  async function rolledBack(stage, meanwhile = async (_index) => {}) {
    const index = await stage.open({ cacheMb: 1 });
    await index.put({ id: "old" });
    const backup = await filesOf(stage.store);
    await index.put({ id: "undone" });
    await meanwhile(index);
    await copyBack(stage.store, backup);
    return index;
  }

  test.each([
    ["at once", async () => {}],
    ["after a gc", (index) => index.gc({ keep: 0 })],
  ])(
    "which goes on from the backup (%s)",
    staged(async (stage, _, meanwhile) => {
      const index = await rolledBack(stage, meanwhile);
      expect(await index.put({ id: "new" })).toMatchObject({ generation: 3 });
      expect(await idsIn(index)).toEqual(["new", "old"]);
      await expectSound(stage, ["new", "old"]);
    }),
  );

  test(
    "which notices that another writer has used its sequence again",
    staged(async (stage) => {
      const index = await rolledBack(stage);
      await (await stage.open()).put({ id: "other" });
      await index.put({ id: "new" });
      await expectSound(stage, ["new", "old", "other"]);
    }),
  );

  test(
    "and a reader follows within half a minute",
    staged(async (stage) => {
      const index = await rolledBack(stage);
      await stage.clock.sleep(30_000);
      expect(await idsIn(index)).toEqual(["old"]);
    }),
  );

  test(
    "which does not commit the files that it had flushed, and that are gone",
    staged(async (stage) => {
      const index = await stage.open();
      await index.put({ id: "old" });
      const backup = await filesOf(stage.store);
      const writer = await index.writer();
      await writer.put({ id: "flushed" });
      await writer.flush();
      await copyBack(stage.store, backup);
      const [outcome] = await Promise.allSettled([writer.commit()]);
      await expectSound(stage, outcome.status === "fulfilled" ? ["flushed", "old"] : ["old"]);
    }),
  );

  test(
    "which does not send a manifest again whose parent is gone",
    staged(async (stage) => {
      let down = false;
      const overrides = (inner) => ({
        create(name, ...rest) {
          inner.setFaults(down && isManifest(name) ? { throttle: 1 } : {});
          return inner.create(name, ...rest);
        },
      });
      const index = await stage.open({}, { overrides });
      await index.put({ id: "old" });
      const backup = await filesOf(stage.store);
      await index.put({ id: "undone" });
      const writer = await index.writer();
      await writer.put({ id: "new" });
      down = true;
      await expect(writer.commit()).rejects.toMatchObject({ code: "unknown_outcome" });
      down = false;
      index.connection.setFaults({});
      await copyBack(stage.store, backup);
      await writer.commit();
      await expectSound(stage, ["new", "old"]);
    }),
  );

  test(
    "over the live index, which brings back the writer's collected base",
    staged(async (stage) => {
      const [idle, busy] = [await stage.open(), await stage.open()];
      await idle.put({ id: "a" });
      const backup = await filesOf(stage.store);
      await busy.put({ id: "b" });
      await busy.gc({ keep: 0 });
      await copyBack(stage.store, backup, { empty: false });
      await idle.put({ id: "c" });
      await expectSound(stage, ["a", "b", "c"]);
    }),
  );
});

test.each([
  ["its base and the next ones", 1, 1],
  ["only the ones after its base", 1, 2],
  ["the ones after the root, which is its base", 0, 1],
])(
  "an idle writer does not commit into the gap where %s were deleted",
  staged(async (stage, _, ownPuts, firstDeleted) => {
    const [idle, busy] = [await stage.open(), await stage.open()];
    await idle.count();
    if (ownPuts) await idle.put({ id: "busy" });
    for (let i = 0; i < 5; i++) await busy.put({ id: "busy" });
    const oldestFirst = (await stage.names("commits/")).reverse();
    await stage.store.delete(oldestFirst.slice(firstDeleted - 1, -1));
    expect(await idle.put({ id: "idle" })).toMatchObject({ generation: 7 + ownPuts });
    expect(await idsIn(await stage.open())).toEqual(["busy", "idle"]);
  }),
);

describe("a store begins to ignore conditional creates", () => {
  const flag = () => {
    const state = {
      ignores: false,
      overrides: (inner) => ({
        async create(name, bytes) {
          if (!state.ignores) return inner.create(name, bytes);
          return inner.upload(
            name,
            (async function* () {
              yield bytes;
            })(),
          );
        },
      }),
    };
    return state;
  };

  test(
    "and two open writers lose no acknowledged write",
    staged(async (stage) => {
      const store = flag();
      const { overrides } = store;
      const writers = [await stage.open({}, { overrides }), await stage.open({}, { overrides })];
      for (const index of writers) await index.put({ id: "before" });
      store.ignores = true;
      const [acknowledged, codes] = [["before"], new Set()];
      for (let round = 0; round < 10; round++) {
        const put = (index, i) =>
          index.put({ id: `d${round}-${i}` }).then(
            ({ ids }) => acknowledged.push(...ids),
            ({ code }) => codes.add(code),
          );
        await Promise.all(writers.map(put));
      }
      expect([...codes]).toEqual(["unsupported"]);
      await expectSound(stage, acknowledged.sort());
    }),
  );

  test(
    "and a lone writer stops within a minute",
    staged(async (stage) => {
      const store = flag();
      const index = await stage.open({}, { overrides: store.overrides });
      await index.put({ id: "a" });
      store.ignores = true;
      await stage.clock.sleep(HOUR / 60);
      await expect(index.put({ id: "b" })).rejects.toMatchObject({ code: "unsupported" });
    }),
  );
});

describe("a manifest that a reader would refuse", () => {
  const fields = (prefix, count) =>
    Object.fromEntries(Array.from({ length: count }, (_, i) => [prefix + i, { type: "number" }]));

  test(
    "is not committed when two writers each add 501 fields",
    staged(async (stage) => {
      const indexes = [await stage.open(), await stage.open()];
      const outcomes = await Promise.allSettled(
        indexes.map((index, i) => index.addFields(fields(`f${i}-`, 501))),
      );
      expect(outcomes.flatMap(({ reason }) => reason ?? [])).toMatchObject([
        { code: "invalid_input", message: expect.stringContaining("the limit is 1000") },
      ]);
      await expectSound(stage, []);
    }),
  );

  test(
    "is not committed for any other reason",
    staged(async (stage) => {
      await stage.open();
      const manifestLog = new ManifestLog(new Store(stage.store, new Cache(0), stage.runtime()));
      await manifestLog.open(new Io());
      const sort = [{ field: "none", order: "asc" }] as const;
      await expect(new Committer(manifestLog).commit(new Io(), () => ({ sort }))).rejects.toThrow(
        "no reader could open",
      );
      expect(await stage.names("commits/")).toEqual([]);
    }),
  );

  test(
    "for its number of fields opens all the same, and takes writes but no more fields",
    staged(async (stage) => {
      await (await stage.open()).put({ id: "a" });
      const manifest = await newestManifest(stage.store);
      await forgeManifest(stage.store, {
        ...manifest,
        fields: { ...manifest.fields, ...fields("f", 1002) },
      });
      const index = await stage.open();
      await index.put({ id: "b", f1001: 7 });
      expect(await index.count("f1001:7")).toBe(1);
      await expect(index.addFields({ more: "text" })).rejects.toThrow("the limit is 1000");
      await index.restore(1);
      await index.restore(3);
      await expectSound(stage, ["a", "b"]);
    }),
  );
});
