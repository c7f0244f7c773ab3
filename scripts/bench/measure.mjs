import { spawn } from "node:child_process";
import { CLI, debian } from "./setup.mjs";

/** Runs a command to its end, and returns its wall time, its peak resident memory and its output. */
export function measure([command, ...args], { env = {}, timeoutSeconds = 1800 } = {}) {
  debian("time", "/usr/bin/time");
  const began = performance.now();
  const child = spawn(
    "/usr/bin/time",
    ["-f", "%M", "timeout", String(timeoutSeconds), command, ...args],
    {
      env: { ...process.env, ...env },
      stdio: ["ignore", "pipe", "pipe"],
    },
  );
  const [out, err] = [[], []];
  child.stdout.on("data", (chunk) => out.push(chunk));
  child.stderr.on("data", (chunk) => err.push(chunk));
  return new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (code) => {
      const seconds = (performance.now() - began) / 1000;
      const stderr = `${Buffer.concat(err)}`.trim();
      if (code !== 0)
        reject(
          new Error(`${[command, ...args].join(" ")} exited with ${code}:\n${stderr.slice(-2000)}`),
        );
      else
        resolve({
          seconds,
          peakMb: (stderr.split("\n").at(-1) * 1024) / 1e6,
          stdout: `${Buffer.concat(out)}`,
        });
    });
  });
}

/** Measures the `varve` command. */
export function varve(args, options) {
  return measure([process.execPath, CLI, ...args], options);
}

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[
    Math.min(values.length - 1, Math.floor(share * values.length))
  ];
}

export const median = (values) => percentile(values, 0.5);
