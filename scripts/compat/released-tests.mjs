// Runs the tests of release 0.1.0 against today's code. The tests are left as they were. Only the
// engine beneath them is exchanged: each entry point re-exports today's, and dist/ is today's build.
import { spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { buildSync } from "esbuild";
import { EXPECTED_FAILURES } from "./expected-failures.mjs";
import { checkOutRelease, ROOT } from "./release.mjs";

const from = (path) => JSON.stringify(join(ROOT, path));
const same = (path) => [path, `export * from ${from(path)};`];

/** The modules that a test may import, each with the code that stands in for it. */
const MODULES = new Map([
  [
    // The release had a hidden option `runtime`, by which its tests supply a clock and randomness.
    // They find the names of an index's files through the hidden member `core`.
    "src/index.ts",
    `import * as varve from ${from("src/index.ts")};
    import { openWith } from ${from("src/api/open.ts")};
    import { promoteWith, replicateWith } from ${from("src/api/replicate.ts")};
    import { openDirectory as locate } from ${from("src/location.ts")};
    import { Index } from ${from("src/api/index.ts")};
    export * from ${from("src/index.ts")};
    Object.defineProperty(Index.prototype, "core", {
      get() { return { chain: this.readers.manifestLog }; },
    });
    const rest = ({ runtime, ...options }) => options;
    export const openIndex = (at, options) => options?.runtime
      ? openWith({ locate, runtime: options.runtime }, at, rest(options))
      : varve.openIndex(at, options);
    export const replicate = (from, to, options) => options?.runtime
      ? replicateWith(options.runtime, from, to, rest(options))
      : varve.replicate(from, to, options);
    export const promote = (at, options) => options?.runtime
      ? promoteWith(options.runtime, at, rest(options))
      : varve.promote(at, options);`,
  ],
  ...["src/expert", "src/server", "src/testing"].map((folder) => same(`${folder}/index.ts`)),
  ...["azure", "fs", "memory", "s3"].map((store) => same(`adapters/${store}/index.ts`)),
  // These are not public. The tests' shared set-up uses them for clocks, faults, damaged files
  // and input files, so without them most tests of the public API could not run.
  ...[
    "src/commit/layout.ts",
    "src/commit/manifest.ts",
    "src/commit/manifest-codec.ts",
    "src/ingest/inputs.ts",
    "src/ingest/plan.ts",
    "src/schema/schema.ts",
    "src/server/listen.ts",
    "src/store/frames.ts",
    "src/store/io.ts",
    "src/store/names.ts",
    "src/testing/contract-checks.ts",
    "src/testing/faulty-directory.ts",
  ].map(same),
  ["src/ingest/spellings.ts", `export * from ${from("src/schema/spellings.ts")};`],
  [
    "src/server/routes.ts",
    `import { routesFor } from ${from("src/server/routes.ts")};
    export const ROUTES = routesFor(false);`,
  ],
  ["src/schema/vectors/json-text.ts", `export * from ${from("src/schema/vectors/json-text.ts")};`],
  ["src/store/errors.ts", `export * from ${from("src/util/errors.ts")};`],
  [
    "src/store/runtime.ts",
    `export * from ${from("src/util/runtime.ts")};
    export * from ${from("src/util/promises.ts")};`,
  ],
  [
    // A virtual clock needs all code loaded beforehand, and more of it is now loaded on first use.
    "src/api/load-upkeep.ts",
    `import { loadMaintenance } from ${from("src/api/load-maintenance.ts")};
    import { openIndex } from ${from("src/index.ts")};
    export async function loadUpkeep() {
      await loadMaintenance();
      await openIndex("memory://").catch(() => {});
      await (await (await openIndex("memory://", { schema: {} })).writer()).close();
    }`,
  ],
]);

/**
 * The simulation bundles the release's internals, and direct-read tests the hidden option `into`.
 * The others need Ceph, Chromium or a registry.
 */
const LEFT_OUT = /^test\/(simulation\/|stores\/direct-read|stores\/external\/|page\/|package\/)/;

/** Whether a test file, with all that it imports, reaches the engine only through `MODULES`. */
function usesPublicApi(release, test) {
  const reached = new Set([test]);
  for (const file of reached) {
    if (/^(src|adapters)\//.test(file) && !MODULES.has(file)) return false;
    if (!file.startsWith("test/") || !existsSync(join(release, file))) continue;
    const source = readFileSync(join(release, file), "utf8");
    for (const [, path] of source.matchAll(/(?:from |import\()"(\.[^"]+)"/g))
      reached.add(join(dirname(file), path).replace(/\.js$/, ".ts"));
  }
  return true;
}

function exchangeEngine(release) {
  for (const folder of ["src", "adapters"]) rmSync(join(release, folder), { recursive: true });
  const entryPoints = [...MODULES].map(([path, code]) => {
    const file = join(release, "stand-ins", path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, code);
    return { in: file, out: path.replace(/\.ts$/, "") };
  });
  // Vitest would take several seconds to load the engine file by file.
  buildSync({
    entryPoints,
    outdir: release,
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    packages: "external",
    logLevel: "error",
  });
  // Some tests bundle those files again, and the order in which they import each other matters.
  const { sideEffects: _, ...manifest } = JSON.parse(readFileSync(join(release, "package.json")));
  writeFileSync(join(release, "package.json"), JSON.stringify(manifest));
  symlinkSync(join(ROOT, "dist"), join(release, "dist"));
}

/** Runs the files with one worker. A file that fails outside its tests counts as one failed test. */
function runVitest(release, files) {
  const report = join(release, "report.json");
  const flags = ["--maxWorkers=1", "--reporter=json", `--outputFile=${report}`];
  const vitest = join(ROOT, "node_modules/vitest/vitest.mjs");
  spawnSync(process.execPath, [vitest, "run", ...flags, ...files], {
    cwd: release,
    stdio: ["ignore", "ignore", "inherit"],
  });
  return JSON.parse(readFileSync(report, "utf8")).testResults.flatMap((result) => {
    const file = relative(release, result.name);
    const tests = result.assertionResults.map(({ title, status, failureMessages }) => ({
      file,
      title,
      status,
      message: failureMessages.join("\n"),
    }));
    if (!result.message) return tests;
    return [...tests, { file, title: "(the file)", status: "failed", message: result.message }];
  });
}

/**
 * Runs the release's test files whose paths contain one of `filters`, or all of them.
 * Returns a description of each test that did not do what was expected.
 */
export function runReleasedTests(scratch, filters) {
  const release = checkOutRelease(join(scratch, "tests"));
  const all = readdirSync(join(release, "test"), { recursive: true })
    .map((name) => `test/${name}`)
    .filter((file) => file.endsWith(".test.ts"))
    .filter((file) => filters.length === 0 || filters.some((part) => file.includes(part)));
  const files = all.filter((file) => !LEFT_OUT.test(file) && usesPublicApi(release, file));
  if (files.length === 0) return [`No test of the public API matches ${filters.join(", ")}.`];
  exchangeEngine(release);

  const problems = [];
  const counts = { passed: 0, expected: 0 };
  for (const { file, title, status, message } of runVitest(release, files)) {
    const known = EXPECTED_FAILURES.find(
      (failure) => file === `test/${failure.file}.test.ts` && title.startsWith(failure.title),
    );
    if (status === "passed") counts.passed++;
    else if (known) {
      counts.expected++;
      console.log(`differs: ${file}: ${title}\n  ${known.reason}`);
    } else problems.push(`${file}: ${title}: ${status}\n${message}`);
  }
  console.log(`Left out: ${all.filter((file) => !files.includes(file)).join(", ") || "nothing"}`);
  console.log(
    `${files.length} files: ${counts.passed} tests passed, ${counts.expected} differ as listed, ` +
      `${problems.length} failed.`,
  );
  return problems;
}
