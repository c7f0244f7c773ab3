import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { ISOLATED_ENV } from "./test/support/servers.mjs";

/** These need more of S3 than the server from npm has. */
const FULL_S3 = "test/adapters/external/**/*.test.ts";

/** Long runs, and comparisons with data from Debian's packages. */
const SLOW = "test/**/*.slow.test.ts";

/**
 * What needs more than npm installs, or takes long. `npm test` leaves it out: run `npm test --
 * --mode NAME`.
 */
const SUITES = {
  ceph: {
    include: [
      FULL_S3,
      "test/adapters/{contract,end-to-end,processes}.test.ts",
      "test/replication/stores.test.ts",
      "test/distributed/queue/queue.slow.test.ts",
    ],
    globalSetup: "test/support/ceph-setup.mjs",
  },
  slow: { include: [SLOW] },
  page: { include: ["test/page/**/*.test.ts"] },
  package: { include: ["test/package/**/*.test.ts"] },
};

/**
 * These replace a module or a global that the engine remembers, and so need an engine of their own.
 */
const APART = ["test/adapters/fs.test.ts", "test/codec/vector-kernels.test.ts"];
const LEFT_OUT = [
  SLOW,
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
      test: {
        name: "main",
        include: ["test/**/*.test.ts"],
        exclude: [...LEFT_OUT, ...APART],
        isolate: false,
      },
    },
    { extends: true, test: { name: "apart", include: APART } },
  ],
};

export default defineConfig(({ mode }) => {
  const suite = mode === "test" ? USUAL : SUITES[mode];
  if (!suite)
    throw new Error(`there is no suite "${mode}"; known: ${Object.keys(SUITES).join(", ")}`);
  // Extra certificates slow the start of every process, and only the package's tests need any, for
  // the registry.
  const env = mode === "package" ? ISOLATED_ENV : { ...ISOLATED_ENV, NODE_EXTRA_CA_CERTS: "" };
  return { test: { ...suite, testTimeout: 120_000, hookTimeout: 120_000, env } };
});
