import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder, varve } from "../support/helpers.js";

const BOOKS = [
  { id: "moby", title: "Moby-Dick", body: "Call me Ishmael. The white whale swam on.", year: 1851 },
  {
    id: "emma",
    title: "Emma",
    body: "Emma Woodhouse, handsome, clever, and rich, saw no whale.",
    year: 1815,
  },
];
const lines = (docs) => docs.map((doc) => `${JSON.stringify(doc)}\n`).join("");

function workplace() {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "books.jsonl"), lines(BOOKS));
  return { cwd, run: (...args) => varve(args, { cwd }) };
}

test("documents are added, searched, fetched, exported and deleted", async () => {
  const { run } = workplace();
  const added = await run("add", "books", "books.jsonl");
  expect(added).toMatchObject({ code: 0, stderr: expect.stringMatching(/year.*number/) });
  const found = JSON.parse((await run("search", "books", '+whale "white whale"', "--json")).stdout);
  expect(found).toMatchObject({ total: 2, hits: [{ id: "moby", doc: BOOKS[0] }, { id: "emma" }] });
  expect(found.stats).toMatchObject({ rounds: 3 });
  expect((await run("search", "books", "whale -emma", "--count")).stdout).toBe("1\n");
  expect(JSON.parse((await run("get", "books", "emma")).stdout)).toEqual(BOOKS[1]);
  expect((await run("export", "books")).stdout).toBe(lines(BOOKS));
  expect(
    JSON.parse((await run("delete", "books", "emma", "absent", "--json")).stdout),
  ).toMatchObject({ deleted: 1 });
  expect(JSON.parse((await run("info", "books", "--json")).stdout)).toMatchObject({
    documents: 1,
    generation: 3,
  });
  expect(await run("get", "books", "emma")).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining('"emma"'),
  });
});

test("a bad line names its file, line and field, and nothing is committed", async () => {
  const { cwd, run } = workplace();
  writeFileSync(join(cwd, "torn.jsonl"), `${lines(BOOKS)}\n{"id": "x", oops}\n`);
  const torn = await run("add", "books", "torn.jsonl");
  expect(torn).toMatchObject({ code: 1, stderr: expect.stringContaining("torn.jsonl, line 4") });
  expect(existsSync(join(cwd, "books/varve.json"))).toBe(false);

  await run("add", "books", "books.jsonl");
  writeFileSync(join(cwd, "more.jsonl"), lines([{ id: "fine" }, { id: "odd", year: "n/a" }]));
  writeFileSync(join(cwd, "strict.json"), "{}");
  const wrong = await run("add", "books", "more.jsonl", "--schema", "strict.json");
  expect(wrong).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/"year" .* "n\/a".*more.jsonl, line 2/),
  });
  expect((await run("export", "books")).stdout).toBe(lines(BOOKS));
});

test("wrong usage exits 2, and a missing index exits 1", async () => {
  const { run } = workplace();
  for (const args of [
    ["search"],
    ["frobnicate"],
    ["search", "books", "a", "--limit", "x"],
    ["delete", "books"],
  ]) {
    expect(await run(...args), args.join(" ")).toMatchObject({ code: 2, stdout: "" });
  }
  expect(await run("search", "nowhere", "a")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("nowhere"),
  });
});

test("every command has help with examples and --json", async () => {
  const { stdout } = await varve(["--help"]);
  const commands = [...stdout.split("Commands:")[1].matchAll(/^ {2}(\w+)/gm)].map(
    (match) => match[1],
  );
  expect(commands).toEqual(
    expect.arrayContaining(["add", "search", "get", "delete", "export", "info"]),
  );
  for (const name of commands.filter((command) => command !== "help")) {
    expect(await varve([name, "--help"]), name).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/--json[\s\S]*Examples:/),
    });
  }
});
