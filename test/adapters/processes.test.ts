import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { FsDirectory } from "../../adapters/fs/index.js";
import { openIndex } from "../../src/index.js";
import { UNFINISHED } from "../../src/store/names.js";
import { all, scratchFolder } from "../support/helpers.js";
import { CLOUDS, IS_THOROUGH, useServer } from "./clouds.js";

const WRITER = fileURLToPath(new URL("racing-writer.mjs", import.meta.url));
const DEATHS = [
  "during the upload",
  "before the manifest",
  "during the manifest",
  "after the manifest",
];
const [PROCESSES, BATCHES, BATCH_SIZE] = [8, 5, 3];
const TITLE =
  "of eight processes, four killed mid-commit, every acknowledged document is there once";

function startWriter(task, env) {
  const argument = JSON.stringify({ ...task, batches: BATCHES, batchSize: BATCH_SIZE });
  const child = spawn(process.execPath, [WRITER, argument], { env: { ...process.env, ...env } });
  onTestFinished(() => void child.kill("SIGKILL"));
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"])
    child[stream].on("data", (chunk) => (output[stream] += chunk));
  child.stdin.on("error", () => {});
  const ended = once(child, "close").then(([code, signal]) => {
    const acknowledged = output.stdout.split("\n").slice(1, -1).length;
    return { ...task, end: signal ?? code, stderr: output.stderr, acknowledged };
  });
  return {
    ready: Promise.race([once(child.stdout, "data"), ended]),
    go: () => child.stdin.end(),
    ended,
  };
}

async function race(adapter, location, directory, env = {}) {
  const writers = Array.from({ length: PROCESSES }, (_, i) =>
    startWriter({ adapter, location, name: `writer${i}`, death: DEATHS[i] }, env),
  );
  // They start at one instant, and so race to create the index too.
  await Promise.all(writers.map((writer) => writer.ready));
  for (const writer of writers) writer.go();
  const results = await Promise.all(writers.map((writer) => writer.ended));
  for (const result of results) {
    const [end, acknowledged] = result.death ? ["SIGKILL", 1] : [0, BATCHES];
    expect(result).toMatchObject({ end, acknowledged, stderr: "" });
  }

  // The collection shows that nothing committed is taken for a dead writer's garbage.
  const { orphans } = await (await openIndex(directory)).gc({ keep: 0 });
  expect(orphans).toBeGreaterThan(0);
  expect(await all(directory.list(UNFINISHED))).toEqual([]);
  const snapshot = await (await openIndex(directory)).snapshot();
  const keys = (await all(snapshot.export())).map((doc) => doc.key);
  const expected = results.flatMap(({ name, death, acknowledged }) => {
    // A batch that was never acknowledged is there whole or not at all.
    const landed =
      death === "after the manifest" ||
      (death === "during the manifest" && keys.includes(`${name}/1/0`));
    const length = (acknowledged + Number(landed)) * BATCH_SIZE;
    return Array.from(
      { length },
      (_, i) => `${name}/${Math.floor(i / BATCH_SIZE)}/${i % BATCH_SIZE}`,
    );
  });
  expect(keys.sort()).toEqual(expected.sort());
}

describe("a folder", () => {
  test(TITLE, () => {
    const folder = scratchFolder();
    return race({ module: "fs", name: "FsDirectory" }, folder, new FsDirectory(folder));
  });
});

describe.each(IS_THOROUGH ? CLOUDS : [])("$kind", (cloud) => {
  const server = useServer(cloud);
  test(TITLE, () => {
    const location = server.location();
    const adapter = { module: cloud.kind.toLowerCase(), name: cloud.Adapter.name };
    return race(adapter, location, server.directory(location), server.env);
  });
});
