import { expect, test } from "vitest";
import { idGenerator } from "../../src/writer/generated-ids.js";
import { seeded } from "../support/random.js";
import { range } from "./support.js";

test("generated ids stay distinct and of one length while the clock stands still", () => {
  const ids = range(70_000, idGenerator({ now: () => 1, random: seeded(1).next }));
  expect(new Set(ids).size).toBe(ids.length);
  expect(ids.filter((id) => !/^[0-9a-f]{24}$/.test(id))).toEqual([]);
});

test("copies of a frozen process generate different ids once they are resumed", () => {
  const resumed = (seed) => {
    const runtime = { now: () => 1, random: seeded(0).next };
    const generate = idGenerator(runtime);
    generate();
    Object.assign(runtime, { now: () => 2, random: seeded(seed).next });
    return generate();
  };
  expect(resumed(1)).not.toBe(resumed(2));
});
