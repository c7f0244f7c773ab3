import { expect } from "vitest";
import { seeded } from "../support/random.js";
import { describeFailure, runSeeds, seedRange } from "./run.mjs";
import { drawSettings } from "./world.js";

/** The guards that `npm test` cuts out. The slow suite has the others. */
export const BASIC_GUARDS = ["read-back", "witness", "sweep-check"];

/** How seeds fail without each guard. */
const SYMPTOMS = {
  "read-back": /applied twice|which is not in the store|a retained commit needs it/,
  witness: /a commit was lost|not in the log/,
  "proposal-once": /applied twice|holds \w+ twice/,
  "proposal-lapse": /applied twice|holds \w+ twice/,
  "proposal-record": /applied twice|holds \w+ twice/,
  withdrawal: /after it was refused/,
  "finish-run": /not what its run has fixed|a run that has holes/,
  "base-stored": /a commit was lost|not in the log/,
  "base-listed": /a commit was lost|not in the log/,
  "sweep-check": /which is not in the store|a retained commit needs it/,
};

function seedsFor(guard) {
  if (BASIC_GUARDS.includes(guard)) return seedRange(1, 500);
  if (!guard.startsWith("base-")) return seedRange(1, 2000);
  // These guards are against operators, whom few seeds have.
  return seedRange(1, 10_000).filter((seed) => drawSettings(seeded(seed)).operator);
}

export async function expectSeedsToFail(without) {
  const { failures } = await runSeeds(seedsFor(without), {
    without,
    maxFailures: 50,
    stopAt: SYMPTOMS[without],
  });
  const failure = failures.find(({ problem }) => SYMPTOMS[without].test(problem));
  expect(failure, failures.map(describeFailure).join("\n")).toBeDefined();
  expect(describeFailure(failure)).toContain(`node scripts/simulate.mjs ${failure.seed}`);
}
