import { expect, test } from "vitest";
import { NO_FAULTS } from "../../src/testing/faults.js";
import { describeFailure, GUARDS, runSeeds, seedRange } from "./run.mjs";

test("500 seeds lose no commit, double none, change no snapshot and leave no orphan", async () => {
  const { ran, failures, counts } = await runSeeds(seedRange(1, 500));
  expect(failures.map(describeFailure)).toEqual([]);
  expect(ran).toBe(500);
  // A simulation in which nothing happens would pass too.
  const faults = Object.keys(NO_FAULTS).map((fault) => `faults: ${fault}`);
  const commits = ["write", "merge", "tag", "restore", "replace"].map((kind) => `commits: ${kind}`);
  const hazards = ["manifests under a freed name", "errors: unknown_outcome", "errors: expired"];
  for (const what of [...faults, ...commits, ...hazards]) expect(counts[what], what).toBeGreaterThan(10);
}, 300_000);

test("one seed gives one run, whatever ran before it and in whichever thread", async () => {
  const seeds = seedRange(1, 25);
  const digests = async (order) => {
    const { runs } = await runSeeds(order, { keepTraces: true });
    return Object.fromEntries(runs.map(({ seed, digest }) => [seed, digest]));
  };
  const first = await digests(seeds);
  expect(await digests(seeds.toReversed())).toEqual(first);
  expect(new Set(Object.values(first)).size).toBe(seeds.length);
});

const SYMPTOMS = {
  "read-back": /applied twice|which is not in the store|a retained commit needs it/,
  witness: /a commit was lost|not in the chain/,
  "sweep-check": /which is not in the store|a retained commit needs it/,
};

test.each(Object.keys(GUARDS))("without the guard %s, seeds fail and are named", async (without) => {
  const { failures } = await runSeeds(seedRange(1, 500), { without, maxFailures: 5 });
  const failure = failures.find(({ problem }) => SYMPTOMS[without].test(problem));
  expect(failure, failures.map(describeFailure).join("\n")).toBeDefined();
  expect(describeFailure(failure)).toContain(`node scripts/simulate.mjs ${failure.seed}`);
});
