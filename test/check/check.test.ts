import { expect, test } from "vitest";
import { FsDirectory } from "../../adapters/fs/index.js";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { allFilesOf } from "../../src/commit/manifest.js";
import { UnavailableError } from "../../src/index.js";
import { all, scratchFolder, varve, wrap } from "../support/helpers.js";
import {
  contentOf,
  filesOf,
  flipBit,
  forgeFile,
  forgeManifest,
  newestManifest,
  open,
  richIndex,
} from "./support.js";

const idsIn = async (reader) => (await all(reader.export())).map(({ id }) => id);

/** Generation 4 has two segments. The second has a deletions file and an update file. */
async function twoSegments(directory = new MemoryDirectory()) {
  const index = await open(directory, { schema: { body: "text", tag: "keyword", year: "number" } });
  const docs = (ids) =>
    [...ids].map((id, i) => ({ id, body: "white whale", tag: "red", year: 1850 + i }));
  await index.put(docs("abc"));
  await index.put(docs("xyz"));
  const writer = await index.writer();
  await writer.delete("y");
  await writer.update("z", { year: 2000 });
  await writer.close();
  const manifest = await newestManifest(directory);
  const [, { file, deletions, updates }] = manifest.segments;
  return {
    directory,
    index,
    manifest,
    files: { seg: file, del: deletions.file, upd: updates.year.file },
  };
}

/** Changes the last place where a file holds some bytes, and makes all checksums agree. */
async function forge(directory, manifest, ref, from, to) {
  const content = Buffer.from(await contentOf(directory, ref));
  content.set(Buffer.from(to, "latin1"), content.lastIndexOf(from, undefined, "latin1"));
  await forgeFile(directory, ref, content);
  await forgeManifest(directory, manifest);
}

test("a sound index with every kind of structure passes, with read permission alone", async () => {
  const directory = await richIndex();
  const refuse = () => expect.unreachable("a check writes nothing");
  const index = await open(wrap(directory, { create: refuse, upload: refuse, delete: refuse }));
  const bytes = allFilesOf(await newestManifest(directory)).reduce(
    (sum, { length }) => sum + length,
    0,
  );
  expect(await index.check()).toEqual({
    ok: true,
    damage: [],
    generation: 4,
    segments: 1,
    documents: 298,
    bytes,
  });
  expect(await index.check({ at: 2 })).toMatchObject({ ok: true, generation: 2, documents: 300 });
});

test("every damaged or missing file is named, with its segment", async () => {
  const { directory, index, manifest, files } = await twoSegments();
  const first = manifest.segments[0].file.name;
  await directory.delete([first]);
  for (const { name } of [files.del, files.upd]) await flipBit(directory, name);
  expect((await index.check()).damage).toEqual([
    { file: first, segment: first, problem: expect.stringContaining("it is missing") },
    {
      file: files.del.name,
      segment: files.seg.name,
      problem: expect.stringContaining("has checksum"),
    },
    {
      file: files.upd.name,
      segment: files.seg.name,
      problem: expect.stringContaining("has checksum"),
    },
  ]);
});

test.each([
  [
    "a term out of order",
    "seg",
    "\x23ite",
    "\x23aaa",
    /field "body": term "whaaa": it is out of order/,
  ],
  [
    "a document past maxDoc",
    "seg",
    "\x01z\x01\x02",
    "\x01z\x01\x03",
    /impossible document numbers/,
  ],
  [
    "a stored id that is indexed as another",
    "seg",
    '"id":"z"',
    '"id":"q"',
    /stored with the id "q"/,
  ],
  [
    "a norm that is not its field's length",
    "seg",
    "\x02\x02\x02",
    "\x02\x05\x02",
    /document 1 has 2 tokens/,
  ],
  [
    "a keyword that its column does not have",
    "seg",
    "\x03red\x03\x01",
    "\x03rod\x03\x01",
    /other values in its terms/,
  ],
  [
    "an updated value outside its block's bounds",
    "upd",
    "\x00\x01n",
    "\x00\x01?",
    /"year": .* other bounds/,
  ],
])("%s is found under sound checksums", async (_, kind, from, to, problem) => {
  const { directory, index, manifest, files } = await twoSegments();
  await forge(directory, manifest, files[kind], from, to);
  expect((await index.check()).damage).toMatchObject([
    { file: files[kind].name, problem: expect.stringMatching(problem) },
  ]);
});

test.each([
  [
    "bounds that leave values out",
    (segments) => Object.assign(segments[0].bounds, { year: [1850, 1851] }),
    /1850 to 1852/,
  ],
  [
    "bounds that leave an update out",
    (segments) => Object.assign(segments[1].bounds, { year: [1850, 1852] }),
    /to 2000/,
  ],
  [
    "another count of deletions",
    (segments) => segments[1].deletions.count++,
    /1 deletions, expected .* 2 deletions/,
  ],
  [
    "a segment twice",
    (segments) => segments.push(segments[0]),
    /have the id "a", and so it is with 2 more/,
  ],
  [
    "an order that a segment does not have",
    (segments) => Object.assign(segments[0], { sort: [{ field: "year", order: "desc" }] }),
    /its documents are not sorted by/,
  ],
])("a manifest that states %s is found out", async (_, change, problem) => {
  const { directory, index, manifest } = await twoSegments();
  change(manifest.segments);
  await forgeManifest(directory, manifest);
  expect((await index.check()).damage).toMatchObject([{ problem: expect.stringMatching(problem) }]);
});

