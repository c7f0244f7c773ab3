import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { bodySchema, corpus } from "../corpus.mjs";
import { cached, debian } from "../setup.mjs";

const GENERATE = fileURLToPath(new URL("generate.mjs", import.meta.url));
const SCHEMA = { body: "text", time: "date", host: "keyword" };

/** Runs `varve add` of a release, and returns what it took. The generator's time is not counted. */
async function add(release, folder, args, stdin) {
  debian("time", "/usr/bin/time");
  const figures = `${folder}.time`;
  const command = [process.execPath, join(release.root, "dist/cli.js"), "add", folder, ...args];
  const child = spawn("/usr/bin/time", ["-o", figures, "-f", "%e %U %S %M", ...command], {
    stdio: [stdin, "ignore", "inherit"],
  });
  const [code] = await once(child, "close");
  if (code !== 0) throw new Error(`${command.join(" ")} exited with ${code}`);
  const [seconds, user, system, peakKib] = readFileSync(figures, "utf8").split(" ").map(Number);
  rmSync(figures);
  return { seconds, cpuSeconds: user + system, peakMb: (peakKib * 1024) / 1e6 };
}

/**
 * An index as a release's `varve add` leaves it: of `documents` generated ones, which are streamed
 * and never written to a file, or of the dictionary corpus. With `reuse`, one that an earlier run
 * has built is kept, with the figures of that run.
 */
export async function archiveOf(release, documents, { reuse }) {
  const folder = cached(`${release.key}-${documents ? `archive-${documents}` : "corpus"}`);
  const record = `${folder}.json`;
  if (reuse && existsSync(record)) return { folder, ...JSON.parse(readFileSync(record, "utf8")) };
  for (const path of [record, folder]) rmSync(path, { recursive: true, force: true });
  let figures;
  if (documents) {
    const schema = cached("archive-schema.json");
    writeFileSync(schema, JSON.stringify(SCHEMA));
    const generator = spawn(process.execPath, [GENERATE, corpus(), String(documents)], {
      stdio: ["ignore", "pipe", "inherit"],
    });
    const adding = add(release, folder, ["-", "--schema", schema], generator.stdout);
    generator.stdout.destroy();
    figures = await adding;
  } else {
    figures = await add(release, folder, [corpus(), "--schema", bodySchema()], "ignore");
  }
  writeFileSync(record, JSON.stringify(figures));
  return { folder, ...figures };
}
