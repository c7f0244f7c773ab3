// Bundles the simulation with the engine's source, and runs seeds in worker threads. The bundle is
// several times faster than a test runner's modules, and a guard can be cut out of it, so the
// engine needs no switch for that.
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { build } from "esbuild";

const root = fileURLToPath(new URL("../..", import.meta.url));

/**
 * How to remove each guard of the commit protocol: a file, the text to find in it, and what takes
 * its place.
 */
export const GUARDS = {
  "read-back": [
    "src/commit/committer.ts",
    "const owner = created ?",
    "if (!created) return false; const owner = created ?",
  ],
  witness: [
    "src/commit/manifest-log.ts",
    "(await this.store.readIfPresent(manifest.witness, io)) !== undefined",
    "true",
  ],
  "sweep-check": ["src/commit/layout.ts", " && parsed.epoch > base.swept", ""],
  "proposal-once": [
    "src/commit/proposals.ts",
    'fateOf(proposal, base).is === "pending"',
    '["pending", "applied"].includes(fateOf(proposal, base).is)',
  ],
  "proposal-lapse": [
    "src/commit/proposals.ts",
    'fateOf(proposal, base).is === "pending"',
    '["pending", "lapsed"].includes(fateOf(proposal, base).is)',
  ],
  "proposal-record": [
    "src/commit/proposals.ts",
    "after < Math.max(forgotten, head.sequence - RECORD_MANIFESTS)",
    "false",
  ],
  withdrawal: [
    "src/writer/shared-commits.ts",
    "settled = await proposal.withdraw(io)",
    "this.pending = undefined; throw error; settled = await proposal.withdraw(io)",
  ],
  "finish-run": ["src/commit/committer.ts", "if (base.run) {", "if (false) {"],
  "base-stored": ["src/commit/manifest-log.ts", "!verify || this.isStored(manifest, io)", "true"],
  "base-listed": [
    "src/commit/manifest-log.ts",
    "verify && this.isListingDue(manifest, at)",
    "false",
  ],
};

/**
 * Lets a seed make its tiny files count as large, which are streamed, merged behind the commits and
 * replicated in turns, and make a few proposals fill the record.
 */
const SCALE_DOWN = [
  [
    "src/commit/proposals.ts",
    "const RECORD_PROPOSALS =",
    "globalThis.setRecordProposals = (count) => { RECORD_PROPOSALS = count; };\nlet RECORD_PROPOSALS =",
  ],
  ["src/replication/replicator.ts", "const SHORTEST_RUN = 3;", "const SHORTEST_RUN = 2;"],
  [
    "src/writer/staging.ts",
    "export const HOLD_BYTES =",
    "globalThis.setHoldBytes = (bytes) => { HOLD_BYTES = bytes; };\nexport let HOLD_BYTES =",
  ],
  [
    "src/replication/staging.ts",
    "const LARGE_FILE_BYTES = RANGE_BYTES / 2;",
    'import { HOLD_BYTES as LARGE_FILE_BYTES } from "../writer/staging.js";',
  ],
];

function patching(patches) {
  const sources = new Map();
  for (const [file, found, replacement] of patches) {
    const path = join(root, file);
    const source = sources.get(path) ?? readFileSync(path, "utf8");
    if (source.split(found).length !== 2)
      throw new Error(`${file} must hold this text once: ${found}`);
    sources.set(path, source.replace(found, replacement));
  }
  const load = ({ path }) =>
    sources.has(path) ? { contents: sources.get(path), loader: "ts" } : undefined;
  return { name: "patches", setup: (bundler) => bundler.onLoad({ filter: /\.ts$/ }, load) };
}

/**
 * Gives `{ ran, counts, failures, runs }`. Each thread stops at `maxFailures`, or at one that
 * matches `stopAt`. `onProgress` is given the same for the seeds so far, and how many of the first
 * `seeds` have all been run.
 */
export async function runSeeds(seeds, settings = {}) {
  const { without = undefined, threads = 1, onProgress = () => {}, ...options } = settings;
  const folder = mkdtempSync(join(tmpdir(), "varve-simulation-"));
  try {
    const outfile = join(folder, "worker.mjs");
    symlinkSync(join(root, "node_modules"), join(folder, "node_modules"), "junction");
    await build({
      entryPoints: [join(root, "test/simulation/worker.ts")],
      outfile,
      bundle: true,
      packages: "external",
      format: "esm",
      platform: "node",
      target: "node20",
      logLevel: "error",
      plugins: [patching([...SCALE_DOWN, ...(without ? [GUARDS[without]] : [])])],
    });
    const total = { ran: 0, counts: {}, failures: [], runs: [] };
    // Thread t takes every seed whose place in the list is t, modulo `threads`.
    const nextPlaces = Array.from({ length: threads }, (_, thread) => thread);
    const share = async (_, thread) => {
      const workerData = {
        maxFailures: 5,
        ...options,
        seeds: seeds.filter((_, i) => i % threads === thread),
      };
      const worker = new Worker(outfile, {
        workerData,
        resourceLimits: { maxYoungGenerationSizeMb: 96 },
      });
      worker.on("message", ({ ran, counts, failures, runs }) => {
        total.ran += ran;
        total.failures.push(...failures);
        total.runs.push(...runs);
        for (const [what, times] of Object.entries(counts))
          total.counts[what] = (total.counts[what] ?? 0) + times;
        nextPlaces[thread] += ran * threads;
        onProgress(total, Math.min(seeds.length, ...nextPlaces));
      });
      const [code] = await once(worker, "exit");
      if (code !== 0) throw new Error(`a thread of the simulation ended with code ${code}`);
    };
    await Promise.all(Array.from({ length: threads }, share));
    return total;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export const seedRange = (first, last) =>
  Array.from({ length: last - first + 1 }, (_, i) => first + i);

export const describeFailure = ({ seed, problem }) =>
  `seed ${seed}: ${problem}\n  to see it again: node scripts/simulate.mjs ${seed} --trace`;
