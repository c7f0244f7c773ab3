import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { all, scratchFolder, varve } from "../support/helpers.js";
import { HOUR, idsIn, staged } from "./stage.js";

test(
  "every generation is found by number and by time, with housekeeping between them",
  staged(async (stage) => {
    const index = await stage.open({ autoGc: false });
    const times = [];
    for (let generation = 2; generation <= 40; generation++) {
      await index.put({ id: `g${generation}` }, { userData: { generation } });
      if (generation % 3 === 0) await index.gc();
      times[generation] = new Date(stage.clock.now + HOUR / 2);
      await stage.clock.sleep(HOUR);
    }
    for (let generation = 2; generation <= 40; generation++) {
      const expected = { generation, documents: generation - 1, userData: { generation } };
      for (const at of [generation, times[generation]])
        expect(await index.info({ at })).toMatchObject(expected);
    }
    const log = await all(index.log());
    expect(log.map(({ generation }) => generation)).toEqual(
      Array.from({ length: 40 }, (_, i) => 40 - i),
    );
    expect(log.at(-1)).toMatchObject({ kind: "create", documents: 0 });
    for (const at of [41, "none", "__proto__", new Date(0)]) {
      await expect(index.snapshot({ at })).rejects.toMatchObject({ code: "not_found" });
    }
  }),
);

test(
  "a tag names one commit until it is removed",
  staged(async (stage) => {
    const index = await stage.open();
    await index.put({ id: "a" });
    await index.put({ id: "b" });
    for (let i = 0; i < 2; i++)
      expect(await index.tag("constructor", { at: 2 })).toEqual({ generation: 2 });
    expect((await index.info()).generation).toBe(4);
    expect(await idsIn(await index.snapshot({ at: "constructor" }))).toEqual(["a"]);
    await expect(index.tag("constructor")).rejects.toMatchObject({ code: "conflict" });
    for (const name of ["12", "2024-01-01", "", "a b", 7]) {
      await expect(index.tag(name)).rejects.toMatchObject({ code: "invalid_input" });
    }
    await index.untag("constructor");
    await expect(index.untag("constructor")).rejects.toMatchObject({ code: "not_found" });
  }),
);

test(
  "replacing starts afresh while open snapshots go on answering, and restoring brings documents and schema back",
  staged(async (stage) => {
    const index = await stage.open({ cacheMb: 0 });
    await index.put({ id: "old", body: "whale" });
    const snapshot = await index.snapshot();
    const fresh = await stage.open({ schema: { body: "number" }, replace: true });
    await fresh.put({ id: "new", body: 7 });
    await fresh.gc();
    expect(await idsIn(index)).toEqual(["new"]);
    expect(await snapshot.count("whale")).toBe(1);
    const files = await stage.names("data/");
    expect(await fresh.restore(2)).toEqual({ generation: 5, applied: true });
    expect(await stage.names("data/")).toEqual(files);
    expect(await fresh.count("whale")).toBe(1);
    expect((await all(index.log())).map(({ kind }) => kind)).toEqual([
      "restore",
      "write",
      "replace",
      "write",
      "create",
    ]);
  }),
);

test("the command line logs, tags, reads the past, replaces, restores and collects", async () => {
  const cwd = scratchFolder();
  const run = (...args) => varve(args, { cwd });
  const json = async (...args) => JSON.parse((await run(...args, "--json")).stdout);
  for (const id of ["old", "new"])
    writeFileSync(join(cwd, `${id}.jsonl`), `{"id":"${id}","body":"a ${id} whale"}\n`);
  await run("add", "books", "old.jsonl");
  expect(await json("tag", "books", "v1")).toEqual({ tag: "v1", generation: 2 });
  await run("add", "books", "new.jsonl", "--replace");
  const log = await json("log", "books");
  expect(log.map(({ kind, tags }) => [kind, ...tags].join())).toEqual([
    "replace",
    "tag",
    "write,v1",
    "create",
  ]);

  const [byTag, byNumber, byTime, newest, short, missing] = await Promise.all([
    json("search", "books", "whale", "--at", "v1"),
    run("get", "books", "old", "--at", "2"),
    run("export", "books", "--at", log[2].time),
    json("search", "books", "whale"),
    run("log", "books", "--limit", "1"),
    run("info", "books", "--at", "9"),
  ]);
  expect([byTag.hits[0].id, JSON.parse(byNumber.stdout).id, JSON.parse(byTime.stdout).id]).toEqual([
    "old",
    "old",
    "old",
  ]);
  expect(newest.hits.map(({ id }) => id)).toEqual(["new"]);
  expect(short.stdout).toMatch(/^GENERATION .*\n4 .* replace +1\n$/);
  expect(missing).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("there is no generation 9"),
  });

  const restore = () =>
    json("restore", "books", "v1", "--if-generation", "4", "--idempotency-key", "undo");
  expect(await restore()).toEqual({ generation: 5, applied: true });
  expect(await restore()).toEqual({ generation: 5, applied: false });
  expect(await json("gc", "books")).toMatchObject({ oldestGeneration: 1, files: 0 });
  expect((await run("gc", "books", "--keep", "0", "--dry-run")).stdout).toMatch(
    /^Would remove \d+ manifests, 1 file \(\d+ B\)/,
  );
  expect(await run("gc", "books", "--keep", "soon")).toMatchObject({ code: 2 });
  expect(await json("gc", "books", "--keep", "0", "--retention", "30d")).toMatchObject({
    oldestGeneration: 5,
    files: 1,
  });
  expect(await json("info", "books", "--at", "v1")).toMatchObject({
    generation: 2,
    retentionMs: 30 * 24 * HOUR,
  });
  expect(await json("tag", "books", "v1", "--delete")).toEqual({ tag: "v1" });
  expect(await run("export", "books", "--at", "4")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("expired"),
  });
});

test(
  "the limit on userData counts bytes of UTF-8",
  staged(async (stage) => {
    const index = await stage.open();
    const put = (note) => index.put({ id: "a" }, { userData: { note } });
    const room = 16 * 1024 - '{"note":""}'.length;
    await expect(put("é".repeat(Math.ceil(room / 2)))).rejects.toThrow("16384 bytes in UTF-8");
    await expect(put("e".repeat(room + 1))).rejects.toMatchObject({ code: "invalid_input" });
    expect(await put("e".repeat(room))).toMatchObject({ generation: 2 });
  }),
);
