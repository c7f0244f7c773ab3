// Needs the log of Debian's package manager, which differs from machine to machine. So the answers
// are compared with a plain reading of it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { expectExcerpts, Reader } from "./reader.js";

const timeOf = (line) => Date.parse(`${line.slice(0, 19).replace(" ", "T")}Z`);

function expectReport(output, lines) {
  const days = new Map();
  for (const day of lines.map((line) => line.slice(0, 10)).sort())
    days.set(day, (days.get(day) ?? 0) + 1);
  const printed = output.trimEnd().split("\n");
  expect(printed.slice(0, 1 + days.size)).toEqual([
    `${lines.length} entries match`,
    ...[...days].map(([day, count]) => `${day}: ${count}`),
  ]);
  const newest = printed.slice(1 + days.size).map((line) => JSON.parse(line));
  const times = lines.map(timeOf).sort((a, b) => b - a);
  expect(newest.map(timeOf)).toEqual(times.slice(0, 3));
  expect(lines).toEqual(expect.arrayContaining(newest));
}

test("the log archive's guide reports and expires what the log holds", async () => {
  expectExcerpts("log-archive");
  const reader = await Reader.follow("docs/guides/log-archive.md");
  const outputOf = (part) => [...reader.outputs].find(([command]) => command.includes(part))[1];
  const linesOf = (file) =>
    readFileSync(join(reader.folder, ".cache", file), "utf8")
      .trimEnd()
      .split("\n");
  const lines = linesOf("dpkg.log");
  const installed = lines.filter((line) => line.includes(" status installed "));
  expect(installed.length).toBeGreaterThan(3);

  expectReport(outputOf("report.mjs"), installed);
  expect(linesOf("installed.jsonl")).toHaveLength(installed.length);

  const expectExpired = async (output) => {
    const cutoff = Date.parse(/before (.*)/.exec(output)[1]);
    const kept = lines.filter((line) => timeOf(line) >= cutoff);
    expect(await reader.run("npx varve search .cache/logs --count")).toBe(`${kept.length}\n`);
  };
  await expectExpired(outputOf("expire.mjs"));

  // On a new machine nothing is 90 days old, so also cut the log in its middle.
  await reader.run("npx varve restore .cache/logs 3");
  const middle = timeOf(installed[installed.length >> 1]);
  const report = "node examples/log-archive/report.mjs .cache/logs '\"status installed\"'";
  expectReport(
    await reader.run(`${report} ${new Date(middle).toISOString()}`),
    installed.filter((line) => timeOf(line) >= middle),
  );
  const days = Math.max(1, Date.now() - middle) / 86_400_000;
  await expectExpired(await reader.run(`node examples/log-archive/expire.mjs .cache/logs ${days}`));
});
