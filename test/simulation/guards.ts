import { expect } from "vitest";
import { describeFailure, runSeeds, seedRange } from "./run.mjs";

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

export async function expectSeedsToFail(without) {
  const { failures } = await runSeeds(seedRange(1, BASIC_GUARDS.includes(without) ? 500 : 2000), {
    without,
    maxFailures: 50,
    stopAt: SYMPTOMS[without],
  });
  const failure = failures.find(({ problem }) => SYMPTOMS[without].test(problem));
  expect(failure, failures.map(describeFailure).join("\n")).toBeDefined();
  expect(describeFailure(failure)).toContain(`node scripts/simulate.mjs ${failure.seed}`);
}
