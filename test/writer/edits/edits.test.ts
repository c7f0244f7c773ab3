import { describe, expect, test } from "vitest";
import { deleteDocuments, leavesOf } from "../../../src/expert/index.js";
import { idsOf } from "../../support/helpers.js";
import { docsIn, filled, fresh, idsIn, range } from "../support.js";

const BOOKS = [
  { id: "moby", body: "white whale", tag: "sea", n: 1 },
  { id: "emma", body: "rich whale", tag: "land", n: 2 },
  { id: "kim", body: "great game", tag: "land", n: 3 },
];

describe("a delete", () => {
  test.each([
    ["id", (writer) => writer.delete(["early", "late", "moby", "absent"])],
    ["term", (writer) => writer.deleteByQuery({ term: { field: "tag", value: "sea" } })],
    ["query", (writer) => writer.deleteByQuery("+white -rich")],
  ])(
    "by %s takes the puts before it in the same buffer, and not those after",
    async (_, remove) => {
      for (const sort of [[], [{ field: "n" }]]) {
        const index = await filled([BOOKS], { sort });
        const writer = await index.writer();
        await writer.put({ ...BOOKS[0], id: "early", n: 9 });
        await remove(writer);
        await writer.put({ ...BOOKS[0], id: "late", n: 0 });
        expect(await writer.commit()).toMatchObject({ added: 1, deleted: 1 });
        expect(await idsIn(index)).toEqual(["emma", "kim", "late"]);
      }
    },
  );

  test("by number means the document of its snapshot, whatever is merged meanwhile", async () => {
    const index = await filled([BOOKS]);
    const [leaf] = leavesOf(await index.snapshot());
    await index.delete("moby");
    await index.merge();
    const writer = await index.writer();
    await deleteDocuments(writer, leaf, [1]);
    await writer.commit();
    expect(await idsIn(index)).toEqual(["kim"]);
  });

  test("with a bad id or query is refused at once, and leaves nothing in the buffer", async () => {
    const writer = await (await filled([BOOKS])).writer();
    await expect(writer.delete(["moby", null])).rejects.toMatchObject({ code: "invalid_input" });
    await expect(writer.deleteByQuery({ term: { field: "absent", value: 1 } })).rejects.toThrow(
      "absent",
    );
    expect(await writer.commit()).toMatchObject({ applied: false });
  });
});

describe("undelete", () => {
  test("brings back documents by id or query, with their updated values", async () => {
    const index = await filled([BOOKS]);
    await index.update("moby", { n: 7 });
    await index.deleteByQuery("whale");
    expect(await index.undelete(["moby", "kim", "absent"])).toMatchObject({
      undeleted: 1,
      deleted: 0,
    });
    expect(await index.undeleteByQuery("tag:land")).toMatchObject({ undeleted: 1 });
    expect(await docsIn(index)).toEqual([{ ...BOOKS[0], n: 7 }, BOOKS[1], BOOKS[2]]);
  });

  test("brings back neither what a merge has dropped nor a version that was replaced", async () => {
    const index = await filled([BOOKS]);
    await index.delete("moby");
    await index.merge();
    await index.put([{ id: "emma", n: 9 }, { id: "other" }]);
    await index.delete("emma");
    expect(await index.undeleteByQuery({ all: {} })).toMatchObject({ undeleted: 1 });
    expect(await docsIn(index)).toEqual([BOOKS[2], { id: "emma", n: 9 }, { id: "other" }]);
  });
});

