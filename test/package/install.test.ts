// Installs the package as a user would, outside the checkout. Only `npm install` here asks the
// registry.
import { execFile } from "node:child_process";
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { CLOUDS, useServer } from "../adapters/clouds.js";
import { bulky } from "../replication/support.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const MANIFEST = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const VERSIONS = [20, 22, 24];
const INSTALL_MS = 20 * 60_000;

const [s3, azure] = CLOUDS.map(useServer);
const home = mkdtempSync(join(tmpdir(), "varve-package-"));
const tarball = join(home, `varve-${MANIFEST.version}.tgz`);
const tool = (name) => join(ROOT, "node_modules/.bin", name);
const nodeOf = (version) => join(home, `nodes/node_modules/node${version}/bin/node`);

async function run(cwd, command, args, env = {}) {
  try {
    return (await promisify(execFile)(command, args, { cwd, env: { ...process.env, ...env } }))
      .stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

async function install(name, ...args) {
  const folder = join(home, name);
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), "{}");
  await run(folder, "npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", ...args]);
}

beforeAll(async () => {
  await run(ROOT, "npm", ["pack", "--pack-destination", home]);
  const nodes = VERSIONS.map(
    (version) => `node${version}@npm:node-${process.platform}-${process.arch}@${version}`,
  );
  await install("nodes", "--no-bin-links", ...nodes);
}, INSTALL_MS);

afterAll(() => rmSync(home, { recursive: true, force: true }));

test("publint finds nothing", async () => {
  expect(await run(home, tool("publint"), ["run", tarball, "--strict"])).toContain("All good");
});

test("the types resolve for every entry point", async () => {
  const report = await run(home, tool("attw"), [
    tarball,
    "--profile",
    "esm-only",
    "--format",
    "ascii",
  ]);
  for (const path of Object.keys(MANIFEST.exports))
    expect(report).toContain(`"${path.replace(".", "varve")}"`);
});

describe.each([
  ["tarball", tarball],
  ["git", `git+${pathToFileURL(ROOT).href.replace(/\/$/, "")}`],
])("installed from %s", (name, source) => {
  const folder = join(home, name);

  beforeAll(async () => {
    // From git, npm also installs the development tools, of which some ask for a newer Node.
    const strict = name === "tarball" ? ["--engine-strict"] : [];
    await install(
      name,
      ...strict,
      source,
      `@types/node@${MANIFEST.devDependencies["@types/node"]}`,
    );
    cpSync(new URL("program", import.meta.url), folder, { recursive: true });
  }, INSTALL_MS);

  test("holds the build and nothing else", () => {
    const files = readdirSync(join(folder, "node_modules/varve")).filter(
      (file) => file !== "node_modules",
    );
    expect(files.sort()).toEqual(["LICENSE", "README.md", "dist", "package.json"]);
  });

  test.each(["nodenext", "preserve"])(
    "a program checks against the types, with module %s",
    async (module) => {
      const flags = [
        "--noEmit",
        "--strict",
        "--target",
        "es2022",
        "--types",
        "node",
        "--module",
        module,
      ];
      expect(await run(folder, tool("tsc"), [...flags, "typed.mts"])).toBe("");
    },
  );

  describe.each(VERSIONS)("on Node %i", (version) => {
    test.each(["by-import.mjs", "by-require.cjs"])("the library works %s", async (program) => {
      const output = await run(folder, nodeOf(version), [program, `index-${version}-${program}`]);
      expect(JSON.parse(output)).toEqual({
        node: version,
        text: ["a"],
        nearest: "b",
        count: 2,
        refused: "invalid_input",
        loaded: 5,
      });
    });

    test("the command works", async () => {
      const env = {
        ...s3.env,
        ...azure.env,
        PATH: dirname(nodeOf(version)) + delimiter + process.env.PATH,
      };
      const varve = (...args) => run(folder, join(folder, "node_modules/.bin/varve"), args, env);
      writeFileSync(
        join(folder, "books.csv"),
        "id,title\nmoby,The white whale of the sea\nemma,A match is made\n",
      );
      await varve("add", `books-${version}`, "books.csv");
      expect(
        JSON.parse(await varve("search", `books-${version}`, "whale", "--json")).hits[0].id,
      ).toBe("moby");
      const route = [`books-${version}`, s3.location(), azure.location()];
      writeFileSync(join(folder, "large.jsonl"), JSON.stringify(bulky("large", 10_000_000)));
      await varve("add", route[0], "large.jsonl");
      for (const i of [0, 1]) await varve("replicate", route[i], route[i + 1]);
      expect(JSON.parse(await varve("check", route[2], "--json")).ok).toBe(true);
      expect(await varve("--version")).toBe(`${MANIFEST.version}\n`);
    });
  });
});
