import { describe, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { UnavailableError } from "../../src/index.js";
import { DAMAGES } from "../check/lost-objects.js";
import { filesOf, open } from "../check/support.js";
import { DAY, idsIn, staged } from "../commit/stage.js";
import { all, wrap } from "../support/helpers.js";

test.each(
  ["deleted", "garbled"].flatMap((damage) => [
    [damage, 0],
    [damage, undefined],
  ]),
)(
  "an expired manifest that is %s does not block a gc that keeps %s",
  staged(async (stage, damage, keep) => {
    const index = await stage.open({ autoGc: false });
    for (let position = 1; position < 6; position++) {
      for (let i = 0; i < 6; i++) await index.put({ id: "a" });
      await stage.clock.sleep(8 * DAY);
      await DAMAGES[damage](stage.store, (await stage.names("commits/"))[position]);
      await (await stage.open()).gc({ keep });
      expect((await stage.names("commits/")).length).toBeLessThanOrEqual(3);
      expect((await index.check()).damage).toEqual([]);
    }
    await index.gc({ keep: 0 });
    expect(await stage.names("data/")).toHaveLength(1);
  }),
);

describe("on a full disk", () => {
  /** The disk as it would be if it had `spare` more bytes than it holds now. */
  function filled(disk: MemoryDirectory, spare: number) {
    const capacity = disk.byteLength + spare;
    const demand = (length) => {
      if (length === 0 || disk.byteLength + length <= capacity) return;
      throw new UnavailableError("cannot write", {
        cause: Object.assign(new Error(), { code: "ENOSPC" }),
      });
    };
    return wrap(disk, {
      async create(name, bytes) {
        demand(bytes.length);
        await disk.create(name, bytes);
      },
      async upload(name, chunks) {
        const bytes = Buffer.concat(await all(chunks));
        demand(bytes.length);
        await disk.upload(
          name,
          (async function* () {
            yield bytes;
          })(),
        );
      },
    });
  }

  const body = Array.from({ length: 3000 }, (_, i) => `w${i}`).join(" ");

  test.each([
    ["many small commits", 20, "small", 0],
    ["one large commit", 2, body, 0],
    ["one large commit, and more data than the quota", 2, body, -5000],
  ])("gc frees the space of %s", async (_, commits, text, spare) => {
    const disk = new MemoryDirectory();
    const index = await open(disk, { schema: { body: "text" } });
    await index.put({ id: "a", body: "tagged" });
    await index.tag("v1");
    for (let i = 0; i < commits; i++) await index.put({ id: "a", body: text });
    const full = await open(filled(disk, spare));
    await expect(full.put({ id: "b" })).rejects.toMatchObject({ code: "unavailable" });
    await full.gc({ keep: 0 });
    await full.put({ id: "b" });
    expect(await idsIn(full)).toEqual(["a", "b"]);
    for (const at of ["v1", undefined]) expect((await full.check({ at })).damage).toEqual([]);
  });

  test("a gc that has nothing to remove fails, and harms nothing", async () => {
    const disk = new MemoryDirectory();
    const index = await open(disk, { schema: { body: "text" } });
    for (let i = 0; i < 3; i++) await index.put({ id: "a", body });
    const before = await filesOf(disk);
    await expect((await open(filled(disk, 0))).gc()).rejects.toMatchObject({ code: "unavailable" });
    expect(await filesOf(disk)).toEqual(before);
  });
});
