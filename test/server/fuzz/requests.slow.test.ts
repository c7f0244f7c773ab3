import { expect, test } from "vitest";
import { faultsOf, fuzzRequests } from "./run.mjs";

// scripts/fuzz-requests.mjs runs many more, and checks how late the answers are too.
test("requests of every shape leave a server with a small heap alive", async () => {
  const settings = { count: 600, docs: 60_000, heapMb: 256, concurrency: 8 };
  const { outcomes, alive, held, log } = await fuzzRequests(settings);
  expect(faultsOf(outcomes), log).toEqual([]);
  expect({ alive, held, sent: outcomes.length }).toEqual({ alive: true, held: 0, sent: 600 });
  expect(outcomes.map(({ status }) => status)).toEqual(expect.arrayContaining([200, 400, 413]));
});
