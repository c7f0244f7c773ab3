import { expect, test } from "vitest";
import { addKey, findKey } from "../../src/commit/keys.js";
import { Io } from "../../src/store/io.js";
import { seeded } from "../support/random.js";
import { DAY, HOUR, staged } from "./stage.js";

const keyed = (index, i) =>
  index.put({ id: "counter", body: `event ${i}` }, { idempotencyKey: `event-${i}` });

test(
  "a retry is recognised hundreds of commits, hours and a collection later, at no cost in rounds or manifest size",
  staged(async (stage) => {
    const index = await stage.open({ autoGc: false }, { latencyMs: 0 });
    const results = [];
    for (let i = 0; i < 400; i++) results.push(await keyed(index, i));
    expect(Math.max(...results.slice(1).map(({ stats }) => stats.rounds))).toBeLessThanOrEqual(4);
    await stage.clock.sleep(5 * HOUR);
    await index.gc({ keep: 0 });
    expect((await stage.store.read((await stage.names("commits/"))[0])).length).toBeLessThan(4500);
    const stored = await stage.names("data/");
    expect(stored.filter((name) => name.endsWith(".key"))).toHaveLength(2);

    const retrying = await stage.open();
    for (const i of [0, 31, 32, 255, 256, 383, 384, 399]) {
      expect(await keyed(retrying, i)).toMatchObject({
        applied: false,
        generation: results[i].generation,
      });
    }
    expect((await retrying.get("counter")).body).toBe("event 399");
    expect(await stage.names("data/")).toEqual(stored);
    expect(await keyed(retrying, 400)).toMatchObject({ applied: true });
  }),
);

test(
  "a retry of a conditional commit is answered by its key, although the condition no longer holds",
  staged(async (stage) => {
    const index = await stage.open({}, { latencyMs: 0 });
    const first = () => index.put({ id: "a" }, { idempotencyKey: "once", ifGeneration: 1 });
    await first();
    for (let i = 0; i < 40; i++) await keyed(index, i);
    expect(await first()).toMatchObject({ applied: false, generation: 2 });
  }),
);

test(
  "keys are kept for a week, and then forgotten",
  staged(async (stage) => {
    const index = await stage.open({ autoGc: false }, { latencyMs: 0 });
    for (let i = 0; i < 129; i++) await keyed(index, i);
    await stage.clock.sleep(6.9 * DAY);
    for (let i = 129; i < 161; i++) await keyed(index, i);
    expect(await keyed(index, 0)).toMatchObject({ applied: false });
    await stage.clock.sleep(0.2 * DAY);
    for (let i = 161; i < 193; i++) await keyed(index, i);
    expect(await keyed(index, 130)).toMatchObject({ applied: false });
    expect(await keyed(index, 0)).toMatchObject({ applied: true });
  }),
);

test(
  "among 40,000 keys, each is found in one round that reads a few blocks",
  staged(async (stage) => {
    const { manifestLog } = (await stage.open({ cacheMb: 0 }, { latencyMs: 0 })).readers;
    const random = seeded(1);
    const newHash = () => btoa(String.fromCharCode(...random.times(15, () => random.int(0, 255))));
    const keys = random.times(40_000, (i) => [newHash(), 2 ** 32 + i]);
    let base = manifestLog.latest;
    for (let at = 0; at < keys.length; at += 10_000) {
      base = {
        ...base,
        ...(await addKey(
          manifestLog,
          { ...base, keys: keys.slice(at, at + 10_000) },
          newHash(),
          new Io(),
        )),
      };
    }
    expect(base.keyFiles).toHaveLength(1);
    const byHash = keys.toSorted(([a], [b]) => (atob(a) < atob(b) ? -1 : 1));
    for (const [hash, generation] of [
      byHash[0],
      byHash.at(-1),
      ...keys.filter((_, i) => i % 50 === 0),
      [newHash()],
    ]) {
      const io = new Io();
      expect(await findKey(manifestLog, base, hash, io)).toBe(generation);
      expect(io.stats.requests).toBe(1);
      expect(io.stats.bytes).toBeLessThanOrEqual(20_480);
    }
  }),
);

test(
  "a million keys push the oldest file out",
  staged(async (stage) => {
    const { manifestLog } = (await stage.open()).readers;
    const full = (name) => ({
      file: { name, id: name, length: 2 ** 17 * 21, checksum: "" },
      spread: 0,
      time: manifestLog.latest.written,
    });
    const keyFiles = Array.from({ length: 9 }, (_, i) => full(`data/${i}`));
    const keys = Array.from({ length: 32 }, (_, i) => [btoa(`${i}`.padStart(15)), 1]);
    const next = await addKey(
      manifestLog,
      { ...manifestLog.latest, keys, keyFiles },
      keys[0][0],
      new Io(),
    );
    expect(next.keyFiles.slice(0, -1)).toEqual(keyFiles.slice(1));
  }),
);
