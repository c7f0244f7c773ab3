// Worker threads load a file of the build, so these tests use the built library.

import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { cpSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { openIndex, UnavailableError } from "../../dist/index.js";
import { MemoryDirectory } from "../../dist/memory.js";
import { newestManifest, openSegment } from "../format/plain-reader.js";
import { all, scratchFolder, wrap } from "../support/helpers.js";
import { seeded } from "../support/random.js";

const schema = { body: "text", n: "number", v: { type: "vector", dimensions: 2 } };
const NO_MERGES = { select: () => [] };

/** Counts the tasks that worker threads are given while the test runs: each gets a channel. */
function countTasks() {
  const { MessageChannel: Original } = globalThis;
  const seen = { tasks: 0 };
  globalThis.MessageChannel = class extends Original {
    constructor() {
      super();
      seen.tasks++;
    }
  };
  onTestFinished(() => {
    globalThis.MessageChannel = Original;
  });
  return seen;
}

function documentOf(random, ids) {
  const body = random.times(40, () => random.word(5000)).join(" ");
  return { id: `d${random.int(0, ids)}`, body, n: random.int(0, 99), v: [random.int(1, 9), 1] };
}

const sorted = async (index) => (await all(index.export())).sort((a, b) => (a.id < b.id ? -1 : 1));

test.each([[undefined], [[{ field: "n", order: "desc" }]]])(
  "threads give what one thread does, with the sort %j",
  async (sort) => {
    const seen = countTasks();
    const results = [];
    for (const threads of [1, 3]) {
      const random = seeded(1);
      const index = await openIndex("memory://", { schema, sort });
      let cuts = 0;
      const onEvent = (event) => void (event.type === "truncated" && cuts++);
      const writer = await index.writer({
        threads,
        ramBudgetMb: 1,
        maxTokensPerField: 39,
        onEvent,
      });
      for (let i = 1; i <= 6000; i++) {
        await writer.put(documentOf(random, 4000));
        if (i === 2500) await writer.deleteByQuery("n:<10");
        if (i === 4000) await expect(writer.put({ n: "x" })).rejects.toThrow(/not a number/);
        if (i === 5000) await writer.updateByQuery("n:>90", { n: 0 });
      }
      const { added } = await writer.commit();
      await writer.close();
      results.push({ added, cuts, docs: await sorted(index), count: await index.count("w1 -n:0") });
      expect(await index.check()).toMatchObject({ ok: true });
      expect(seen.tasks > 0).toBe(threads > 1);
    }
    expect(results[1]).toEqual(results[0]);
  },
);

test("a thread indexes the values of every kind that it finds in a record", async () => {
  const seen = countTasks();
  const fields = {
    body: "text",
    at: "date",
    big: "number",
    raw: "binary",
    pages: { type: "number", coerce: true, words: true },
    "*": "json",
  };
  const queries = ["w1", "at:>2024-01-05", "big:>5000", "raw:*", "pages:<7", "7", "more.x:3"];
  const answers = [];
  for (const threads of [1, 2]) {
    const random = seeded(1);
    const index = await openIndex("memory://", { schema: fields });
    const writer = await index.writer({ threads, ramBudgetMb: 1 });
    for (let id = 0; id < 4000; id++) {
      const { body } = documentOf(random, 1);
      const at = new Date(Date.UTC(2024, 0, 1 + (id % 9)));
      const pages = id % 5 ? `${id % 13}` : "n/a";
      const more = { x: id % 4, lone: "\ud800" };
      await writer.put({ id, body, at, big: BigInt(2 * id), raw: Uint8Array.of(id), pages, more });
    }
    await writer.close();
    answers.push([await sorted(index), await Promise.all(queries.map((q) => index.count(q)))]);
  }
  expect(seen.tasks).toBeGreaterThan(2);
  expect(answers[0][1]).not.toContain(0);
  expect(answers[1]).toEqual(answers[0]);
});

test("no more threads are started than were asked for, and their segments share a table", () => {
  const [index, entry] = [scratchFolder(), new URL("../../dist/index.js", import.meta.url)];
  const program = `
    import { openIndex } from "${entry}";
    let started = 0;
    process.on("worker", () => started++);
    const index = await openIndex(process.argv[1], { schema: { n: "number" } });
    const mergePolicy = { select: () => [] };
    const writer = await index.writer({ threads: 2, ramBudgetMb: 12, mergePolicy });
    let state = 1;
    const word = () => "w" + ((state = (state * 48271) % 2147483647) % 3000).toString(36);
    for (let n = 0; n < 24_000; n++) await writer.put({ n, text: Array.from({ length: 200 }, word) .join(" ") });
    await writer.close();
    console.log(started);`;
  const args = ["--input-type=module", "-e", program, index];
  expect(`${execFileSync(process.execPath, args)}`).toBe("2\n");
  const { segments, fields } = newestManifest(index);
  const tables = segments.map((segment) => openSegment(index, segment, fields).table());
  // Those that began before any had ended have learned their own.
  expect(tables.length).toBeGreaterThan(8);
  expect(new Set(tables.slice(4, -1)).size).toBe(1);
});

test("a small write starts no thread", async () => {
  const seen = countTasks();
  const index = await openIndex("memory://", { schema });
  await index.write((writer) => writer.put({ body: "few words" }), { threads: 4 });
  expect([await index.count("words"), seen.tasks]).toEqual([1, 0]);
});

test("a rollback drops what threads hold, and a failed upload loses none of it", async () => {
  const memory = new MemoryDirectory();
  let isDown = false;
  const upload = (...args) =>
    isDown ? Promise.reject(new UnavailableError("down")) : memory.upload(...args);
  const index = await openIndex(wrap(memory, { upload }), { schema });
  const writer = await index.writer({ threads: 2, ramBudgetMb: 1, mergePolicy: NO_MERGES });
  const fill = async (prefix) => {
    for (let i = 0; i < 3000; i++)
      await writer.put({ id: prefix + i, body: `${prefix} w${i} `.repeat(20) });
  };
  await fill("dropped");
  await writer.rollback();
  await fill("kept");
  isDown = true;
  await expect(writer.commit()).rejects.toThrow("down");
  isDown = false;
  expect(await writer.commit()).toMatchObject({ added: 3000 });
  expect([await index.count("kept"), await index.count("dropped")]).toEqual([3000, 0]);
});

test("a large merge runs on a thread, with deletions and updates, and fails as it would here", async () => {
  const memory = new MemoryDirectory();
  let failure = null;
  const read = (name, options) =>
    failure && name.endsWith(".seg") ? Promise.reject(failure) : memory.read(name, options);
  const writer = { threads: 2, mergePolicy: NO_MERGES };
  const index = await openIndex(wrap(memory, { read }), { schema, writer });
  const random = seeded(2);
  const noise = () => Buffer.from(random.times(6000, () => random.int(0, 255))).toString("base64");
  for (let i = 0; i < 3; i++)
    await index.put(random.times(280, () => ({ ...documentOf(random, 1e6), noise: noise() })));
  await index.deleteByQuery("n:<10");
  await index.updateByQuery("n:>90", { n: 0 });
  const before = await sorted(index);
  const seen = countTasks();
  failure = Object.assign(new Error("no access"), { code: "denied" });
  await expect(index.merge({ maxSegments: 1 })).rejects.toMatchObject({ code: "denied" });
  failure = null;
  await index.merge({ maxSegments: 1 });
  expect([(await index.info()).segments.length, seen.tasks > 1]).toEqual([1, true]);
  expect(await sorted(index)).toEqual(before);
  expect(await index.check()).toMatchObject({ ok: true });
});

test.each([
  [2, 1],
  [4, 2],
])("with %i threads, %i large merges run at a time", async (threads, atOnce) => {
  const index = await openIndex("memory://", { schema, writer: { mergePolicy: NO_MERGES } });
  const random = seeded(3);
  for (let i = 0; i < 6; i++)
    await index.put(
      random.times(300, () => ({ n: i, noise: randomBytes(8000).toString("base64") })),
    );
  const pairs = [0, 2, 4].map((first) => [first, first + 1]);
  const select = (segments) => (segments.length === 6 ? pairs : []);
  let [running, most] = [0, 0];
  const onEvent = ({ type }) => {
    if (type === "mergeStart") most = Math.max(most, ++running);
    if (type === "merge") running--;
  };
  const writer = await index.writer({ threads, mergePolicy: { select }, onEvent });
  await writer.updateByQuery("n:0", { n: 6 });
  await writer.close();
  expect([most, (await index.info()).segments.length]).toEqual([atOnce, 3]);
  expect(await index.check()).toMatchObject({ ok: true, documents: 1800 });
});

test("a bundle without the worker's file writes on one thread, and idle threads let a process end", () => {
  const root = fileURLToPath(new URL("../..", import.meta.url));
  const copy = scratchFolder();
  const filter = (path) => !/(command|types|\.map)$/.test(path);
  cpSync(join(root, "dist"), join(copy, "dist"), { recursive: true, filter });
  cpSync(join(root, "package.json"), join(copy, "package.json"));
  symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
  const input = `
    import { openIndex } from ${JSON.stringify(pathToFileURL(join(copy, "dist/index.js")))};
    let threads = 0;
    process.on("worker", () => threads++);
    const index = await openIndex("memory://", { schema: { body: "text" } });
    const { added } = await index.write(async (writer) => {
      for (let i = 0; i < 3000; i++) await writer.put({ body: "some words ".repeat(30) });
    }, { threads: 2, ramBudgetMb: 1 });
    console.log(added, threads > 0);`;
  const run = () =>
    execFileSync(process.execPath, ["--input-type=module"], { input, encoding: "utf8" });
  expect(run()).toBe("3000 true\n");
  rmSync(join(copy, "dist/chunks/thread-worker.js"));
  expect(run()).toBe("3000 false\n");
});
