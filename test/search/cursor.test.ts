import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { idsOf } from "../support/helpers.js";
import { indexOf } from "./world.js";

const SCHEMA = { t: "text", n: "number" };
const DOCS = Array.from({ length: 30 }, (_, i) => ({
  id: `d${i}`,
  t: "x ".repeat(1 + (i % 4)),
  n: i % 7,
}));

test.each([undefined, "-n"])(
  "pages sorted by %s stay as they were while others write, merge and collect",
  async (sort) => {
    const directory = new MemoryDirectory();
    const index = await openIndex(directory, { schema: SCHEMA });
    await index.put(DOCS.slice(0, 15));
    await index.put(DOCS.slice(15));
    const expected = idsOf(await index.search("x", { sort, limit: 100 }));
    const seen = [];
    for (let cursor = true, page = 0; cursor; page++) {
      const source = page % 2 ? await openIndex(directory) : index;
      const result = await source.search("x", { sort, limit: 6, cursor });
      expect(result).toMatchObject({ total: 30, hits: { length: 6 } });
      seen.push(...idsOf(result));
      cursor = result.cursor;
      await index.put({ id: `new${page}`, t: "x x x x x x", n: 99 });
      await index.delete(expected[29 - page]);
      await index.merge();
      await index.gc();
    }
    expect(seen).toEqual(expected);
  },
);

test("a cursor is refused by another search, snapshot or index, and so is text that is none", async () => {
  const index = await indexOf(SCHEMA, DOCS);
  const { cursor } = await index.search("x", { sort: { field: "n", order: "desc" }, cursor: true });
  const same = { cursor, sort: { order: "desc", field: "n" } };
  expect((await index.search("x", { ...same, limit: 3, select: ["n"] })).hits).toHaveLength(3);
  await expect(index.search("y", same)).rejects.toThrow(/another search/);
  await expect(index.search("x", { cursor })).rejects.toThrow(/another search/);
  await expect((await indexOf(SCHEMA, DOCS)).search("x", same)).rejects.toThrow(/another snapshot/);
  await index.delete("d0");
  await expect((await index.snapshot()).search("x", same)).rejects.toThrow(
    /another snapshot, of generation 2/,
  );
  for (const text of ["", "é", cursor.slice(0, -6), btoa("[1,[0],1,1,0,0,[1]]")]) {
    await expect(index.search("x", { ...same, cursor: text })).rejects.toThrow(/is not a cursor/);
  }
});

test("a cursor expires with its commit", async () => {
  const index = await indexOf(SCHEMA, DOCS, { retention: 0 });
  const { cursor } = await index.search("x", { cursor: true });
  await index.delete("d0");
  await index.gc();
  await expect(index.search("x", { cursor })).rejects.toMatchObject({ code: "expired" });
});

test("selected fields keep their shape, and the id is always there", async () => {
  const doc = {
    id: "a",
    t: "x",
    by: [{ name: "N", born: 1 }, { born: 2 }],
    "a.b": 1,
    a: { b: 2, c: 3 },
    z: null,
  };
  const index = await indexOf(SCHEMA, [doc]);
  const selected = async (...select) => (await index.search("x", { select })).hits[0].doc;
  expect(await selected()).toEqual({ id: "a" });
  expect(await selected("by.name", "z", "t.length", "__proto__")).toEqual({
    id: "a",
    by: [{ name: "N" }],
    z: null,
  });
  expect(await selected("a.b")).toEqual({ id: "a", "a.b": 1, a: { b: 2 } });
});
