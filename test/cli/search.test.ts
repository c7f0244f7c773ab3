import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { idsOf, varve } from "../support/helpers.js";

const cwd = mkdtempSync(join(tmpdir(), "varve-"));
const search = (...args) => varve(["search", "books", ...args], { cwd });
const json = async (...args) => JSON.parse((await search(...args, "--json")).stdout);

const schema = {
  title: "text",
  body: "text",
  tags: "keyword",
  year: "number",
  at: "geo",
  v: { type: "vector", dimensions: 2 },
};
const books = await openIndex(join(cwd, "books"), { schema });

beforeAll(async () => {
  await books.put([
    {
      id: "moby",
      title: "The Whale",
      body: "a white whale and a ship",
      tags: ["sea"],
      year: 1850,
      at: { lat: 41, lon: -70 },
      v: [1, 0],
    },
    { id: "gone", title: "whale" },
  ]);
  await books.put([
    {
      id: "emma",
      title: "Emma",
      body: "no whale \u001b[2J here",
      tags: ["land"],
      year: 1815,
      at: { lat: 51, lon: 0 },
      v: [0, 1],
    },
    {
      id: "jim",
      title: "Lord Jim",
      body: "a white boat",
      tags: ["sea"],
      year: 1900,
      at: { lat: 1, lon: 104 },
      v: [1, 1],
    },
  ]);
  await books.delete("gone");
  await books.update("moby", { year: 1851 });
  const more = await openIndex(join(cwd, "more"), { schema });
  await more.put({ id: "jonah", body: "whale", year: -700 });
  await more.close();
});

afterAll(async () => {
  await books.close();
  rmSync(cwd, { recursive: true });
});

test("-n is the limit, and a query may still begin with those letters", async () => {
  expect(idsOf(await json("-n", "1", "-nothing whale", "--sort", "year"))).toEqual(["emma"]);
  expect((await search("whale", "-n")).stderr).toMatch(/-n needs a whole number/);
});

test("selections, groups and locales have flags", async () => {
  const flags = ["--facet", "tags", "--facet-filter", "tags=sea", "--facet-filter", "year=1851"];
  const selected = await json(...flags, "--facet-filter", "year=1815");
  expect(idsOf(selected)).toEqual(["moby"]);
  expect(selected.facets.tags.buckets.map(({ value }) => value)).toEqual(["land", "sea"]);
  const grouped = await json(
    "white",
    "--distinct",
    "tags",
    "--sort",
    "tags,-year",
    "--locale",
    "sv",
  );
  expect(idsOf(grouped)).toEqual(["jim"]);
});

test("a misspelt field is answered with the near one", async () => {
  expect((await search("titel:whale")).stderr).toContain('(did you mean "title"?)');
  expect((await search("--sort", "Yaer")).stderr).toContain('(did you mean "year"?)');
});

test("on a terminal, a hit shows its title and the passages that matched", async () => {
  const env = { NODE_OPTIONS: "--import=data:text/javascript,process.stdout.isTTY=true" };
  const { stdout } = await varve(["search", "books", "boat"], { cwd, env });
  expect(stdout.split("\n").slice(1, 4)).toEqual([
    "  title: Lord Jim",
    "  body: a white «boat»",
    "1 of 1 document",
  ]);
});

test("flags give what the library's options do", async () => {
  const flags =
    "--lenient --prefix --fuzzy --min-match 2 --fields title^3,body --synonyms ship,boat --similarity k1=2,b=0.5";
  const shown = "--filter year:>1820 --boost-by year:log --select title --highlight --explain";
  const facets = "--facet tags --histogram year:50 --stats year";
  const printed = await json('(whiet ship "wha', ...`${flags} ${shown} ${facets}`.split(" "));
  const { stats: _, ...expected } = await books.search('(whiet ship "wha', {
    ...{
      lenient: true,
      prefix: true,
      fuzzy: true,
      minimumShouldMatch: 2,
      fields: { title: 3, body: 1 },
    },
    ...{
      synonyms: [["ship", "boat"]],
      similarity: { k1: 2, b: 0.5 },
      filter: { year: { gt: 1820 } },
    },
    ...{
      boostBy: { field: "year", modifier: "log" },
      select: ["title"],
      highlight: true,
      explain: true,
    },
    facets: { tags: {}, year: { interval: 50, stats: true } },
  });
  expect(idsOf(printed)).toEqual(["moby", "jim"]);
  expect(printed).toMatchObject(expected);
});

test.each([
  [["-ship *", "--sort", "-year"], "jim emma"],
  [["--sort", "year", "-Venus -here white"], "moby jim"],
  [
    ["--near", "50,1", "--filter", '{"at":{"radius":{"lat":50,"lon":1,"meters":6e6}}}'],
    "emma moby",
  ],
  [['{"term":{"field":"year","value":1851}}'], "moby"],
  [["--vector", "[0,1]", "--limit", "2"], "emma jim"],
  [["boat", "--like", "moby", "--filter", "tags:sea"], "jim moby"],
])("%j finds %s", async (args, ids) => {
  expect(idsOf(await json(...args)).join(" ")).toBe(ids);
});

test("several indexes are searched as one, page by page", async () => {
  const args = ["whale", "--also", "more", "--sort", "year", "--limit", "2"];
  const first = await json(...args);
  const second = await json(...args, "--cursor", first.cursor);
  expect([first.total, ...idsOf(first), ...idsOf(second)]).toEqual([3, "jonah", "emma", "moby"]);
});

test("hits, passages, explanations and facets are shown as harmless text", async () => {
  const { stdout } = await search("here", "--highlight", "--explain", "--facet", "tags");
  expect(stdout).toMatch(/^emma .*no whale \\u001b\[2J «here».*= idf.*1 of 1 document.*land +1/s);
  expect(stdout).not.toContain("\u001b");
});

test("suggestions and all matches are printed one a line", async () => {
  expect((await search("whiet wha", "--suggest")).stdout).toBe("white whale  2 documents\n");
  const lines = (await search("white", "--all", "--sort", "-year")).stdout.trim().split("\n");
  expect(lines.map((line) => JSON.parse(line).id)).toEqual(["jim", "moby"]);
});

test.each([
  [["whale", "-ship"], 2, /put it in quotes, as in 'whale -ship'/],
  [["whale", "--limt", "3"], 2, /unknown option '--limt'/],
  [["--vector", "[0,1]", "--count"], 2, /--count/],
  [['a "b'], 1, /never closed \(character 3/],
])("%j exits %i and says why", async (args, code, message) => {
  expect(await search(...args)).toMatchObject({
    code,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
});
