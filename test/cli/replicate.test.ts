import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { FsDirectory } from "../../adapters/fs/index.js";
import { UNFINISHED } from "../../src/store/names.js";
import {
  bulky,
  dataFiles,
  documents,
  folders,
  largestSegment,
  open,
  stateOf,
} from "../replication/support.js";
import { all, CLI, scratchFolder, varve } from "../support/helpers.js";

function startReplicating(...args) {
  const child = spawn(process.execPath, [CLI, "replicate", ...args]);
  onTestFinished(() => void child.kill("SIGKILL"));
  return { child, output: text(child.stdout), closed: once(child, "close") };
}

test("the commands replicate, heal, fail over and show the difference", async () => {
  const { a, b } = await folders();
  const planned = await varve(["replicate", a, b, "--dry-run", "--history"]);
  expect(planned.stdout).toMatch(/^Would copy 5 commits and 4 files \(.* kB\)/);
  const copied = await varve(["replicate", a, b, "--at", "5", "--bandwidth", "5MiB/s", "--json"]);
  expect(JSON.parse(copied.stdout)).toMatchObject({ generation: 5, commits: 1, files: 4 });

  rmSync(join(a, await largestSegment(a)));
  expect(await varve(["check", a, "--repair", "--from", b])).toMatchObject({ code: 0 });
  expect(await stateOf(a)).toEqual(await stateOf(b));

  expect((await varve(["promote", b])).stdout).toMatch(/^Promoted at generation 5/);
  const promoted = await open(b);
  await promoted.put([{ id: "d1" }, { id: "two\nlines" }]);
  await promoted.delete("d2");
  expect((await varve(["diff", b, "5"])).stdout).toBe('~ d1\n- d2\n+ "two\\nlines"\n');
  expect((await varve(["diff", b, "6", "7", "--json"])).stdout).toBe(
    '{"id":"d2","change":"deleted"}\n',
  );
  expect(await varve(["replicate", a, b])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/last common commit is generation 5/),
  });
});

test.each([["--bandwidth fast"], ["--follow --at 2"], ["--interval 1s"]])(
  "%s is wrong usage",
  async (flags) => {
    const root = scratchFolder();
    expect(
      await varve(["replicate", join(root, "a"), join(root, "b"), ...flags.split(" ")]),
    ).toMatchObject({
      code: 2,
      stdout: "",
    });
  },
);

test("--follow reports each commit with its lag, and ends cleanly on a signal", async () => {
  const { a, b, source } = await folders();
  const { child, output, closed } = startReplicating(
    a,
    b,
    "--follow",
    "--interval",
    "20ms",
    "--json",
  );
  const generations = [];
  for await (const line of createInterface({ input: child.stderr })) {
    const { generation, lagMs } = JSON.parse(line);
    if (generation === undefined || generations.includes(generation)) continue;
    expect(lagMs).toBeGreaterThanOrEqual(0);
    if (generations.push(generation) === 1) await source.put(documents(300, 1));
    else child.kill("SIGTERM");
  }
  expect(generations).toEqual([5, 6]);
  expect(await closed).toEqual([0, null]);
  expect(JSON.parse(await output)).toMatchObject({ generation: 6, commits: 2 });
  expect(await stateOf(b)).toEqual(await stateOf(a));
});

test.each([
  ["SIGINT", [1, null], 0],
  ["SIGKILL", [null, "SIGKILL"], 1],
])(
  "after %s in mid-copy there is no index, and the next run sends only the rest",
  async (signal, end, leftovers) => {
    const { a, b, source } = await folders();
    await source.put(bulky("big", 4_000_000));
    const replica = new FsDirectory(b);
    // At this rate the four small files arrive at once, and the large one takes minutes.
    const { child, closed } = startReplicating(a, b, "--bandwidth", "30k");
    const unfinished = () => all(replica.list(UNFINISHED));
    const counts = async () => [(await dataFiles(replica)).length, (await unfinished()).length];
    await vi.waitFor(async () => expect(await counts()).toEqual([4, 1]), { timeout: 60_000 });
    child.kill(signal);
    expect(await closed).toEqual(end);
    expect(await counts()).toEqual([4, leftovers]);
    await expect(open(b)).rejects.toMatchObject({ code: "not_found" });

    expect((await varve(["replicate", a, b])).stdout).toMatch(
      /^Copied 1 commit and 1 file .* kept 4 files/,
    );
    expect(await stateOf(b)).toEqual(await stateOf(a));
    await (await open(b)).gc({ keep: 0 });
    expect(await unfinished()).toEqual([]);
  },
);
