import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { UNFINISHED } from "../../src/store/names.js";
import { UnavailableError } from "../../src/util/errors.js";
import { DAY, HOUR, idsIn, isManifest, schema, staged } from "../commit/stage.js";
import { all, scratchFolder } from "../support/helpers.js";

const generationsOf = async (index) => (await all(index.log())).map(({ generation }) => generation);

async function dataBytes(stage) {
  const files = await Promise.all(
    (await stage.names("data/")).map((name) => stage.store.read(name)),
  );
  return files.reduce((sum, { length }) => sum + length, 0);
}

test(
  "retention counts from when a commit was superseded, and a snapshot that outlives it expires",
  staged(async (stage) => {
    const index = await stage.open({ autoGc: false, cacheMb: 0 });
    await index.put({ id: "a", body: "first" });
    const snapshot = await index.snapshot();
    await stage.clock.sleep(30 * DAY);
    await index.put({ id: "a", body: "second" });
    await stage.clock.sleep(6.9 * DAY);
    expect(await index.gc()).toMatchObject({ oldestGeneration: 2, files: 0 });
    expect((await snapshot.get("a")).body).toBe("first");
    await stage.clock.sleep(0.2 * DAY);
    expect(await index.gc()).toMatchObject({ oldestGeneration: 3, files: 1 });
    await expect(snapshot.get("a")).rejects.toMatchObject({ code: "expired" });
    await expect(index.snapshot({ at: 2 })).rejects.toMatchObject({ code: "expired" });
    expect(await generationsOf(index)).toEqual([3]);
  }),
);

test(
  "a dry run writes nothing, and reports the bytes that a collection then frees",
  staged(async (stage) => {
    const index = await stage.open();
    for (let i = 0; i < 5; i++) await index.put([{ id: "a" }, { id: `d${i}` }]);
    await index.merge();
    const [names, bytes] = [await stage.names(), await dataBytes(stage)];
    const planned = await index.gc({ keep: 0, dryRun: true });
    expect(await stage.names()).toEqual(names);
    expect(await index.gc({ keep: 0 })).toEqual(planned);
    expect(planned).toMatchObject({
      bytes: bytes - (await dataBytes(stage)),
      manifests: 6,
      orphans: 0,
    });
    expect(await dataBytes(stage)).toBe((await index.info()).bytes);
  }),
);

test(
  "a tag keeps its commit through every collection, and what is restored from it outlasts the tag",
  staged(async (stage) => {
    const index = await stage.open({ autoGc: false, cacheMb: 0 });
    await index.put({ id: "tagged" });
    await index.tag("v1");
    await index.delete("tagged");
    await index.put({ id: "later" });
    await index.tag("v2");
    await index.delete("later");
    // Until a merge, emptied segments stay for undelete.
    await index.merge();
    for (let i = 0; i < 2; i++) await index.gc({ keep: 0 });
    expect(await generationsOf(index)).toEqual([8, 5, 2]);
    await stage.clock.sleep(2 * HOUR);
    const { generation } = await index.restore("v1");
    await index.untag("v1");
    await index.untag("v2");
    await index.delete("tagged");
    const bytes = await dataBytes(stage);
    const freed = await index.gc({ keep: "1h" });
    expect(freed).toMatchObject({ files: 2, orphans: 0, bytes: bytes - (await dataBytes(stage)) });
    expect(await idsIn(await index.snapshot({ at: generation }))).toEqual(["tagged"]);
  }),
);

test(
  "what dead writers left is removed once it is older than retention, and a live writer's files stay until then",
  staged(async (stage) => {
    const index = await stage.open({ autoGc: false });
    const flushed = async (id) => {
      const process = await stage.open({ cacheMb: 0, autoGc: false });
      const writer = await process.writer();
      await writer.put({ id });
      await writer.flush();
      return { process, writer };
    };
    const [live, slow] = [await flushed("live"), await flushed("slow")];
    const { connection } = stage.connect();
    const unfinished = () => all(connection.list(UNFINISHED));
    while ((await unfinished()).length === 0) {
      const overrides = (inner) => ({
        upload: (...args) => inner.connect({ faults: { crash: 1 } }).upload(...args),
      });
      await expect((await stage.open({}, { overrides })).put({ id: "dead" })).rejects.toThrow(
        "crashed",
      );
    }
    expect(await index.gc()).toMatchObject({ orphans: 0 });
    await stage.clock.sleep(6 * DAY);
    expect(await index.gc()).toMatchObject({ orphans: 0 });
    await live.writer.commit();
    await stage.clock.sleep(2 * DAY);
    expect((await index.gc()).orphans).toBeGreaterThanOrEqual(2);
    expect(await unfinished()).toEqual([]);
    expect(await stage.names("data/")).toHaveLength(1);
    await expect(slow.writer.commit()).rejects.toMatchObject({ code: "expired" });
    expect(await idsIn(index)).toEqual(["live"]);
  }),
);

