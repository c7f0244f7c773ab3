import { describe, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { all, idsOf, wrap } from "../support/helpers.js";
import { seeded } from "../support/random.js";

const schema = {
  title: "text",
  "author.name": "text",
  tags: "keyword",
  year: "number",
  added: "date",
  read: "boolean",
};
const invalid = (message) => ({ code: "invalid_input", message: expect.stringMatching(message) });

describe("opening", () => {
  test("a missing index without a schema is an error that names the location", async () => {
    await expect(openIndex("memory://nowhere")).rejects.toMatchObject({
      code: "not_found",
      message: expect.stringContaining("memory://nowhere"),
    });
  });

  test("a reader needs no options and no permission to write, even if it states the schema", async () => {
    const directory = new MemoryDirectory();
    await (await openIndex(directory, { schema })).put({ id: "moby", title: "Moby-Dick" });
    const refuse = () => Promise.reject(new Error("read only"));
    const readOnly = wrap(directory, { create: refuse, upload: refuse, delete: refuse });
    for (const options of [undefined, { schema }]) {
      expect(idsOf(await (await openIndex(readOnly, options)).search("moby"))).toEqual(["moby"]);
    }
  });

  test("processes that create one index at once end up with the same one", async () => {
    const directory = new MemoryDirectory();
    const indexes = await Promise.all([1, 2, 3].map(() => openIndex(directory, { schema })));
    await Promise.all(indexes.map((index, i) => index.put({ id: `d${i}` })));
    expect(await (await openIndex(directory)).count()).toBe(3);
  });

  test("an unknown option, type or kind of location is refused by name", async () => {
    await expect(openIndex("memory://", { shema: schema })).rejects.toMatchObject(
      invalid(/unknown option "shema"/),
    );
    await expect(openIndex("memory://", { schema: { a: "txt" } })).rejects.toMatchObject(
      invalid(/field "a".*"txt"/),
    );
    await expect(openIndex("gs://bucket")).rejects.toMatchObject(invalid(/gs:\/\//));
    const index = await openIndex("memory://", { schema });
    await expect(index.search("a", { limt: 1 })).rejects.toMatchObject(
      invalid(/unknown option "limt"/),
    );
  });
});

describe("documents", () => {
  test("come back as they were put", async () => {
    const index = await openIndex("memory://", { schema });
    const doc = {
      ...JSON.parse('{ "__proto__": { "polluted": true }, "constructor": 1 }'),
      id: "\ud800 lone",
      title: "Ünïcode 😀 \u0000",
      added: new Date("2020-01-02T03:04:05.006Z"),
      extra: {
        deep: [
          1,
          null,
          { big: 2n ** 70n, bytes: Uint8Array.of(0, 255), floats: Float32Array.of(0.5) },
        ],
      },
    };
    await index.put([doc, { id: "\ud801 lone" }]);
    expect(await index.get(doc.id)).toEqual(doc);
    expect(Object.keys(await index.get(doc.id))).toEqual(Object.keys(doc));
    expect(await all(index.export())).toEqual([doc, { id: "\ud801 lone" }]);
    expect({}.polluted).toBeUndefined();
  });

  test("get an id when they have none, and are not changed by it", async () => {
    const index = await openIndex("memory://", { schema });
    const doc = Object.freeze({ title: "anonymous" });
    const { ids } = await index.put([doc, doc]);
    expect(new Set(ids).size).toBe(2);
    expect(await index.get(ids[1])).toEqual({ id: ids[1], title: "anonymous" });
  });

  test("are found by every type of field, through arrays and dotted names", async () => {
    const index = await openIndex("memory://", { schema });
    const author = [{ name: "Herman Melville" }, { name: "Anon Editor" }];
    await index.put([
      {
        id: "a",
        author,
        tags: ["Sea", "long"],
        year: [1851, 1930],
        added: "2020-05-01T02:00:00+02:00",
        read: true,
      },
      {
        id: "b",
        "author.name": "Jane Austen",
        tags: "sea",
        year: null,
        read: false,
        unlisted: "melville",
      },
    ]);
    const term = (field, value) => ({ term: { field, value } });
    const found = (query) => index.search(query).then(idsOf);
    for (const query of [
      "melville",
      "tags:Sea",
      "year:1930",
      "read:true",
      term("added", "2020-05-01"),
      "id:a",
    ]) {
      expect(await found(query), JSON.stringify(query)).toEqual(["a"]);
    }
    for (const query of ['"jane austen"', "tags:sea", term("read", false)])
      expect(await found(query)).toEqual(["b"]);
    expect(await found('"melville anon"')).toEqual([]);
  });

  const cyclic = { id: "x" };
  cyclic.self = cyclic;
  test.each([
    [{ id: "x", year: "n/a" }, /field "year" of document "x" is "n\/a", not a number/],
    [{ id: "x", added: "2021-02-30" }, /field "added" of document "x" is "2021-02-30", not a date/],
    [{ id: "x", tags: "k".repeat(40_000) }, /field "tags" .* at most 32766 bytes/],
    [{ id: "x", other: [Number.NaN] }, /field "other.0" of document "x" is NaN/],
    [{ id: "x", other: new Map() }, /is a Map/],
    [{ id: "" }, /field "id" is ""/],
    [cyclic, /nested more than 64 deep/],
    ["text", /a document is an object/],
  ])(
    "with a bad value are refused by name, and nothing of their call is committed (%#)",
    async (bad, message) => {
      const index = await openIndex("memory://", { schema });
      await expect(index.put([{ id: "good" }, bad])).rejects.toMatchObject(invalid(message));
      await index.put({ id: "later" });
      expect(await all(index.export())).toEqual([{ id: "later" }]);
    },
  );
});

describe("reading from far away", () => {
  async function largeIndex() {
    const directory = new MemoryDirectory();
    const random = seeded(3);
    const index = await openIndex(directory, { schema });
    for (let part = 0; part < 3; part++) {
      const title = () => random.times(40, () => random.word(30_000)).join(" ");
      await index.put(random.times(6000, (i) => ({ id: `${part}-${i}`, title: title() })));
    }
    await index.delete(["0-1", "2-7"]);
    let requests = 0;
    const counted = (operation) => (name, options) => {
      requests++;
      return directory[operation](name, options);
    };
    return {
      index,
      directory,
      far: wrap(directory, { read: counted("read"), list: counted("list") }),
      sent: () => requests,
    };
  }

  test("a cold search takes five rounds, a repeated one reads nothing, and a refresh reads only what is new", async () => {
    const { index, directory, far, sent } = await largeIndex();
    const snapshot = await (await openIndex(far)).snapshot();
    const cold = await snapshot.search('w1a +wz "w1 w2"');
    expect(cold.stats).toMatchObject({ rounds: 5, requests: sent() });
    expect(cold.stats.bytes).toBeLessThan(directory.byteLength / 5);
    expect((await (await openIndex(directory)).search("wz")).stats.rounds).toBe(5);
    const repeated = await snapshot.search('w1a +wz "w1 w2"');
    expect([repeated.stats, repeated.hits, sent()]).toEqual([
      { requests: 0, rounds: 0, bytes: 0 },
      cold.hits,
      cold.stats.requests,
    ]);

    await index.put({ id: "new", title: "w1a wz w1 w2" });
    expect(await snapshot.isCurrent()).toBe(false);
    const after = await (await snapshot.refresh()).search('w1a +wz "w1 w2"');
    expect(after.hits[0].id).toBe("new");
    expect(after.stats.bytes).toBeLessThan(5000);
    expect((await snapshot.search('w1a +wz "w1 w2"')).hits).toEqual(cold.hits);
  });

  test("an index sees its own commits at once, and those of others within maxStaleness", async () => {
    const directory = new MemoryDirectory();
    const patient = await openIndex(directory, { schema, maxStaleness: "1h" });
    const eager = await openIndex(directory, { maxStaleness: 0 });
    await patient.put({ id: "a" });
    expect([await patient.count(), await eager.count()]).toEqual([1, 1]);
    await eager.put({ id: "b" });
    expect(await patient.count()).toBe(1);
    expect(await (await patient.snapshot()).count()).toBe(2);
  });

  test("an abort rejects with its reason, and a closed snapshot says so", async () => {
    const index = await openIndex("memory://", { schema });
    const signal = AbortSignal.abort(new Error("enough"));
    for (const call of [
      index.search("a", { signal }),
      index.put({}, { signal }),
      index.snapshot({ signal }),
    ]) {
      await expect(call).rejects.toThrow("enough");
    }
    const snapshot = await index.snapshot();
    await snapshot[Symbol.asyncDispose]();
    await expect(snapshot.count()).rejects.toMatchObject(invalid(/closed/));
  });
});
