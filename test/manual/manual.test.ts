import { execFile } from "node:child_process";
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { CLI, scratchFolder } from "../support/helpers.js";
import { startS3 } from "../support/servers.mjs";
import { PAGES, ROOT, read } from "./pages.js";

const run = async (command, args, options) =>
  (await promisify(execFile)(command, args, options)).stdout;

/** Runs a page's samples in order, in one folder. A comment after a line that prints is what it must print. */
async function runSamples(text, env = {}) {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/varve"));
  const options = { cwd, env: { ...process.env, ...env } };
  const shell = `npx() { "$@"; }; varve() { "${process.execPath}" "${CLI}" "$@"; }`;
  let checked = 0;
  for (const [, language, code] of text.matchAll(/^```(js|sh)\n(.*?)^```/gms)) {
    if (language === "js") {
      writeFileSync(join(cwd, "sample.mjs"), code);
      const printed = [...code.matchAll(/^console\.log\(.*\); \/\/ (.*\n)/gm)].map(
        (match) => match[1],
      );
      expect(await run(process.execPath, ["sample.mjs"], options)).toBe(printed.join(""));
      checked += printed.length;
      continue;
    }
    for (const line of code.split("\n").filter((line) => line !== "" && !line.startsWith("npm "))) {
      const output = await run("bash", ["-c", `${shell}; ${line}`], options);
      const printed = / # (.*)$/.exec(line)?.[1];
      if (printed === undefined) continue;
      expect(output, line).toBe(`${printed}\n`);
      checked++;
    }
  }
  return checked;
}

test("the samples of the README print what they say", async () => {
  const s3 = await startS3();
  onTestFinished(s3.stop);
  expect(
    await runSamples(read("README.md").replaceAll("s3://my-bucket/books", s3.location()), s3.env),
  ).toBe(4);
});

test.each([
  ["docs/api.md", 1],
  ["docs/schema.md", 2],
  ["docs/command-line.md", 2],
])("the samples of %s print what they say", async (page, outputs) => {
  expect(await runSamples(read(page))).toBe(outputs);
});

test("a table of contents lists every page, and every link leads somewhere", () => {
  const anchorsOf = (text) =>
    [...text.matchAll(/^#+ (.*)/gm)].map((match) =>
      match[1]
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(
      ([link, file, anchor]) => {
        const target = file ? join(dirname(page), file) : page;
        const found =
          existsSync(join(ROOT, target)) && (!anchor || anchorsOf(read(target)).includes(anchor));
        return found ? [] : `${page}: ${link}`;
      },
    ),
  );
  expect(broken).toEqual([]);
  const listed = PAGES.filter((page) => /^(docs\/)?README/.test(page)).flatMap((contents) =>
    [...read(contents).matchAll(/\]\(([^)#]+)\)/g)].map(([, to]) => join(dirname(contents), to)),
  );
  const pages = PAGES.filter((page) => page.startsWith("docs/"));
  expect(pages.filter((page) => !listed.includes(join(page)))).toEqual([]);
});

test("the public API is the one that is listed: after adding to it, run `npm run api`", async () => {
  expect(await run(process.execPath, ["scripts/api/listing.mjs"], { cwd: ROOT })).toBe(
    read("docs/public-api.txt"),
  );
});
