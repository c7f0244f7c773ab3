import { deepStrictEqual } from "node:assert";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { afterEach, expect, test } from "vitest";
import { FsDirectory } from "../../adapters/fs/index.js";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { leavesOf } from "../../src/expert/index.js";
import { replicate } from "../../src/index.js";
import * as stored from "../check/support.js";
import { create, weighted } from "../expert/world.js";
import { LARGE, setThresholds } from "../segment/layouts.js";
import { all, scratchFolder } from "../support/helpers.js";
import { seeded } from "../support/random.js";
import { newestManifest, openSegment, readContent } from "./plain-reader.js";

const SCHEMA = {
  body: "text",
  bare: { type: "text", positions: false, norms: false },
  marked: { type: "text", analyzer: "weighted", offsets: true, payloads: true },
  tags: "keyword",
  "meta.rank": "number",
  price: "number",
  when: "date",
  sold: "boolean",
  raw: "binary",
  small: { type: "vector", dimensions: 2 },
  bytes: { type: "vector", dimensions: 2, element: "byte" },
};
const LONG = "pneumonoultramicroscopicsilicovolcanoconiosis";

function segmentsIn(folder) {
  const { segments, fields } = newestManifest(folder);
  return segments.map((segment) => openSegment(folder, segment, fields));
}

async function written(folder, compression) {
  const random = seeded(5);
  const index = await create(
    SCHEMA,
    { analyzers: { weighted }, compression },
    new FsDirectory(folder),
  );
  const make = (i) => ({
    id: `d${i}`,
    bare: i % 7 ? "ebb flow ebb" : `tide${i % 700}`,
    body: `${i % 9 ? "the the " : ""}${i % 14 ? "" : "some "}${random.times(i % 500 ? 2 : 90, () => random.word(150)).join(" ")}`,
    ...(i % 10 === 0 && {
      marked: [`sea|${i % 200} ice sea`, `${LONG}${i % 30}`],
      tags: ["é\ud800", random.word(4)],
    }),
    ...(i % 3 === 0 && { meta: { rank: i / 4 }, small: [0.1, i + 1] }),
    ...(i < 50 && {
      price: i / 7,
      when: new Date(i),
      sold: i > 9,
      raw: Uint8Array.of(i, 200),
      big: 2n ** 70n,
    }),
    ...(i > 5 && i < 9 && { bytes: Int8Array.of(-i, i), loose: Float64Array.of(i) }),
  });
  await index.put(random.times(2100, make));
  await index.put(random.times(20, (i) => make(10 * i)));
  await index.put({ id: "short" });
  await index.delete(["d10", "d20", "d30", "d40", "d2099"]);
  const writer = await index.writer();
  await writer.update(["d1", "d3", "d50"], {
    "meta.rank": -1,
    tags: "new",
    sold: true,
    when: new Date(5),
    price: null,
  });
  await writer.update(["d4", "d2098"], { tags: ["x", "new"], when: "2024-03-31T12:00:00.000Z" });
  await writer.update("d5", { when: "2024-03-31" });
  await writer.close();
  await index.gc({ keep: 0 });
  return index;
}

afterEach(() => setThresholds());

test.each([
  ["the small layout", {}, "fast"],
  ["the large layout", { ...LARGE, largeSegmentDocs: 10 }, "fast"],
  ["deflated documents", {}, "best"],
])(
  "a reader written from docs/format.md finds the commit, its documents, postings, columns and norms: %s",
  async (_, thresholds, compression) => {
    setThresholds(thresholds);
    const folder = scratchFolder();
    const snapshot = await (await written(folder, compression)).snapshot();
    const segments = segmentsIn(folder);
    expect([newestManifest(folder).commit.generation, segments.length]).toEqual([
      snapshot.generation,
      3,
    ]);
    deepStrictEqual(
      segments.flatMap((segment) => segment.documents()),
      await all(snapshot.export()),
    );
    const terms = {
      id: ["d7", "d10", "short", "a"],
      body: ["the", "some", "w1", "w2z", "w40", "zebra"],
      bare: ["ebb", "tide0", "tide7"],
      marked: ["sea", "ice", `${LONG}20`],
      tags: ["new", "w1", "x"],
    };
    for (const [i, leaf] of leavesOf(snapshot).entries()) {
      for (const [field, list] of Object.entries(terms)) {
        const occurrences = field === "body" || field === "marked";
        for (const term of list) {
          deepStrictEqual(segments[i].postings(field, term), [
            ...(await leaf.postings(field, term, { occurrences })),
          ]);
        }
      }
      for (const field of ["tags", "meta.rank", "price", "when", "raw"]) {
        deepStrictEqual(segments[i].values(field), await leaf.values(field, leaf.liveDocs()));
      }
    }
    const [first] = leavesOf(snapshot);
    expect(segments[0].lengths("body")).toEqual(
      [...(await first.norms("body"))].filter((_, doc) => first.isLive(doc)),
    );
    expect(segments[0].postings("body", "some").length).toBeGreaterThan(128);
    expect(segments[0].isLongList("body", "the")).toBe("runBlocks" in thresholds);

    await stored.flipBit(
      new FsDirectory(folder),
      newestManifest(folder).segments[0].file.name,
      30_000,
    );
    expect(() => segmentsIn(folder)).toThrow("is damaged");
  },
);