describe("an update", () => {
  test("shows in get, filters, sorting and facets, before and after a merge, and leaves the text alone", async () => {
    const index = await filled([BOOKS]);
    const before = await index.snapshot();
    const values = { n: 2.5, tag: ["ice", "land"], when: new Date("1851-10-18"), ok: true };
    expect(await index.update(["moby", "absent"], values)).toMatchObject({
      updated: 1,
      added: 0,
      deleted: 0,
    });
    expect((await index.dataFiles()).filter((name) => name.endsWith("seg"))).toHaveLength(1);
    for (const merge of [false, true]) {
      if (merge) await index.merge();
      const other = await index.again();
      expect(await other.get("moby")).toEqual({ ...BOOKS[0], ...values });
      const filter = { n: { gt: 2 }, tag: "ice", ok: true, when: "1851-10-18" };
      expect(idsOf(await other.search("whale", { filter }))).toEqual(["moby"]);
      const sorted = await other.search({ all: {} }, { sort: "n", facets: ["tag"] });
      expect(idsOf(sorted)).toEqual(["emma", "moby", "kim"]);
      expect(sorted.facets.tag.buckets.map(({ value, count }) => [value, count])).toEqual([
        ["land", 3],
        ["ice", 1],
      ]);
    }
    expect(await before.get("moby")).toEqual(BOOKS[0]);
  });

  test("that comes last wins, and a query sees the updates before it", async () => {
    const index = await filled([BOOKS]);
    const writer = await index.writer();
    await writer.updateByQuery({ all: {} }, { n: 5 });
    await writer.update("moby", { n: 6 });
    await writer.updateByQuery("n:5", { tag: "five" });
    await writer.update("kim", { n: 7, tag: null });
    await writer.put({ id: "late", n: 5 });
    expect(await writer.commit()).toMatchObject({ updated: 3 });
    const found = (await docsIn(index)).map(({ n, tag }) => [n, tag]);
    expect(found).toEqual([
      [6, "sea"],
      [5, "five"],
      [7, undefined],
      [5, undefined],
    ]);
  });

  test("of two writers is won by the one that commits last", async () => {
    const index = await filled([BOOKS]);
    const [first, second] = [await index.writer(), await (await index.again()).writer()];
    await first.update("moby", { n: 10 });
    await second.update("moby", { n: 20, ok: true });
    await second.commit();
    await first.commit();
    expect(await index.get("moby")).toMatchObject({ n: 10, ok: true });
  });

  test("reaches into objects by a dotted name", async () => {
    const index = await filled([[{ id: "a", shop: { price: 1, name: "x" } }, { id: "b" }]], {
      schema: { "shop.price": "number" },
    });
    await index.update(["a", "b"], { "shop.price": 2 });
    await index.merge();
    expect((await docsIn(index)).map(({ shop }) => shop)).toEqual([
      { price: 2, name: "x" },
      { price: 2 },
    ]);
  });

  test("changes the boost that a document gets from a field", async () => {
    const index = await filled([BOOKS]);
    const [{ score }] = (await index.search("whale")).hits;
    expect(idsOf(await index.search("whale", { boostBy: "n" }))).toEqual(["emma", "moby"]);
    await index.update("moby", { n: 4 });
    expect((await index.search("whale", { boostBy: "n" })).hits[0]).toMatchObject({
      id: "moby",
      score: 4 * score,
    });
  });

  test.each([
    [{ body: "x" }, '"body" is of type text'],
    [{ id: "x" }, '"id" cannot change'],
    [{ absent: 1 }, '"absent" is not in the schema'],
    [{ tag: "fine", n: "n/a" }, '"n" cannot be "n/a"'],
    [{ n: Number.NaN }, '"n" cannot be'],
    [{}, "at least one field"],
  ])("to %j is refused, and changes nothing", async (values, message) => {
    const index = await filled([BOOKS]);
    await expect(index.update("moby", values)).rejects.toThrow(message);
    expect(await docsIn(index)).toEqual(BOOKS);
  });
});

describe("a new field", () => {
  test("is a commit, is followed by open writers, and can be given to old documents by an update", async () => {
    const index = await filled([[{ id: "old", price: 1 }]]);
    const writer = await index.writer();
    expect(await index.addFields({ price: "number" })).toEqual({ generation: 3, applied: true });
    expect(await index.addFields({ price: "number" })).toMatchObject({ applied: false });
    await writer.put({ id: "new", price: 1 });
    await writer.commit();
    expect(idsOf(await index.search("price:1"))).toEqual(["new"]);
    await index.update("old", { price: 1 });
    expect(await index.count("price:1")).toBe(2);
  });

  test("cannot be an old one of another type", async () => {
    const index = await fresh();
    await expect(index.addFields({ extra: "text", n: "keyword" })).rejects.toThrow(
      'field "n" is {"type":"number"}',
    );
    expect(await index.info()).toMatchObject({ generation: 1 });
  });
});

test("a rollback drops buffered and flushed changes with their files, and the writer goes on", async () => {
  const index = await filled([BOOKS]);
  const files = await index.dataFiles();
  const writer = await index.writer({ maxBufferedDocs: 2 });
  for (const doc of range(5, (i) => ({ id: `${i}` }))) await writer.put(doc);
  await writer.delete("moby");
  await writer.flush();
  await writer.update("emma", { n: 0 });
  await writer.rollback();
  expect(await index.dataFiles()).toEqual(files);
  await writer.put({ id: "after" });
  await writer.close();
  expect(await docsIn(index)).toEqual([...BOOKS, { id: "after" }]);
  await expect(writer.put({})).rejects.toThrow("the writer is closed");
});
