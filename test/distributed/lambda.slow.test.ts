// The example's function, called through the AWS SDK's client in serverless-offline.
import { execFileSync, fork } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, mkdirSync, symlinkSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { openIndex } from "../../src/index.js";
import { scratchFolder, varve } from "../support/helpers.js";
import { startS3 } from "../support/servers.mjs";
import { expectSamePages, library } from "./support.js";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const INSTALLED = process.env.VARVE_TEST_EMULATOR ?? join(tmpdir(), "varve-lambda-emulator");

async function startEmulator(environment) {
  if (!existsSync(join(INSTALLED, "node_modules/.package-lock.json"))) {
    mkdirSync(INSTALLED, { recursive: true });
    copyFileSync(pathOf("emulator/package.json"), join(INSTALLED, "package.json"));
    const flags = ["--ignore-scripts", "--legacy-peer-deps", "--no-audit", "--no-fund"];
    execFileSync("npm", ["install", "--no-update-notifier", ...flags], { cwd: INSTALLED });
  }
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  const folder = scratchFolder();
  copyFileSync(pathOf("../../examples/pool/lambda/index.mjs"), join(folder, "index.mjs"));
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(pathOf("../.."), join(folder, "node_modules/varve"));
  const args = [INSTALLED, `${port}`, folder, JSON.stringify(environment)];
  const child = fork(pathOf("emulator/start.mjs"), args, { execArgv: [] });
  onTestFinished(() => void child.kill("SIGKILL"));
  const [message] = await Promise.race([once(child, "message"), once(child, "exit")]);
  expect(message).toBe("ready");
  return `http://127.0.0.1:${port}`;
}

test("a function gives the pages of one process, to the library and to the command", async () => {
  const s3 = await startS3();
  onTestFinished(s3.stop);
  const env = { ...s3.env, AWS_EC2_METADATA_DISABLED: "true" };
  for (const [name, value] of Object.entries<string>(env)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const location = s3.location();
  const { index } = await library(location);
  const endpoint = await startEmulator({ ...env, VARVE_INDEX: location, VARVE_READ_TOKEN: "read" });
  const urlOf = (name) => `lambda://${name}?region=us-east-1&endpoint=${endpoint}`;
  const open = (name, token) =>
    openIndex(location, {
      workers: { urls: [urlOf(name)], token, shares: 2, hedgeAfter: "1h", timeout: "2m" },
    });

  const spread = await open("search", "read");
  for (const options of [
    { facets: ["tag"], highlight: true, explain: true },
    { sort: "-year", distinct: "tag", limit: 2 },
  ])
    expect(await expectSamePages(spread, index, "whale shp~1", options)).toBeGreaterThan(2);
  const flags = [
    "--count",
    "--workers",
    urlOf("search"),
    "--shares",
    "2",
    "--worker-token",
    "read",
  ];
  expect((await varve(["search", location, "whale", ...flags], { env })).stdout).toBe("120\n");

  await expect((await open("search", "wrong")).count()).rejects.toMatchObject({ code: "denied" });
  await expect((await open("absent", "read")).count()).rejects.toThrow("Function not found");
});
