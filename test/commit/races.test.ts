import { describe, expect, test } from "vitest";
import { idsIn, isManifest, staged } from "./stage.js";

/**
 * Runs `work` beside a writer that commits as fast as it can, and says how many commits that one
 * made meanwhile.
 */
async function besideTightLoop(stage, work) {
  const fast = await stage.open({}, { latencyMs: 5 });
  let [commits, going] = [0, true];
  const loop = (async () => {
    for (; going && commits < 600; commits++)
      await fast.put({ id: `fast${commits % 20}`, body: "fast" });
  })();
  await stage.clock.sleep(100);
  await work().finally(() => {
    going = false;
  });
  await loop;
  return commits;
}

describe("beside a writer in a tight loop", () => {
  const calls = {
    "a put that replaces": (index) => index.put({ id: "fast3", body: "slow" }),
    "a delete by query": (index) => index.deleteByQuery("fast"),
    "a tag": (index) => index.tag("here"),
    "a collection that keeps nothing": (index) => index.gc({ keep: 0 }),
    "the refusal of a call": (index) =>
      expect(index.untag("none")).rejects.toMatchObject({ code: "not_found" }),
    "a conditional commit": (index) =>
      expect(index.put({ id: "x" }, { ifGeneration: 1 })).rejects.toMatchObject({
        code: "conflict",
      }),
    "a snapshot": (index) => index.snapshot(),
  };
  test.each(Object.keys(calls))(
    "%s gets through from five times as far away",
    staged(async (stage, name) => {
      const slow = await stage.open({}, { latencyMs: 25 });
      expect(await besideTightLoop(stage, () => calls[name](slow))).toBeLessThan(300);
      expect(await stage.names("turns/")).toEqual([]);
    }),
  );

  test(
    "a writer that dies with a turn holds the other up once, and a collection removes the turn",
    staged(async (stage) => {
      const dying = (connection) => ({
        async create(name, ...rest) {
          await connection.create(name, ...rest);
          if (name.startsWith("turns/")) connection.crash();
        },
      });
      const slow = await stage.open({}, { latencyMs: 25, overrides: dying });
      await besideTightLoop(stage, () =>
        expect(slow.deleteByQuery("fast")).rejects.toThrow("crashed"),
      );
      expect(await stage.names("turns/")).toHaveLength(1);
      const other = await stage.open();
      const puts = async () => {
        for (let i = 0; i < 100; i++) await other.put({ id: "other" });
      };
      expect(await stage.time(puts)).toBeLessThan(10_000);
      await other.gc();
      expect(await stage.names("turns/")).toEqual([]);
    }),
  );
});

test(
  "thirty processes that commit at the same instant all succeed, and each uploads its documents once",
  staged(async (stage) => {
    const uploads = Array(30).fill(0);
    const counting = (i) => (inner) => ({
      upload(name, ...rest) {
        if (name.endsWith(".seg")) uploads[i]++;
        return inner.upload(name, ...rest);
      },
    });
    await stage.open();
    const indexes = await Promise.all(
      uploads.map((_, i) => stage.open({}, { overrides: counting(i) })),
    );
    const results = await Promise.all(
      indexes.map((index, i) => index.put({ id: `d${i}`, body: "text" })),
    );
    expect(results.map(({ added }) => added)).toEqual(Array(30).fill(1));
    expect(await indexes[0].count()).toBe(30);
    // The second is the result of a merge, which a commit may bring along.
    expect(Math.max(...uploads)).toBeLessThanOrEqual(2);
  }),
);

test(
  "two puts of one id leave the document of the later commit",
  staged(async (stage) => {
    const indexes = [await stage.open(), await stage.open()];
    const [a, b] = await Promise.all(
      indexes.map((index, i) => index.put({ id: "same", body: `from ${i}` })),
    );
    expect(await idsIn(indexes[0])).toEqual(["same"]);
    expect((await indexes[0].get("same")).body).toBe(
      a.generation > b.generation ? "from 0" : "from 1",
    );
  }),
);

async function mergeHeldUp(stage) {
  const index = await stage.open();
  for (const id of ["a", "b", "c"]) await index.put([{ id }, { id: `${id}2` }]);
  const gate = stage.gate("create", isManifest);
  const merging = (await stage.open({}, gate)).merge();
  await gate.reached;
  return { index, finish: () => Promise.all([gate.release(), merging]) };
}

test(
  "a delete that races a merge stays deleted",
  staged(async (stage) => {
    const { index, finish } = await mergeHeldUp(stage);
    await index.delete("b");
    await finish();
    expect(await idsIn(index)).toEqual(["a", "a2", "b2", "c", "c2"]);
    expect((await index.info()).segments).toHaveLength(1);
  }),
);

test(
  "two merges of the same segments duplicate nothing",
  staged(async (stage) => {
    const { index, finish } = await mergeHeldUp(stage);
    await index.merge();
    await finish();
    expect(await idsIn(index)).toEqual(["a", "a2", "b", "b2", "c", "c2"]);
  }),
);

test(
  "of two commits that are conditional on one generation, one applies",
  staged(async (stage) => {
    const indexes = [await stage.open(), await stage.open()];
    const outcomes = await Promise.allSettled(
      indexes.map((index, i) => index.put({ id: `${i}` }, { ifGeneration: 1 })),
    );
    expect(outcomes.map(({ value, reason }) => value?.generation ?? reason.code).sort()).toEqual([
      2,
      "conflict",
    ]);
    expect(await indexes[0].count()).toBe(1);
  }),
);

test(
  "puts of one process that run at the same time share commits, and a bad one fails alone",
  staged(async (stage) => {
    const index = await stage.open();
    const put = async (i) => {
      await stage.clock.sleep(i / 5);
      return index.put({ id: `d${i}`, group: i === 50 ? { not: "a keyword" } : "fine" });
    };
    const outcomes = await Promise.allSettled(Array.from({ length: 100 }, (_, i) => put(i)));
    expect(outcomes.flatMap(({ reason }, i) => (reason ? [[i, reason.code]] : []))).toEqual([
      [50, "invalid_input"],
    ]);
    expect(await index.info()).toMatchObject({ documents: 99 });
    expect((await index.info()).generation).toBeLessThanOrEqual(4);
  }),
);

test(
  "processes that create the index at the same time end up with one",
  staged(async (stage) => {
    const indexes = await Promise.all([0, 1, 2, 3].map(() => stage.open()));
    await Promise.all(indexes.map((index, i) => index.put({ id: `${i}` })));
    expect(await idsIn(indexes[0])).toEqual(["0", "1", "2", "3"]);
    expect(await stage.names("tokens/")).toHaveLength(1);
  }),
);

test(
  "a creator whose probe every gc deletes does not take the store for one without conditions",
  staged(async (stage) => {
    const overrides = (inner) => ({
      async create(name, ...rest) {
        await inner.create(name, ...rest);
        if (!name.endsWith(".tmp")) return;
        await (await stage.open()).gc({ keep: 0 });
        expect(await stage.names(name)).toEqual([]);
      },
    });
    const late = await stage.open({}, { overrides });
    expect(await late.put({ id: "a" })).toMatchObject({ added: 1 });
  }),
);
