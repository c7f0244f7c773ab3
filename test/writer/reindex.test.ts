import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { all, scratchFolder, wrap } from "../support/helpers.js";
import { seeded } from "../support/random.js";

const byId = (docs) => docs.toSorted((a, b) => (a.id < b.id ? -1 : 1));
const docsOf = async (index) => byId(await all((await index.snapshot()).export()));

const DOCS = [
  { id: "a", title: "Whales", year: "1851", tag: "x", v: Float32Array.of(1, 2), big: 2n ** 60n },
  { id: "b", title: "Ships", year: "900", tag: "y", v: [0.1, 0.2] },
];

async function books(directory = new MemoryDirectory(), options = {}) {
  const schema = { title: "text", year: "keyword", v: { type: "vector", dimensions: 2 } };
  const index = await openIndex(directory, { schema, ...options });
  await index.put(DOCS);
  return index;
}

test("types and analyzers change, and new fields cover old documents, in one commit", async () => {
  const index = await books();
  const before = await index.snapshot();
  const schema = {
    title: { type: "text", analyzer: "english" },
    year: { type: "number", coerce: true },
    tag: "keyword",
  };
  expect(await index.reindex({ schema })).toMatchObject({
    generation: before.generation + 1,
    applied: true,
    added: 0,
    deleted: 0,
    updated: 2,
  });
  expect(await index.count("+whale +year:>1000 +tag:x +v:*")).toBe(1);
  expect(await docsOf(index)).toEqual(DOCS);
  expect(await before.count("whale")).toBe(0);
  expect((await index.check()).damage).toEqual([]);
  await index.put({ id: "c", year: 2000 });
  expect(await index.count("year:>1000")).toBe(2);
});

test("a field that is removed stays in the documents, a vector too", async () => {
  const index = await books();
  await index.reindex({ schema: { v: null, year: null } });
  expect(Object.keys(index.schema)).toEqual(["title"]);
  expect(await docsOf(index)).toEqual(DOCS);
  await expect(index.reindex({ schema: { yeer: null } })).rejects.toThrow('no field "yeer"');
});

test("the index keeps its sort under the new type, or takes another", async () => {
  const index = await books(undefined, { sort: [{ field: "year" }] });
  const order = async () => (await all(index.export())).map(({ id }) => id);
  expect(await order()).toEqual(["a", "b"]);
  await index.reindex({ schema: { year: { type: "number", coerce: true } } });
  expect(await order()).toEqual(["b", "a"]);
  await expect(index.reindex({ schema: { year: null } })).rejects.toThrow("cannot be sorted");
  await index.reindex({ sort: [{ field: "year", order: "desc" }] });
  expect(await order()).toEqual(["a", "b"]);
});

test("a document that does not fit changes nothing and leaves no file", async () => {
  const directory = new MemoryDirectory();
  const index = await books(directory, { writer: { maxBufferedDocs: 1 } });
  await index.put({ id: "c", tag: 1 });
  const names = async () => (await all(directory.list("data/"))).length;
  const [files, { generation }] = [await names(), await index.info()];
  await expect(index.reindex({ schema: { tag: "keyword" } })).rejects.toThrow(
    /"tag" of document "c".*coerce/,
  );
  expect([await names(), (await index.info()).generation]).toEqual([files, generation]);
});

test("a used key or a wrong generation is known before any document is read", async () => {
  const index = await books();
  const { generation } = await index.reindex({ idempotencyKey: "k" });
  expect(await index.reindex({ idempotencyKey: "k", schema: { title: "number" } })).toMatchObject({
    generation,
    applied: false,
  });
  await expect(
    index.reindex({ ifGeneration: 1, schema: { title: "number" } }),
  ).rejects.toMatchObject({ code: "conflict" });
});

test("an empty index takes the new schema", async () => {
  const index = await openIndex("memory://", { schema: { n: "keyword" } });
  await index.reindex({ schema: { n: "number" } });
  expect(index.schema.n.type).toBe("number");
});

test.each([1, 2, 3, 4])(
  "whatever another writer commits meanwhile is kept and indexed (seed %i)",
  async (seed) => {
    const random = seeded(seed);
    const directory = new MemoryDirectory();
    const other = await openIndex(directory, { schema: { n: "number" } });
    const make = (id) => ({ id, n: random.int(0, 9), word: random.word(5) });
    const model = new Map(random.times(60, (i) => [`d${i}`, make(`d${i}`)]));
    await other.put([...model.values()]);
    const write = async () => {
      const [id, fresh, n] = [
        random.pick([...model.keys()]),
        make(`d${random.int(0, 90)}`),
        random.int(10, 20),
      ];
      await random.pick([
        () => other.put(fresh).then(() => model.set(fresh.id, fresh)),
        () => other.delete(id).then(() => model.delete(id)),
        () => other.update(id, { n }).then(() => model.set(id, { ...model.get(id), n })),
        () =>
          other
            .patch(id, { word: "new" })
            .then(() => model.set(id, { ...model.get(id), word: "new" })),
        () => other.merge(),
      ])();
    };
    // The other writer commits during the first uploads, and wins two races for the manifest.
    let [races, writes, turn] = [0, 0, Promise.resolve()];
    const interfering =
      (operation, wanted) =>
      async (name, ...rest) => {
        if (wanted(name)) {
          turn = turn.then(async () => {
            if (++writes === 2 && seed === 4) await other.addFields({ extra: "keyword" });
            await write();
            const fresh = make(`new${writes}`);
            await other.put(fresh).then(() => model.set(fresh.id, fresh));
          });
          await turn;
        }
        return directory[operation](name, ...rest);
      };
    const operations = {
      upload: interfering("upload", () => writes < 4),
      create: interfering("create", (name) => name.startsWith("commits/") && races++ < 2),
    };
    const index = await openIndex(wrap(directory, operations), { writer: { maxBufferedDocs: 16 } });
    await index.reindex({ schema: { word: "keyword" } });
    await index.close();

    expect(writes).toBeGreaterThan(5);
    expect(await docsOf(other)).toEqual(byId([...model.values()]));
    const snapshot = await other.snapshot();
    expect(await snapshot.count("word:*")).toBe(model.size);
    expect(Object.hasOwn(snapshot.schema, "extra")).toBe(seed === 4);
    expect((await other.check()).damage).toEqual([]);
  },
);

test("a writer of the old schema is refused or follows, and never commits wrong terms", async () => {
  const directory = new MemoryDirectory();
  const index = await books(directory);
  const other = await openIndex(wrap(directory, {}));
  const writer = await other.writer();
  await writer.put({ id: "w", year: "2001" });
  await index.reindex({ schema: { year: { type: "number", coerce: true } } });
  await other.put({ id: "c", year: "2000" });
  await expect(writer.commit()).rejects.toThrow('"year"');
  expect(await other.count("year:>1900")).toBe(1);
});

test("an index of the first release gets the latest analysis", async () => {
  const folder = scratchFolder();
  cpSync(new URL("../fixtures/analysis-1", import.meta.url), folder, { recursive: true });
  const index = await openIndex(folder);
  const [docs, schema] = [await docsOf(index), index.schema];
  expect([await index.count("connect"), "en" in (await index.info()).outdated]).toEqual([0, true]);
  await index.reindex();
  expect([await index.count("connect"), (await index.info()).outdated]).toEqual([1, undefined]);
  expect([await docsOf(index), index.schema]).toEqual([docs, schema]);
  await index.close();
});
