// Bundles each entry point of package.json into dist/, so that a process starts from a few files, and writes the types.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { buildPage } from "./page.mjs";
import { buildWasm } from "./wasm.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));
const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const entryPoints = Object.values(exports)
  .filter((entry) => entry.types)
  .map((entry) => ({
    in: entry.types.replace("./dist/types/", "").replace(/\.d\.ts$/, ".ts"),
    out: entry.default.replace("./dist/", "").replace(/\.js$/, ""),
  }))
  .filter((entry) => existsSync(join(root, entry.in)));

await buildWasm();
rmSync(join(root, "dist"), { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints: [...entryPoints, { in: "src/cli/main.ts", out: "cli" }],
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  define: await buildPage(),
  splitting: true,
  packages: "external",
  format: "esm",
  platform: "node",
  target: "node20",
  sourcemap: true,
  logLevel: "warning",
});
const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin/tsc");
execFileSync(process.execPath, [tsc, "--emitDeclarationOnly"], { cwd: root, stdio: "inherit" });
