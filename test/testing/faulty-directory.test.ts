import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { FaultyDirectory } from "../../src/testing/faulty-directory.js";
import { staged } from "../commit/stage.js";
import { all } from "../support/helpers.js";

const BYTES = new Uint8Array([1, 2, 3, 4]);
const UNAVAILABLE = { code: "unavailable" };

test.each([
  ["lostAnswer", ["a"], ["a"]],
  ["lateWrite", [], ["a"]],
  ["throttle", [], []],
  ["diskFull", [], []],
])(
  "a create that meets %s fails, and the store holds %j at once and %j in the end",
  staged(async (stage, fault, atOnce, inTheEnd) => {
    const { connection } = stage.connect({ faults: { [fault]: 1 }, latencyMs: 0 });
    await expect(connection.create("a", BYTES)).rejects.toMatchObject(UNAVAILABLE);
    expect(await stage.names()).toEqual(atOnce);
    await connection.settled();
    expect(await stage.names()).toEqual(inTheEnd);
    expect(connection.injected[fault]).toBe(1);
  }),
);

test(
  "a lagging store hides another connection's writes for a while, and no longer",
  staged(async (stage) => {
    const writer = stage.connect({ latencyMs: 0 }).connection;
    const reader = writer.connect({ faults: { staleListing: 1, cachedNotFound: 1 } });
    await writer.create("old", BYTES);
    await stage.clock.sleep(101);
    await writer.create("new", BYTES);
    await writer.delete(["old"]);
    expect(await all(reader.list(""))).toEqual(["old"]);
    await expect(reader.read("new")).rejects.toMatchObject({ code: "not_found" });
    await stage.clock.sleep(101);
    expect(await all(reader.list(""))).toEqual(["new"]);
    expect(await reader.read("new")).toEqual(BYTES);
  }),
);

test("a crash ends one connection for good, and leaves the others", async () => {
  const first = new FaultyDirectory(new MemoryDirectory());
  const second = first.connect();
  first.crash();
  await expect(first.create("a", BYTES)).rejects.toThrow("crashed");
  expect([first.crashed, second.crashed, await all(second.list(""))]).toEqual([true, false, []]);
});

test("the seed decides which reads are short", async () => {
  const lengths = async (seed) => {
    const directory = new FaultyDirectory(new MemoryDirectory(), {
      seed,
      faults: { shortRead: 0.5 },
    });
    await directory.create("a", BYTES);
    return (await Promise.all(Array.from({ length: 40 }, () => directory.read("a")))).map(
      ({ length }) => length,
    );
  };
  expect(await lengths(1)).toEqual(await lengths(1));
  expect(await lengths(1)).not.toEqual(await lengths(2));
});

test("an unknown fault or an impossible chance is refused", () => {
  const make = (faults) => () => new FaultyDirectory(new MemoryDirectory(), { faults });
  expect(make({ gremlins: 1 })).toThrow('unknown option "gremlins"');
  expect(make({ crash: 2 })).toThrow("a chance from 0 to 1");
});
