import { afterEach, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { FRAME_BYTES } from "../../src/store/frames.js";
import { LARGE, setThresholds } from "../segment/layouts.js";
import { seeded } from "../support/random.js";
import { runCapped } from "./run.mjs";
import { newestManifest, open, replaceFile } from "./support.js";

test("a flipped bit or a cut file gives the right answer or a corruption error, and the check names it", async () => {
  const { failures, outcomes } = await runCapped("flip", [67]);
  expect(failures).toEqual([]);
  const kinds = [
    "del refused",
    "json answered",
    "json refused",
    "seg refused",
    "tokens answered",
    "upd refused",
  ];
  expect(Object.keys(outcomes).sort()).toEqual(kinds);
});

test("hostile manifests and segments with sound checksums never crash, hang or ask for much memory", async () => {
  const { failures, outcomes } = await runCapped("fuzz", [1, 48]);
  expect(failures, "to see one again: node scripts/fuzz.mjs SEED").toEqual([]);
  for (const outcome of ["refused", "answered", "answered, and found by the check"]) {
    expect(outcomes[outcome], outcome).toBeGreaterThan(2);
  }
});

test("nor do hostile segments in the large layout", async () => {
  const { failures, outcomes } = await runCapped("fuzz", [101, 20, "large"]);
  expect(failures).toEqual([]);
  expect(outcomes.refused).toBeGreaterThan(2);
});

afterEach(() => setThresholds());

test.each([
  ["small", {}, "fast"],
  ["large", LARGE, "best"],
])(
  "in a %s segment that is read in ranges, damage to any block fails the reads that need it and no others",
  async (_, thresholds, compression) => {
    setThresholds(thresholds);
    const random = seeded(1);
    const directory = new MemoryDirectory();
    const sound = await open(directory, { schema: { body: "text" }, compression });
    await sound.put(
      random.times(500, (id) => ({
        id,
        body: random.times(30, () => random.word(9000)).join(" "),
      })),
    );
    const ask = async (index, query) => (await index.search(query, { limit: 2 })).hits;
    const queries = ["w1", '"w1 w2"', "wz", "id:499"];
    const truths = await Promise.all(queries.map((query) => ask(sound, query)));
    const { name } = (await newestManifest(directory)).segments[0].file;
    const bytes = await directory.read(name);
    const counts = { answered: 0, refused: 0 };
    for (let start = 0; start < bytes.length; start += FRAME_BYTES) {
      const misplaced = bytes.slice();
      misplaced.copyWithin(
        start,
        start === 0 ? FRAME_BYTES : start - FRAME_BYTES,
        start || 2 * FRAME_BYTES,
      );
      for (const damaged of [
        bytes.with(start, bytes[start] ^ 1),
        misplaced,
        bytes.subarray(0, start),
      ]) {
        await replaceFile(directory, name, damaged);
        const index = await open(directory);
        for (const [i, query] of queries.entries()) {
          const answer = await ask(index, query).catch(({ code, file }) => `${code} ${file}`);
          const refused = typeof answer === "string";
          expect(answer).toEqual(refused ? `corrupt ${name}` : truths[i]);
          counts[refused ? "refused" : "answered"]++;
        }
      }
    }
    expect(Math.min(counts.answered, counts.refused)).toBeGreaterThan(30);
  },
);
