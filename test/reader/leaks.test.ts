import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";

const SCRIPT = fileURLToPath(new URL("leaks.mjs", import.meta.url));

test("an index that goes on writing and searching lets go of the segments of earlier commits", async () => {
  // V8 optimizes functions on another thread, and meanwhile keeps alive whatever their closures
  // hold. Without the optimizer, only the engine's own references can keep a segment.
  const flags = ["--expose-gc", "--no-opt"];
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, SCRIPT]);
  const { alive, found } = JSON.parse(stdout);
  expect(alive).toHaveLength(30);
  expect(alive.slice(0, 25)).not.toContain(true);
  expect(alive.at(-1)).toBe(true);
  expect(found).toBe(1);
});
