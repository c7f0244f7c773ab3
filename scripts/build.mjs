// Bundles each entry point of package.json into dist/, so that a process starts from a few files, and writes the types.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { buildPage } from "./page.mjs";
import { buildWasm } from "./wasm.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));
const ENGINE = "src/index.ts";
const SETTINGS = {
  absWorkingDir: root,
  bundle: true,
  packages: "external",
  format: "esm",
  platform: "node",
  outdir: "dist",
};

const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const entryPoints = Object.values(exports)
  .filter((entry) => entry.types)
  .map((entry) => ({
    in: entry.types.replace("./dist/types/", "").replace(/\.d\.ts$/, ".ts"),
    out: entry.default.replace("./dist/", "").replace(/\.js$/, ""),
  }));

/**
 * esbuild makes a chunk for each set of entry points that reaches a module, which would cut the engine into a dozen
 * files, and each file adds to the time that a process takes to start. This lets every entry point reach all of it.
 */
async function engineInOneChunk() {
  const { inputs } = (await build({ ...SETTINGS, entryPoints: [ENGINE], metafile: true, write: false })).metafile;
  const engine = new Set([ENGINE]);
  for (const file of engine) {
    for (const { path, kind, external } of inputs[file].imports)
      if (kind === "import-statement" && !external) engine.add(path);
  }
  const paths = new Set([...engine].map((file) => join(root, file)));
  const reach = (path) =>
    `${readFileSync(path, "utf8")}\nimport ${JSON.stringify(`./${relative(dirname(path), join(root, ENGINE))}`)};`;
  return {
    name: "engine in one chunk",
    setup: (bundler) =>
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        paths.has(path) ? undefined : { contents: reach(path), loader: "ts" },
      ),
  };
}

await buildWasm();
rmSync(join(root, "dist"), { recursive: true, force: true });
await build({
  ...SETTINGS,
  entryPoints: [...entryPoints, { in: "src/cli/main.ts", out: "cli" }],
  chunkNames: "chunks/[name]-[hash]",
  define: await buildPage(),
  plugins: [await engineInOneChunk()],
  splitting: true,
  target: "node20",
  // Names stay, for stack traces.
  minifyWhitespace: true,
  lineLimit: 200,
  sourcemap: true,
  logLevel: "warning",
  logOverride: { "ignored-bare-import": "silent" },
});
const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin/tsc");
execFileSync(process.execPath, [tsc, "--emitDeclarationOnly"], { cwd: root, stdio: "inherit" });
