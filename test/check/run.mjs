// Runs a worker in a process of its own, with a small heap, and ends it if one case takes too long.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("../..", import.meta.url));
const HEAP_MB = 192;
const CASE_MS = 30_000;

async function watch(child) {
  const report = { failures: [], outcomes: undefined };
  let current = "starting";
  const closed = once(child, "close");
  const timer = setTimeout(() => child.kill("SIGKILL"), CASE_MS);
  for await (const line of createInterface(child.stdout)) {
    const { trying = current, failure, outcomes } = JSON.parse(line);
    timer.refresh();
    current = trying;
    if (failure) report.failures.push(failure);
    report.outcomes = outcomes;
  }
  const [code, signal] = await closed;
  clearTimeout(timer);
  if (code !== 0)
    report.failures.push(
      `${current}: ${child.killed ? "it hangs" : `it ends with ${signal ?? code}`}`,
    );
  return report;
}

/** Gives `{ failures, outcomes }`. `worker` is `fuzz` or `flip`. */
export async function runCapped(worker, args) {
  const folder = mkdtempSync(join(tmpdir(), "varve-fuzz-"));
  try {
    const outfile = join(folder, "worker.mjs");
    symlinkSync(join(root, "node_modules"), join(folder, "node_modules"), "junction");
    const entryPoints = [join(root, `test/check/${worker}-worker.ts`)];
    await build({
      entryPoints,
      outfile,
      bundle: true,
      packages: "external",
      format: "esm",
      platform: "node",
    });
    const command = [`--max-old-space-size=${HEAP_MB}`, outfile, ...args.map(String)];
    return await watch(spawn(process.execPath, command, { stdio: ["ignore", "pipe", "inherit"] }));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
