import { expect, test } from "vitest";
import { Reader, read } from "./reader.js";

test("every command of the tutorial prints what the page shows", async () => {
  const { outputs } = await Reader.follow("docs/tutorial.md");
  const commands = [...read("docs/tutorial.md").matchAll(/^\$ (?!npm )(.*)/gm)];
  expect([...outputs.keys()]).toEqual([...new Set(commands.map(([, command]) => command))]);
  expect(outputs.size).toBeGreaterThan(20);
});

test("the tutorial installs the versions with which it is tested", () => {
  const pinned = [...read("docs/tutorial.md").matchAll(/ ([\w-]+)@([\d.]+)/g)];
  expect(pinned.map(([, name]) => name)).toEqual(["vega-datasets", "miniflare"]);
  for (const [, name, version] of pinned)
    expect(JSON.parse(read(`node_modules/${name}/package.json`)).version).toBe(version);
});
