import { expect, test } from "vitest";
import { resourcesFor } from "../../src/cli/add-resources.js";

test.each([
  ["one core", {}, 1, 4096, { threads: 1, budgetMb: 128 }],
  ["two cores", {}, 2, 4096, { threads: 2, budgetMb: 128 }],
  ["many cores", {}, 16, 65_536, { threads: 16, budgetMb: 1024 }],
  ["many cores in a small container", {}, 64, 512, { threads: 16, budgetMb: 128 }],
  ["fewer threads than cores", { threads: 4 }, 16, 65_536, { threads: 4, budgetMb: 256 }],
  ["a given budget", { ramBudget: 32 }, 16, 65_536, { threads: 4, budgetMb: 32 }],
  ["a tiny budget", { ramBudget: 1 }, 16, 65_536, { threads: 1, budgetMb: 1 }],
  ["both given", { threads: 3, ramBudget: 1 }, 2, 4096, { threads: 3, budgetMb: 1 }],
])("threads and their memory suit %s", (_, flags, cores, memoryMb, expected) => {
  expect(resourcesFor(flags, { cores, memoryMb })).toEqual(expected);
});
