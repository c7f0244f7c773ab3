import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const CLI = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

/**
 * Runs the built `varve serve` on a free loopback port. `stop` sends SIGTERM, and gives the exit
 * code.
 */
export async function startServe(location, flags = [], env = {}) {
  const {
    VARVE_TOKEN: _token,
    VARVE_READ_TOKEN: _readToken,
    VARVE_TOKEN_SECRET: _secret,
    ...inherited
  } = process.env;
  const child = spawn(
    process.execPath,
    [CLI, "serve", location, "--port", "0", "--json", ...flags],
    {
      env: { ...inherited, ...env },
      stdio: ["ignore", "pipe", "pipe"],
    },
  );
  let stderr = "";
  child.stderr.on("data", (chunk) => {
    stderr += chunk;
  });
  const exited = once(child, "close").then(([code]) => code);
  const [line] = await Promise.race([
    once(createInterface(child.stdout), "line"),
    exited.then(() => []),
  ]);
  if (!line) throw new Error(`varve serve did not start: ${stderr}`);
  return {
    url: JSON.parse(line).url,
    stderr: () => stderr,
    stop() {
      if (!child.killed) child.kill("SIGTERM");
      return exited;
    },
  };
}