test.each(["cosine", "dot"])(
  "it reads clustered vectors under %s, and arrives at their codes",
  async (metric) => {
    const [folder, random] = [scratchFolder(), seeded(6)];
    const index = await create(
      { v: { type: "vector", dimensions: 1000, metric } },
      {},
      new FsDirectory(folder),
    );
    const vector = () => Float32Array.from(random.times(1000, () => random.next() - 0.4));
    const docs = random.times(140, (i) => ({ id: `v${i}`, v: vector() }));
    await index.put(docs);
    const [segment] = segmentsIn(folder);
    deepStrictEqual(segment.documents(), docs);
    const { codes } = segment.vectors("v");
    expect(codes).toHaveLength(140);
    for (const [found, { levels, factor, bias }] of [codes[0](), codes[139]()]) {
      expect(found).toEqual({
        levels,
        factor: expect.closeTo(factor, 4),
        bias: expect.closeTo(bias, 3),
      });
    }
  },
);

test("key files are as the page says, and it names every member of a manifest", async () => {
  const [folder, source] = [scratchFolder(), new MemoryDirectory()];
  const index = await create({ n: "number" }, { sort: [{ field: "n" }] }, source);
  for (let n = 0; n < 33; n++)
    await index.put({ id: n % 2, n }, { idempotencyKey: `key ${n}`, userData: { n } });
  await index.tag("kept");
  await replicate(source, folder, { history: false });
  await index.put([{ id: "a" }, { id: "b" }]);
  await index.delete("a");
  await index.update("b", { n: 1 });
  await replicate(source, folder);
  const manifest = newestManifest(folder);
  const records = readContent(folder, manifest.keyFiles[0].file);
  const at = records.indexOf(createHash("sha256").update("key 7").digest().subarray(0, 15));
  expect([records.length, at % 21, records.readUIntBE(at + 15, 6)]).toEqual([32 * 21, 0, 9]);

  const page = readFileSync(new URL("../../docs/format.md", import.meta.url), "utf8");
  const members = [manifest, ...manifest.segments].flatMap(Object.keys);
  expect(
    members.filter((name) => name !== "checksum" && !page.includes(`| \`${name}\` |`)),
  ).toEqual([]);
});

async function fromLaterRelease(members) {
  const directory = new MemoryDirectory();
  await (await create({ body: "text" }, {}, directory)).put([
    { id: "a", body: "whale" },
    { id: "b" },
  ]);
  await stored.forgeManifest(directory, {
    ...(await stored.newestManifest(directory)),
    ...members,
  });
  return directory;
}

const UPGRADE = { code: "unsupported", message: expect.stringContaining("Upgrade Varve") };

const frozen = (name) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));

test.each([
  [1, "vectors"],
  [2, "settings"],
  [2, "archive"],
  [2, "crowd"],
])("it reads a frozen index of format %i too: %s", async (format, name) => {
  const folder = frozen(`format-${format}/${name}`);
  const index = await stored.open(new FsDirectory(folder));
  expect(newestManifest(folder).format).toBe(format);
  deepStrictEqual(
    segmentsIn(folder).flatMap((segment) => segment.documents()),
    await all(index.export({ storedOnly: true })),
  );
});

test("it finds the whole values of text, the words of numbers, and microseconds", () => {
  const [segment] = segmentsIn(frozen("format-2/settings"));
  const docs = segment.documents();
  const having = (test) => docs.flatMap((doc, number) => (test(doc) ? number : []));
  const found = (field, term) => segment.postings(field, term).map(({ doc }) => doc);
  expect(segment.values("genre")).toEqual(docs.map(({ genre }) => [genre]));
  expect(found("genre\0keyword", "Action")).toEqual(having(({ genre }) => genre === "Action"));
  expect(found("pages", docs[0].pages)).toEqual(having(({ pages }) => pages === docs[0].pages));
  expect(segment.values("seen")[125]).toEqual([Date.parse("2024-03-31T10:00:00Z") + 0.125]);
});

test("a newer format is refused, whatever else its manifest holds", async () => {
  const directory = await fromLaterRelease({ format: 3, fields: { body: { type: "hologram" } } });
  await expect(stored.open(directory)).rejects.toMatchObject(UPGRADE);
});

test("an index with a newer write format is read, and never changed, collected or replicated", async () => {
  const directory = await fromLaterRelease({ writeFormat: 3 });
  const before = await stored.filesOf(directory);
  const index = await stored.open(directory, { schema: { body: "text" } });
  expect([await index.count("whale"), (await index.check()).ok]).toEqual([1, true]);
  for (const call of [
    () => index.put({ id: "c" }),
    () => index.delete("a"),
    () => index.tag("kept"),
    () => index.gc({ keep: 0 }),
    () => index.writer({ exclusive: true }),
    () => replicate(directory, new MemoryDirectory()),
  ]) {
    await expect(call()).rejects.toMatchObject(UPGRADE);
  }
  await index.close();
  expect(await stored.filesOf(directory)).toEqual(before);
});

test("commits keep a member that they do not know", async () => {
  const directory = await fromLaterRelease({ hint: [1] });
  await (await stored.open(directory)).delete("a");
  expect(await stored.newestManifest(directory)).toMatchObject({ sequence: 3, hint: [1] });
});

test("a field's name cannot be that of another field's column", async () => {
  await expect(create({ place: "geo", "place\0lat": "number" })).rejects.toThrow("holds U+0000");
});
