// Bundles the library and the command into dist/, so that a process starts from a few files, and
// writes the types.
import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { buildBrowser } from "./build-browser.mjs";
import { licencesOf } from "./licences.mjs";
import { buildPage } from "./page.mjs";
import { buildWasm } from "./wasm.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));
const ENGINE = "src/index.ts";
/** The dependencies that the command holds a copy of, beside its argument parser. */
const CARRIED =
  /^(@aws-sdk\/|@smithy\/|@azure\/storage|p-limit$|https?-proxy-agent$|proxy-from-env$)/;
const SETTINGS = {
  absWorkingDir: root,
  bundle: true,
  packages: "external",
  format: "esm",
  platform: "node",
  outdir: "dist",
};

const { exports, dependencies, peerDependencies } = JSON.parse(
  readFileSync(join(root, "package.json"), "utf8"),
);
const entryPoints = Object.values(exports)
  .filter((entry) => entry.types && !entry.default.startsWith("./dist/browser/"))
  .map((entry) => ({
    in: entry.types.replace("./dist/types/", "").replace(/\.d\.ts$/, ".ts"),
    out: entry.default.replace("./dist/", "").replace(/\.js$/, ""),
  }));

/**
 * esbuild makes a chunk for each set of entry points that reaches a module, which would cut the
 * engine into a dozen files, and each file adds to the time that a process takes to start. This
 * lets every entry point reach all of it.
 */
async function engineInOneChunk() {
  const { inputs } = (
    await build({ ...SETTINGS, entryPoints: [ENGINE], metafile: true, write: false })
  ).metafile;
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
        paths.has(path) || relative(root, path).includes("node_modules")
          ? undefined
          : { contents: reach(path), loader: "ts" },
      ),
  };
}

/**
 * The library reaches the stores that need Node through the package's `imports`, so that a bundler
 * for a browser or a Worker leaves them out without being told to.
 */
const nodeStoresByCondition = {
  name: "node stores by condition",
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\.\/location\.node\.js$/ }, () => ({
      path: "#node-stores",
      external: true,
    })),
};

await buildWasm();
rmSync(join(root, "dist"), { recursive: true, force: true });
const output = {
  ...SETTINGS,
  define: await buildPage(),
  plugins: [await engineInOneChunk()],
  splitting: true,
  target: "node20",
  // Names stay, for stack traces.
  minifyWhitespace: true,
  // A bundle's constants become variables, which V8 must load each time. This puts their values in.
  minifySyntax: true,
  lineLimit: 200,
  logLevel: "warning",
  logOverride: { "ignored-bare-import": "silent" },
};
await buildBrowser(root);
await build({
  ...output,
  plugins: [...output.plugins, nodeStoresByCondition],
  entryPoints: [
    ...entryPoints,
    { in: "src/location.node.ts", out: "node-stores" },
    { in: "src/location.portable.ts", out: "no-node-stores" },
    // The pool of threads looks for this file beside its own chunk.
    { in: "src/threads/worker.ts", out: "chunks/thread-worker" },
  ],
  chunkNames: "chunks/[name]-[hash]",
  sourcemap: true,
});

// The library uses the packages that are installed beside it. The command shares nothing with an
// application, so it carries the parts of the SDKs that it needs: each is hundreds of files, which
// take longer to load than a search.
const command = await build({
  ...output,
  entryPoints: {
    cli: "src/cli/main.ts",
    "command/engine": ENGINE,
    "command/thread-worker": "src/ingest/parallel/worker.ts",
  },
  chunkNames: "command/[name]-[hash]",
  packages: "bundle",
  mainFields: ["module", "main"],
  conditions: ["module"],
  external: Object.keys({ ...dependencies, ...peerDependencies }).filter(
    (name) => !CARRIED.test(name),
  ),
  // The CommonJS packages among them reach Node's own modules through this.
  banner: {
    js: 'import{createRequire as makeRequire}from"node:module";const require=makeRequire(import.meta.url);',
  },
  // The command prints no stack trace.
  minify: true,
  // Azure's SDK asks of every body whether it is a form, and the question makes Node load its whole
  // fetch library.
  define: { ...output.define, FormData: "undefined" },
  metafile: true,
});
writeFileSync(join(root, "dist/command/LICENSES.txt"), licencesOf(root, command.metafile));
copyFileSync(join(root, "NOTICE"), join(root, "dist/NOTICE"));

const tsc = join(
  dirname(createRequire(import.meta.url).resolve("typescript/package.json")),
  "bin/tsc",
);
execFileSync(process.execPath, [tsc, "--emitDeclarationOnly"], { cwd: root, stdio: "inherit" });