test.each([true, false])(
  "an unattended index stays small if autoGc is on (%s)",
  staged(async (stage, autoGc) => {
    for (let hour = 0; hour < 60; hour++) {
      const index = await stage.open({ retention: "4h", autoGc });
      await index.put({ id: "only", body: `hour ${hour}` });
      await index.close();
      await stage.clock.sleep(HOUR);
    }
    expect((await stage.names()).length < 30).toBe(autoGc);
    expect((await generationsOf(await stage.open())).slice(0, 4)).toEqual([61, 60, 59, 58]);
  }),
);

test(
  "a retention that is lengthened while a collection plans is respected",
  staged(async (stage) => {
    const index = await stage.open({ retention: "1h", autoGc: false });
    for (const id of ["a", "b"]) await index.put({ id });
    await stage.clock.sleep(2 * HOUR);
    const gate = stage.gate("create", isManifest);
    const collecting = (await stage.open({}, gate)).gc();
    await gate.reached;
    await stage.open({ retention: "forever" });
    gate.release();
    expect(await collecting).toMatchObject({ oldestGeneration: 1, manifests: 0 });
  }),
);

test(
  "a collection that stalls while its index is deleted leaves the next index in that place alone",
  staged(async (stage) => {
    await stage.open();
    const gate = stage.gate("delete", (names) => names[0].startsWith("tokens/"));
    const collecting = (await stage.open({}, gate)).gc({ keep: 0 });
    await gate.reached;
    await stage.store.delete(await stage.names());
    const next = await stage.open();
    gate.release();
    await collecting;
    expect(await next.put({ id: "a" })).toMatchObject({ generation: 2 });
  }),
);

test("a collection touches nothing that is not its index's, in its folder or beside it", async () => {
  const folder = scratchFolder();
  const places = ["books", "books-2", "books/data", "books/commits"];
  const indexes = [];
  for (const place of places) {
    const index = await openIndex(join(folder, place), { schema });
    for (const body of ["old", "new"]) await index.put({ id: "a", body });
    indexes.push(index);
  }
  mkdirSync(join(folder, "books/turns"));
  const strays = [
    "notes.txt",
    "data/photo.seg",
    "data/abc-1-def.seg",
    "commits/1.json",
    "tokens/api",
    "turns/7",
  ];
  for (const stray of strays) writeFileSync(join(folder, "books", stray), "mine");
  const files = () =>
    readdirSync(folder, { recursive: true }).map((name) => name.replaceAll("\\", "/"));
  const before = files();
  const mark = (await indexes[0].info()).index.replaceAll("-", "").slice(0, 12);
  expect(await indexes[0].gc({ keep: 0 })).toMatchObject({ files: 1, manifests: 2 });
  expect(files()).toEqual(expect.arrayContaining(before.filter((name) => !name.includes(mark))));
});

test(
  "a writer whose flushed file was collected does not call it damage while the store cannot say",
  staged(async (stage) => {
    let busy = false;
    const overrides = (inner) => ({
      async read(name, options) {
        if (busy && isManifest(name)) throw new UnavailableError("too busy");
        return inner.read(name, options);
      },
    });
    const index = await stage.open({}, { overrides });
    await index.put({ id: "a" });
    const writer = await index.writer();
    await writer.delete("a");
    await writer.flush();
    await (await stage.open()).gc({ keep: 0 });
    busy = true;
    await expect(writer.commit()).rejects.toMatchObject({ code: "unavailable" });
    busy = false;
    await expect(writer.commit()).rejects.toMatchObject({ code: "expired" });
  }),
);

test(
  "a writer's reader expires when a file that it shows has been committed, superseded and collected",
  staged(async (stage) => {
    const index = await stage.open({ cacheMb: 0 });
    const writer = await index.writer();
    await writer.put({ id: "a" });
    await writer.flush();
    const reader = await writer.reader();
    await writer.commit();
    await index.delete("a");
    await index.merge();
    await stage.clock.sleep(2 * HOUR);
    await index.gc({ keep: HOUR });
    await expect(reader.get("a")).rejects.toMatchObject({ code: "expired" });
  }),
);
