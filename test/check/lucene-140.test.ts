// LUCENE-140: a deletions file of an earlier index was used because it existed, and a delete just
// past maxDoc was accepted because it fell within the last byte of the bit vector. Merges then
// failed with "docs out of order".

import { expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { ByteWriter } from "../../src/codec/bytes.js";
import { deleteDocuments, FilterReader, leavesOf, MultiReader } from "../../src/expert/index.js";
import { UnavailableError } from "../../src/index.js";
import { all, wrap } from "../support/helpers.js";
import {
  contentOf,
  filesOf,
  forgeFile,
  forgeManifest,
  newestManifest,
  open,
  replaceFile,
} from "./support.js";

const IDS = [..."abcdefghi"];
const idsIn = async (directory) =>
  (await all((await open(directory)).export())).map(({ id }) => id).sort();
const without = (...gone) => IDS.filter((id) => !gone.includes(id));

async function filled(directory = new MemoryDirectory()) {
  const index = await open(directory, { schema: { body: "text" } });
  await index.put(IDS.map((id) => ({ id, body: "whale" })));
  return { directory, index, leaf: leavesOf(await index.snapshot())[0] };
}

test("the deletions files and manifests of an earlier index in the same place delete nothing", async () => {
  const old = await filled();
  await old.index.delete(["a", "e"]);
  const { directory } = old;
  await directory.delete(["varve.json", ...(await all(directory.list("tokens/")))]);
  const { index } = await filled(directory);
  expect(await idsIn(directory)).toEqual(IDS);
  await index.delete("b");
  await index.merge();
  expect(await idsIn(directory)).toEqual(without("b"));
  expect(await index.check()).toMatchObject({ ok: true });
});

test("a stale deletions file under the name of the current one is damage, even with sound checksums", async () => {
  const { directory, index } = await filled();
  const other = await filled();
  await index.delete("a");
  await other.index.delete(["c", "d"]);
  const deletionsIn = async (place) => (await newestManifest(place)).segments[0].deletions.file;
  const stale = [
    [directory, await deletionsIn(directory)],
    [other.directory, await deletionsIn(other.directory)],
  ];
  await index.delete("b");
  for (const [place, ref] of stale) {
    const manifest = await newestManifest(directory);
    const { file } = manifest.segments[0].deletions;
    await replaceFile(directory, file.name, await place.read(ref.name));
    await expect(idsIn(directory)).rejects.toMatchObject({ code: "corrupt", file: file.name });
    await forgeFile(directory, file, await contentOf(place, ref));
    await forgeManifest(directory, manifest);
    await expect(idsIn(directory)).rejects.toThrow(
      /is damaged: it is for segment .* deletions, expected/,
    );
  }
});

test("a delete at maxDoc to maxDoc + 7 is refused, and takes the rest of its call with it", async () => {
  const { directory, index, leaf } = await filled();
  const writer = await index.writer();
  for (const doc of [9, 10, 11, 12, 13, 14, 15, 16, -1, 0.5, Number.NaN, "1", 2 ** 32]) {
    await expect(deleteDocuments(writer, leaf, [0, doc])).rejects.toThrow("is outside 0 to 8");
  }
  await deleteDocuments(writer, leaf, [8]);
  await writer.close();
  await index.merge();
  expect(await idsIn(directory)).toEqual(without("i"));
});

test.each(["gaps", "bits"])(
  "a deletions file whose %s reach maxDoc to maxDoc + 7 is damage",
  async (form) => {
    const { directory, index } = await filled();
    await index.delete("a");
    for (let doc = 8; doc <= 16; doc++) {
      const manifest = await newestManifest(directory);
      const [{ file, deletions }] = manifest.segments;
      const out = new ByteWriter();
      out.string(file.id);
      out.raw(
        form === "gaps"
          ? Uint8Array.of(9, 1, 0, doc)
          : Uint8Array.of(9, 1, 1, 0, 1 << (doc - 8), doc >> 4, 0),
      );
      await forgeFile(directory, deletions.file, out.written());
      await forgeManifest(directory, manifest);
      if (doc === 8) expect(await idsIn(directory)).toEqual(without("i"));
      else
        await expect(idsIn(directory)).rejects.toMatchObject({
          code: "corrupt",
          file: deletions.file.name,
        });
    }
  },
);

test("maxDoc is what the manifest states, and a segment that disagrees is damage", async () => {
  const { directory } = await filled();
  const manifest = await newestManifest(directory);
  const { name } = manifest.segments[0].file;
  await replaceFile(
    directory,
    name,
    Uint8Array.from([...(await directory.read(name)), ...Array(64).fill(7)]),
  );
  expect(await idsIn(directory)).toEqual(IDS);
  manifest.segments[0].maxDoc++;
  await forgeManifest(directory, manifest);
  await expect(idsIn(directory)).rejects.toThrow("it has maxDoc 9, and the manifest says 10");
});

test("a number from an earlier snapshot deletes the document that it meant there, after any merge", async () => {
  const { directory, index, leaf } = await filled();
  await index.delete(["a", "b"]);
  await index.merge();
  const writer = await index.writer();
  await deleteDocuments(writer, leaf, [2, 8]);
  await index.delete("d");
  await index.merge();
  await writer.close();
  expect(await idsIn(directory)).toEqual(without("a", "b", "c", "d", "i"));
});

test("a number from another index, a closed snapshot or behind a filter is refused", async () => {
  const [{ directory, index }, other] = [await filled(), await filled()];
  const [ours, theirs] = leavesOf(
    await MultiReader.open([await index.snapshot(), await other.index.snapshot()]),
  );
  const view = await FilterReader.open(await index.snapshot(), { query: "id:b" });
  const [visible] = leavesOf(view);
  const writer = await index.writer();
  await expect(deleteDocuments(writer, theirs, [0])).rejects.toThrow("comes from another index");
  await expect(deleteDocuments(writer, visible, [0])).rejects.toThrow("number 0 is not live");
  await deleteDocuments(writer, visible, [1]);
  await deleteDocuments(writer, ours, [2]);
  await view.close();
  await expect(deleteDocuments(writer, visible, [1])).rejects.toThrow("is closed");
  await expect(deleteDocuments(index, ours, [3])).rejects.toThrow("takes a writer");
  await writer.close();
  expect(await idsIn(directory)).toEqual(without("b", "c"));
});

test("a refused delete followed by close writes nothing", async () => {
  const { directory, index, leaf } = await filled();
  const before = await filesOf(directory);
  const writer = await index.writer();
  await expect(deleteDocuments(writer, leaf, [3, 9])).rejects.toMatchObject({
    code: "invalid_input",
  });
  await writer.close();
  expect(await filesOf(directory)).toEqual(before);
});

test("a delete whose file cannot be stored leaves the index whole, and a later close applies it", async () => {
  const { directory } = await filled();
  let full = true;
  const upload = (...args) =>
    full ? Promise.reject(new UnavailableError("no space")) : directory.upload(...args);
  const index = await open(wrap(directory, { upload }));
  const writer = await index.writer();
  await deleteDocuments(writer, leavesOf(await index.snapshot())[0], [3]);
  await expect(writer.commit()).rejects.toThrow("no space");
  await expect(writer.close()).rejects.toThrow("no space");
  expect([await idsIn(directory), (await index.check()).ok]).toEqual([IDS, true]);
  full = false;
  await writer.close();
  expect([await idsIn(directory), (await index.check()).ok]).toEqual([without("d"), true]);
});
