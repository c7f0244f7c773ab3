import { defineConfig } from "vitest/config";
import { ISOLATED_ENV } from "./test/support/servers.mjs";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    env: ISOLATED_ENV,
  },
});
