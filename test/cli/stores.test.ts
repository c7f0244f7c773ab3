// The command holds its own copies of the SDKs, which no test of the library reaches.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { CLI, scratchFolder, varve } from "../support/helpers.js";
import { startMock } from "../support/proxy.js";

const CHUNKS = join(dirname(CLI), "command");

test("a profile's keys may come from another program", async () => {
  const mock = await startMock((exchange) => exchange.refuse(403, "AccessDenied"));
  const [config, keys] = ["config", "keys.json"].map((name) => join(scratchFolder(), name));
  writeFileSync(
    keys,
    JSON.stringify({ Version: 1, AccessKeyId: "lent", SecretAccessKey: "secret" }),
  );
  writeFileSync(
    config,
    `[profile far]\nendpoint_url=${mock.endpoint}\ncredential_process=cat ${keys}`,
  );
  const { code, stderr } = await varve(["info", "s3://bucket/books?profile=far"], {
    env: { AWS_CONFIG_FILE: config },
  });
  expect([code, stderr]).toEqual([1, expect.stringContaining("AccessDenied")]);
  expect(mock.seen[0].headers.authorization).toContain("Credential=lent/");
});

test("every part that is loaded on demand can be loaded", () => {
  const names = readdirSync(CHUNKS).filter((name) => name.endsWith(".js"));
  expect(names.join()).toMatch(/sts-/);
  const imports = names.map(
    (name) => `await import(${JSON.stringify(pathToFileURL(join(CHUNKS, name)))});`,
  );
  const input = `${imports.join("")}console.log("loaded")`;
  expect(execFileSync(process.execPath, ["--input-type=module"], { input, encoding: "utf8" })).toBe(
    "loaded\n",
  );
});

test("the licences of the copies come with them", () => {
  const sections = readFileSync(join(CHUNKS, "LICENSES.txt"), "utf8").split("==== ");
  for (const name of ["@aws-sdk/client-s3", "@azure/storage-blob", "commander", "p-limit"]) {
    expect(sections.find((section) => section.startsWith(`${name} `))).toContain("Copyright");
  }
});
