import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { decodeManifest, encodeManifest } from "../../src/commit/manifest-codec.js";
import { leavesOf } from "../../src/expert/index.js";
import { openIndex, promote, replicate } from "../../src/index.js";
import { LARGE, withThresholds } from "../segment/layouts.js";
import { all, scratchFolder, varve } from "../support/helpers.js";
import { startStaticHost } from "../support/servers-static.mjs";
import { ANALYZERS, ask, digest } from "./ask.mjs";
import { newestManifest } from "./plain-reader.js";

const FIXTURES = fileURLToPath(new URL("../fixtures", import.meta.url));
const open = (location) => openIndex(location, { analyzers: ANALYZERS });

function copyOf(name) {
  const folder = scratchFolder();
  cpSync(join(FIXTURES, name), folder, { recursive: true });
  return folder;
}

const FROZEN = [
  ...["library", "replica", "vectors"].flatMap((name) => [`format-1/${name}`, `format-2/${name}`]),
  ...["settings", "archive", "crowd"].map((name) => `format-2/${name}`),
];

describe.each(FROZEN)("the frozen index %s", (name) => {
  const { log, questions } = JSON.parse(readFileSync(join(FIXTURES, `${name}.json`), "utf8"));

  async function expectFrozenAnswers(index, asked) {
    for (const question of asked) {
      expect(await ask(index, question, leavesOf), JSON.stringify(question).slice(0, 120)).toEqual(
        question.answer,
      );
    }
  }

  test("passes the check, and has its history", async () => {
    const index = await open(copyOf(name));
    expect(await all(index.log())).toMatchObject(log);
    for (const { generation } of log)
      expect((await index.check({ at: generation })).damage).toEqual([]);
  });

  test("gives the answers that it gave when it was written", async () => {
    await expectFrozenAnswers(await open(copyOf(name)), questions);
  });

  test("gives them from a replica", async () => {
    const folder = scratchFolder();
    await replicate(copyOf(name), folder, { history: true });
    await expectFrozenAnswers(await open(folder), questions);
  });

  test("takes writes, a merge and a collection, and loses nothing", async () => {
    const folder = copyOf(name);
    await promote(folder);
    const index = await open(folder);
    await index.tag("frozen");
    const [gone, copied, ...others] = await all(index.export({ storedOnly: true }));
    await index.put({ ...copied, id: "new" });
    await index.delete(gone.id);
    await index.merge();
    await index.gc({ keep: 0 });
    await index.close();

    const reopened = await open(folder);
    expect(digest(await all(reopened.export({ storedOnly: true })))).toBe(
      digest([copied, { ...copied, id: "new" }, ...others]),
    );
    expect(await reopened.check()).toMatchObject({ ok: true, segments: 1 });
    await expectFrozenAnswers(
      reopened,
      questions.map((question) => ({ at: "frozen", ...question })),
    );
  });
});

test("a frozen index merges into the large layout, while its history, cursors and replicas go on", async () => {
  const [folder, replica] = [copyOf("format-1/library"), scratchFolder()];
  await replicate(folder, replica, { history: true });
  const index = await open(folder);
  const formats = (location) => {
    const { format, segments } = newestManifest(location);
    return [format, new Set(segments.map((segment) => segment.format))];
  };
  expect(formats(folder)).toEqual([1, new Set([undefined])]);
  const { generation } = await index.info();
  const before = await all(index.export());
  const paging = { sort: "id", limit: 5 };
  const { hits } = await index.search("*", { ...paging, limit: 10 });
  const { cursor } = await index.search("*", { ...paging, cursor: true });

  await index.put({ id: "new" });
  expect(formats(folder)).toEqual([2, new Set([undefined, 2])]);
  await withThresholds(LARGE, () => index.merge());
  expect(newestManifest(folder).segments).toMatchObject([{ warmOffset: expect.any(Number) }]);
  await index.close();
  await replicate(folder, replica, { history: true });

  for (const location of [folder, replica]) {
    const reopened = await open(location);
    expect(formats(location)).toEqual([2, new Set([2])]);
    expect((await reopened.check()).damage).toEqual([]);
    expect(digest(await all(reopened.export()))).toBe(digest([...before, { id: "new" }]));
    expect(await all((await reopened.snapshot({ at: generation })).export())).toEqual(before);
    expect((await reopened.search("*", { ...paging, cursor })).hits).toEqual(hits.slice(5));
  }
});

test("a frozen published index gives the documents and the matches of its original", async () => {
  const host = await startStaticHost(join(FIXTURES, "format-2"));
  onTestFinished(host.stop);
  const index = await open(`${host.origin}/archive-published/`);
  const { questions } = JSON.parse(readFileSync(join(FIXTURES, "format-2/archive.json"), "utf8"));
  expect(digest(await all(index.export()))).toBe(questions[0].answer);
  for (const { query, answer } of questions.filter(({ call }) => call === "search"))
    expect(await index.count(query)).toBe(answer.total);
});

test("the frozen indexes of format 2 hold what it has added", async () => {
  const [settings, archive, crowd] = ["settings", "archive", "crowd"].map((name) =>
    newestManifest(join(FIXTURES, "format-2", name)),
  );
  expect(archive.segments).toMatchObject([
    { compression: "best", warmOffset: expect.any(Number), complete: ["time"] },
    { warmOffset: expect.any(Number) },
    { compression: "best" },
  ]);
  expect(crowd.proposals.batches.length).toBeGreaterThan(0);
  expect(settings.segments.map(({ emptied }) => emptied)).toContain(true);
  const index = await open(copyOf("format-2/settings"));
  expect(await index.undelete("gone")).toMatchObject({ undeleted: 1 });
  await index.close();
});

test("a frozen index remembers its idempotency keys and its deleted documents", async () => {
  const index = await open(copyOf("format-1/library"));
  expect(await index.put({ id: "again" }, { idempotencyKey: "batch-0" })).toMatchObject({
    generation: 2,
    applied: false,
  });
  expect(await index.undelete(["b1000", "b2160"])).toMatchObject({ undeleted: 1 });
  await index.close();
});

test("an index of a newer format is refused, with the advice to upgrade", async () => {
  const folder = copyOf("format-1/vectors");
  const newest = join(folder, "commits", readdirSync(join(folder, "commits")).sort()[0]);
  writeFileSync(
    newest,
    encodeManifest({ ...decodeManifest(readFileSync(newest), newest, folder), format: 3 }),
  );
  const message = /has format 3.*Upgrade Varve/;
  await expect(open(folder)).rejects.toMatchObject({
    code: "unsupported",
    message: expect.stringMatching(message),
  });
  expect(await varve(["info", folder])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});
