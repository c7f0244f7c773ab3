import { expect, test } from "vitest";
import { NO_FAULTS } from "../../src/testing/faults.js";
import { BASIC_GUARDS, expectSeedsToFail } from "./guards.js";
import { describeFailure, runSeeds, seedRange } from "./run.mjs";

test("500 seeds lose no commit, double none, change no snapshot and leave no orphan", async () => {
  const { ran, failures, counts } = await runSeeds(seedRange(1, 500));
  expect(failures.map(describeFailure)).toEqual([]);
  expect(ran).toBe(500);
  // A simulation in which nothing happens would pass too.
  const faults = Object.keys(NO_FAULTS).map((fault) => `faults: ${fault}`);
  const each = (heading, names) => names.split(" ").map((name) => `${heading}: ${name}`);
  const expected = [
    ...faults,
    "faults: backup restored",
    "faults: backup copied over",
    "faults: old manifests deleted",
    "faults: newest manifests deleted",
    ...each("commits", "write merge tag restore replace schema"),
    ...each(
      "edits",
      "put delete deleteByQuery deleteDocuments undelete undeleteByQuery update updateByQuery addIndexes",
    ),
    ...each("readers", "near-real-time multi filter parallel"),
    ...each("reads", "export text keyword get sorted nearest"),
    ...each("errors", "unknown_outcome expired conflict"),
    ...[
      "manifests under a freed name",
      "takeovers",
      "runs",
      "crowds of 20 or more",
      "leaders replaced",
      "writers frozen after a proposal",
      "records cut short",
      "proposals: applied",
      "proposals: declined",
      "claims: gc",
      "claims: merge",
      "checks",
      "commits replicated",
      "reads of a replica",
      "promotions",
    ],
  ];
  expect(expected.filter((what) => !(counts[what] >= 2))).toEqual([]);
}, 300_000);

test("one seed gives one run, whatever ran before it and in whichever thread", async () => {
  const seeds = seedRange(1, 20);
  const digests = async (order) => {
    const { runs } = await runSeeds(order, { keepTraces: true });
    return Object.fromEntries(runs.map(({ seed, digest }) => [seed, digest]));
  };
  const first = await digests(seeds);
  expect(await digests(seeds.toReversed())).toEqual(first);
  expect(new Set(Object.values(first)).size).toBe(seeds.length);
});

test.each(BASIC_GUARDS)("without the guard %s, seeds fail and are named", expectSeedsToFail);
