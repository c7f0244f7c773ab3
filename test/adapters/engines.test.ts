import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

const read = (name) => JSON.parse(readFileSync(new URL(`../../${name}`, import.meta.url), "utf8"));
const { engines, dependencies } = read("package.json");

/** The oldest Node that a range allows, as a number that sorts. */
function oldest(range) {
  const starts = range.split("||").map((part) => /(\d+)(?:\.(\d+))?/.exec(part) ?? []);
  return Math.min(...starts.map(([, major = 0, minor = 0]) => 1000 * major + Number(minor)));
}

test("no package that users install needs a newer Node than Varve says it does", () => {
  const tooNew = Object.entries(read("package-lock.json").packages)
    .filter(([, { dev, engines: own }]) => !dev && oldest(own?.node ?? "") > oldest(engines.node))
    .map(([path]) => path);
  expect(tooNew).toEqual([]);
});

test("the SDKs, which drop old Node versions in minor releases, have no open range", () => {
  const sdks = Object.entries(dependencies).filter(([name]) => /^@(aws-sdk|azure)\//.test(name));
  expect(sdks.length).toBeGreaterThan(0);
  expect(sdks.filter(([, range]) => /^[\^>*]/.test(range))).toEqual([]);
});
