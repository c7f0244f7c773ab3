import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { UnavailableError } from "../../src/index.js";
import { FaultyDirectory } from "../../src/testing/faulty-directory.js";
import { idsIn, staged } from "../commit/stage.js";
import { openIndex } from "../support/engine.js";
import { all, wrap } from "../support/helpers.js";
import { promote, replicate } from "./engine.js";

/** The mean time that a request takes with the stage's default latency. */
const ROUND_MS = 10;

async function history(stage, commits) {
  const index = await stage.open({}, { latencyMs: 0 });
  for (let i = 0; i < commits; i++) await index.put({ id: `d${i % 5}`, body: `version ${i}` });
  return index;
}

test(
  "a long history is listed and replicated in far fewer rounds than it has commits",
  staged(async (stage) => {
    const source = await history(stage, 600);
    await source.tag("v1", { at: 300 });
    await source.restore(299);
    const distant = await stage.open();
    expect(await stage.time(() => all(distant.log()))).toBeLessThan(30 * ROUND_MS);

    const [target, runtime] = [new MemoryDirectory("replica"), stage.runtime()];
    const to = new FaultyDirectory(target, { runtime, latencyMs: 10 });
    const copy = () => replicate(stage.connect().directory, to, { history: true, runtime });
    expect(await stage.time(copy)).toBeLessThan(200 * ROUND_MS);
    const replica = await openIndex(target, { runtime });
    expect(await all(replica.log())).toEqual(await all(source.log()));
    await replica.gc({ keep: 0 });
    for (const at of ["v1", undefined]) {
      expect((await replica.check({ at })).damage).toEqual([]);
      expect(await all((await replica.snapshot({ at })).export())).toEqual(
        await all((await source.snapshot({ at })).export()),
      );
    }
  }),
);

test.each(["replicate", "promote"])(
  "a run of commits that was stopped halfway can be read, and %s finishes it",
  staged(async (stage, next) => {
    const source = await history(stage, 12);
    const [target, runtime] = [new MemoryDirectory("replica"), stage.runtime()];
    const create = async (name, bytes) => {
      if (/^commits\/\d+[246]-/.test(name)) throw new UnavailableError("the store is down");
      await target.create(name, bytes);
    };
    const stopped = replicate(stage.store, wrap(target, { create }), { history: true, runtime });
    await expect(stopped).rejects.toMatchObject({ code: "unavailable" });

    const replica = await openIndex(target, { runtime, maxStaleness: 0 });
    expect(await all(replica.log())).toEqual((await all(source.log())).slice(1));
    expect((await replica.check()).damage).toEqual([]);
    if (next === "promote") await promote(target, { runtime });
    else await replicate(stage.store, target, { history: true, runtime });
    expect(await all(replica.log())).toEqual(await all(source.log()));
    expect(await idsIn(await replica.snapshot({ at: 3 }))).toEqual(["d0", "d1"]);
    expect(await all(target.list("runs/"))).toEqual([]);
  }),
);