test("an update that narrows a field's bounds, or removes its values, is no damage", async () => {
  const { index } = await twoSegments();
  await index.update(["a", "b", "c"], { year: 1851, tag: null });
  expect((await index.check()).damage).toEqual([]);
});

test("sorted segments pass, with missing, equal and several values, and after an update", async () => {
  const sort = [{ field: "tag", order: "desc" }, { field: "year" }];
  const index = await open(new MemoryDirectory(), {
    schema: { tag: "keyword", year: "number", n: "number" },
    sort,
  });
  await index.put([
    { year: 2 },
    { tag: ["a", "z"] },
    { tag: "b", year: [9, 1] },
    { tag: "b", year: 3 },
    { id: "e" },
  ]);
  await index.update("e", { n: 1 });
  expect((await index.check()).damage).toEqual([]);
  await index.update("e", { tag: "zz" });
  expect((await index.check()).damage).toEqual([]);
});

test.each(["seg", "del", "upd"])(
  "a repair drops the segment of a damaged %s file, and destroys nothing",
  async (kind) => {
    const { directory, index, files } = await twoSegments();
    await flipBit(directory, files[kind].name);
    const before = await filesOf(directory);
    const { ok, repair } = await index.check({ repair: true });
    const lost = [{ segment: files.seg.name, documents: 2, ids: expect.any(Array) }];
    expect({ ok, repair }).toEqual({
      ok: false,
      repair: { generation: 5, tag: "damaged-4", lost, lostKeyFiles: [] },
    });
    expect(repair.lost[0].ids).toEqual({ seg: [], del: ["x", "y", "z"], upd: ["x", "z"] }[kind]);
    expect(await idsIn(index)).toEqual(["a", "b", "c"]);
    expect(await index.check({ repair: true })).toMatchObject({ ok: true, generation: 5 });

    await index.gc({ keep: 0 });
    for (const { name } of Object.values(files))
      expect(await directory.read(name)).toEqual(before.get(name));
    await flipBit(directory, files[kind].name);
    expect(await idsIn(await index.snapshot({ at: repair.tag }))).toEqual([
      "a",
      "b",
      "c",
      "x",
      "z",
    ]);
  },
);

test("a repair keeps what another writer commits meanwhile", async () => {
  const { directory, index, files } = await twoSegments();
  await flipBit(directory, files.del.name);
  let racing: Promise<unknown>;
  const create = async (name, ...rest) => {
    if (name.startsWith("commits/")) racing ??= index.put({ id: "late" });
    await racing;
    return directory.create(name, ...rest);
  };
  const { repair } = await (await open(wrap(directory, { create }))).check({ repair: true });
  expect(repair).toMatchObject({ generation: 6, tag: "damaged-5" });
  expect(await idsIn(await open(directory))).toEqual(["a", "b", "c", "late"]);
});

test("a store that is down, or a read that is wrong once, is no damage and causes no repair", async () => {
  const { directory, files } = await twoSegments();
  const before = await filesOf(directory);
  const faulty = (fault) =>
    open(
      wrap(directory, {
        read: (name, options) =>
          (name === files.seg.name && fault()) || directory.read(name, options),
      }),
    );
  const down = await faulty(() => Promise.reject(new UnavailableError("the store is down")));
  await expect(down.check({ repair: true })).rejects.toThrow("the store is down");
  let reads = 0;
  const flaky = await faulty(
    () => reads++ === 0 && Promise.resolve(new Uint8Array(files.seg.length)),
  );
  expect(await flaky.check({ repair: true })).toMatchObject({ ok: true });
  expect(await filesOf(directory)).toEqual(before);
});

test("options that contradict one another are refused", async () => {
  const { index } = await twoSegments();
  await expect(index.check({ repair: true, at: 2 })).rejects.toThrow("newest commit only");
  await expect(index.check({ from: new MemoryDirectory() })).rejects.toThrow(
    '"from" needs "repair"',
  );
});

test("the command exits 1 and names the damage, and --repair says what is lost", async () => {
  const folder = scratchFolder();
  const { directory, files } = await twoSegments(new FsDirectory(folder));
  const check = (...flags) => varve(["check", folder, ...flags]);
  await flipBit(directory, files.upd.name);
  const found = await check();
  expect(found).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(`${files.upd.name} is damaged`),
  });
  expect(await check("--repair")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(
      `Lost 2 documents with ${files.seg.name}: "x", "z"\nCommitted generation 5`,
    ),
  });
  expect(await check()).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Generation 5: .*, no damage\n$/),
  });

  const [newest] = await all(directory.list("commits/"));
  await flipBit(directory, newest, 800);
  const [hidden, misused] = await Promise.all([check("--json"), check("--repair", "--at", "2")]);
  expect([hidden.code, misused.code]).toEqual([1, 2]);
  expect(JSON.parse(hidden.stdout)).toMatchObject({ ok: false, damage: [{ file: newest }] });
  expect(await check("--repair")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(
      `Mended ${newest}\nLost, in whole or in part: generations 4 to 5`,
    ),
  });
  expect((await check()).code).toBe(0);
});
