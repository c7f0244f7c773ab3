import { once } from "node:events";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolder } from "../../support/helpers.js";

const ROUNDS = 600;

test("any text is searched or refused at a place, and a search box refuses none", async () => {
  const outfile = join(scratchFolder(), "worker.mjs");
  const entryPoints = [fileURLToPath(new URL("fuzz-worker.ts", import.meta.url))];
  await build({ entryPoints, outfile, bundle: true, format: "esm", platform: "node" });
  const worker = new Worker(outfile, {
    workerData: {
      seed: 1,
      rounds: ROUNDS,
      library: new URL("../../../dist/index.js", import.meta.url).href,
    },
    resourceLimits: { maxOldGenerationSizeMb: 128 },
  });
  // The test's own timeout is the cap on time: it ends a worker that never comes back.
  onTestFinished(() => worker.terminate());
  const [{ accepted, refused, faults }] = await once(worker, "message");
  expect(faults.slice(0, 5)).toEqual([]);
  expect(Math.min(accepted, refused)).toBeGreaterThan(ROUNDS / 10);
});
