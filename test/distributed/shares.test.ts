import { expect, test } from "vitest";
import { sharesOf } from "../../src/distributed/shares.js";
import { seeded } from "../support/random.js";

const SLOTS = ["a", "b", "c", "d"];
const random = seeded(1);
const segments = random.times(60, (i) => ({ name: `data/${i}.seg`, size: random.int(1, 1000) }));
const slotsOf = (shares) =>
  segments.map((_, leaf) => shares.find(({ leaves }) => leaves.includes(leaf)).slot);

test("every segment is in one share, and no share is much above the average", () => {
  const shares = sharesOf(segments, SLOTS);
  const all = shares.flatMap(({ leaves }) => leaves).sort((a, b) => a - b);
  expect(all).toEqual([...segments.keys()]);
  const sizeOf = (leaves) => leaves.reduce((sum, leaf) => sum + segments[leaf].size, 0);
  for (const { leaves } of shares) expect(sizeOf(leaves)).toBeLessThan((1.11 * sizeOf(all)) / 4);
});

test("most segments stay with their worker when a segment or a worker is added", () => {
  const before = slotsOf(sharesOf(segments, SLOTS));
  const moved = (shares) => slotsOf(shares).filter((slot, leaf) => slot !== before[leaf]).length;
  expect(moved(sharesOf([...segments, { name: "data/new.seg", size: 20 }], SLOTS))).toBeLessThan(4);
  expect(moved(sharesOf(segments, [...SLOTS, "e"]))).toBeLessThan(segments.length / 2);
});
