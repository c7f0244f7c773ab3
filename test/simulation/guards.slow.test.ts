import { test } from "vitest";
import { BASIC_GUARDS, expectSeedsToFail } from "./guards.js";
import { GUARDS } from "./run.mjs";

test.each(Object.keys(GUARDS).filter((guard) => !BASIC_GUARDS.includes(guard)))(
  "without the guard %s, seeds fail and are named",
  expectSeedsToFail,
  300_000,
);
