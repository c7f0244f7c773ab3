import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const SCRIPT = fileURLToPath(new URL("../../scripts/protocol-model.mjs", import.meta.url));

function model(...args) {
  const { status, stdout } = spawnSync(process.execPath, [SCRIPT, ...args], { encoding: "utf8" });
  return { status, outcomes: JSON.parse(stdout) };
}

test("the model of the protocol is safe with tags, retention and replicas", () => {
  expect(model("300")).toEqual({ status: 0, outcomes: { safe: 300 } });
});

test.each([
  ["read-back", "a change was applied twice"],
  ["witness", "an acknowledged commit was lost"],
  ["sweep-check", "a retained commit names a deleted file"],
  ["pins", "a retained commit names a deleted file"],
  ["tag-files", "a retained commit names a deleted file"],
])("without the guard %s, %s", (guard, violation) => {
  expect(model("30", guard)).toMatchObject({
    status: 1,
    outcomes: { [violation]: expect.any(Number) },
  });
});
