import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { ISOLATED_ENV } from "./test/support/servers.mjs";

/** These need more of S3 than the server from npm has. */
const FULL_S3 = "test/stores/external/**/*.test.ts";

/** What needs more than npm installs, or takes long. `npm test` leaves it out: run `npm test -- --mode NAME`. */
const SUITES = {
  ceph: {
    include: [FULL_S3, "test/stores/{contract,end-to-end,processes}.test.ts", "test/replicate/stores.test.ts"],
    globalSetup: "test/support/ceph-setup.mjs",
  },
  page: { include: ["test/page/**/*.test.ts"] },
  package: { include: ["test/package/**/*.test.ts"] },
};

/** These replace a module or a global that the engine remembers, and so need an engine of their own. */
const APART = ["test/stores/fs.test.ts", "test/vectors/kernels.test.ts"];
const LEFT_OUT = [
  ...SUITES.page.include,
  ...SUITES.package.include,
  ...(process.env.VARVE_TEST_S3_ENDPOINT ? [] : [FULL_S3]),
];

const USUAL = {
  maxWorkers: availableParallelism(),
  projects: [
    // Loading the engine anew for each file would take a sixth of the time.
    {
      extends: true,
      test: { name: "main", include: ["test/**/*.test.ts"], exclude: [...LEFT_OUT, ...APART], isolate: false },
    },
    { extends: true, test: { name: "apart", include: APART } },
  ],
};

export default defineConfig(({ mode }) => {
  const suite = mode === "test" ? USUAL : SUITES[mode];
  if (!suite) throw new Error(`there is no suite "${mode}"; known: ${Object.keys(SUITES).join(", ")}`);
  // Extra certificates slow the start of every process, and only the package's tests need any, for the registry.
  const env = mode === "package" ? ISOLATED_ENV : { ...ISOLATED_ENV, NODE_EXTRA_CA_CERTS: "" };
  return { test: { ...suite, testTimeout: 120_000, hookTimeout: 120_000, env } };
});
