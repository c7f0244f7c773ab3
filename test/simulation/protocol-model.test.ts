import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const SCRIPT = fileURLToPath(new URL("../../scripts/protocol-model.mjs", import.meta.url));

function model(...args) {
  const { status, stdout } = spawnSync(process.execPath, [SCRIPT, ...args], { encoding: "utf8" });
  return { status, outcomes: JSON.parse(stdout) };
}

test("the model of the protocol is safe with tags, retention and replicas", () => {
  expect(model("500")).toEqual({ status: 0, outcomes: { safe: 500 } });
});

test.each([
  ["read-back", "a change was applied twice"],
  ["witness", "a false manifest was trusted"],
  ["sweep-check", "a retained commit names a deleted file"],
  ["pins", "a retained commit names a deleted file"],
  ["tag-files", "a retained commit names a deleted file"],
])("without the guard %s, %s", (guard, violation) => {
  expect(model("100", guard)).toMatchObject({ status: 1, outcomes: { [violation]: expect.any(Number) } });
});
