import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { scratchFolder, varve } from "../support/helpers.js";
import { docsIn, filled, idsIn, segmentSizes } from "../writer/support.js";

const MOBY = { id: "moby", body: "white whale", tag: "sea", n: 1 };
const EMMA = { id: "emma", body: "handsome", tag: "land", n: 2 };
const KIM = { id: "kim", body: "great game" };

async function workplace() {
  const cwd = scratchFolder();
  const index = await filled([[MOBY, EMMA], [KIM]], { directory: join(cwd, "books") });
  return { cwd, index, run: (line) => varve(line.split(" "), { cwd }) };
}

test("update sets and removes values of every type, by query or id", async () => {
  const { index, run } = await workplace();
  const updated = await run(
    "update books --query whale --set n=9.5 --set ok=true --set tag=1851 --set tag=a=b",
  );
  expect(updated).toMatchObject({ code: 0, stdout: "Updated 1 document: generation 4\n" });
  const { stdout } = await run(
    "update books emma absent --set when=1815-12-23 --unset tag --json --message fix",
  );
  expect(JSON.parse(stdout)).toMatchObject({ updated: 1, generation: 5 });
  expect(await index.info()).toMatchObject({ userData: { message: "fix" } });
  expect(await docsIn(index)).toEqual([
    { ...MOBY, n: 9.5, ok: true, tag: ["1851", "a=b"] },
    { id: "emma", body: "handsome", n: 2, when: "1815-12-23" },
    KIM,
  ]);
});

test("wrong usage exits 2, a wrong value exits 1, and neither changes anything", async () => {
  const { index, run } = await workplace();
  for (const [line, code, message] of [
    ["update books --set n=1", 2, "either ids or --query"],
    ["update books moby --set n", 2, "FIELD=VALUE"],
    ["update books moby --set n=", 1, '"n" cannot be ""'],
  ]) {
    expect(await run(line), line).toMatchObject({
      code,
      stdout: "",
      stderr: expect.stringContaining(message),
    });
  }
  expect(await index.info()).toMatchObject({ generation: 3 });
});

test("undelete brings documents back until merge has dropped them", async () => {
  const { index, run } = await workplace();
  await index.delete("moby");
  expect((await run("undelete books --query whale")).stdout).toBe(
    "Brought back 1 document: generation 5\n",
  );
  await index.delete("emma");
  expect((await run("merge books")).stdout).toBe("Merged 2 segments into 1: generation 7\n");
  expect(await segmentSizes(index)).toEqual([2]);
  const { stdout, stderr } = await run("undelete books emma --json");
  expect(JSON.parse(stdout)).toMatchObject({ undeleted: 0 });
  expect(stderr).toContain('a merge has dropped "emma". Generation 5 still has it');
  expect(stderr).toContain("varve get INDEX ID --at 5 | varve add INDEX -");
  expect((await run("merge books --if-generation 2")).stderr).toContain("generation 8, not 2");
});

test("join makes one index of several, and makes nothing if one is missing", async () => {
  const { cwd, run } = await workplace();
  await filled([[{ id: "kim", year: 1901 }]], {
    directory: join(cwd, "more"),
    schema: { year: "number" },
  });
  expect(await run("join all books nowhere")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("nowhere"),
  });
  expect(existsSync(join(cwd, "all"))).toBe(false);
  expect((await run("join all books more")).stdout).toBe("Added 3 documents: generation 2\n");
  const joined = await openIndex(join(cwd, "all"));
  expect(await idsIn(joined)).toEqual(["moby", "emma", "kim"]);
  expect([await joined.count("year:1901"), await joined.count("whale")]).toEqual([1, 1]);
});

test("an index that join creates has the sort and fields of its first source, even an empty one", async () => {
  const cwd = scratchFolder();
  const sort = [{ field: "n", order: "desc" }];
  const empty = await filled([], { directory: join(cwd, "empty"), sort });
  expect(await varve(["join", "all", "empty"], { cwd })).toMatchObject({ code: 0 });
  expect(await (await openIndex(join(cwd, "all"))).info()).toMatchObject({
    sort,
    schema: empty.schema,
  });
});
