import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const SCRIPT = fileURLToPath(new URL("../../scripts/protocol-model.mjs", import.meta.url));

function model(...args) {
  const { status, stdout } = spawnSync(process.execPath, [SCRIPT, ...args], { encoding: "utf8" });
  return { status, outcomes: JSON.parse(stdout) };
}

test("the model of the protocol is safe with tags, retention, replicas and proposals", () => {
  expect(model("300")).toEqual({ status: 0, outcomes: { safe: 300 } });
});

test.each([
  ["read-back", "a change was applied twice"],
  ["witness", "an acknowledged commit was lost"],
  ["sweep-check", "a retained commit names a deleted file"],
  ["pins", "a retained commit names a deleted file"],
  ["tag-files", "a retained commit names a deleted file"],
  ["proposal-once", "a change was applied twice"],
  ["proposal-lapse", "a refused change was applied"],
  ["proposal-record", "a refused change was applied"],
  ["withdrawal", "a refused change was applied"],
  ["finish-run", "a run was overwritten"],
])("without the guard %s, %s", (guard, violation) => {
  expect(model("30", guard)).toMatchObject({
    status: 1,
    outcomes: { [violation]: expect.any(Number) },
  });
});
