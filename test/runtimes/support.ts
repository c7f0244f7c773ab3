import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { Miniflare } from "miniflare";
import { onTestFinished } from "vitest";
import { scratchFolder } from "../support/helpers.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** A project with the built package installed, whose main.js is `source`. */
export function project(source) {
  const folder = scratchFolder();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/varve"));
  writeFileSync(join(folder, "main.js"), source);
  return folder;
}

/**
 * Bundles a Worker with the conditions that Wrangler sets, and runs it in workerd, without Node's
 * modules.
 */
export async function startWorker(source, bindings = {}) {
  const { outputFiles } = await build({
    entryPoints: [join(project(source), "main.js")],
    bundle: true,
    format: "esm",
    conditions: ["workerd", "worker", "browser"],
    write: false,
    logLevel: "silent",
  });
  const log = [];
  const worker = new Miniflare({
    host: "127.0.0.1",
    port: 0,
    cf: false,
    telemetry: { enabled: false },
    compatibilityDate: "2025-01-01",
    modules: [{ type: "ESModule", path: "worker.js", contents: outputFiles[0].text }],
    r2Buckets: ["BUCKET"],
    bindings,
    handleRuntimeStdio: (...streams) =>
      streams.map((stream) => stream.on("data", (chunk) => log.push(String(chunk)))),
  });
  onTestFinished(() => worker.dispose());
  const { origin } = await worker.ready;
  return { origin, log };
}
