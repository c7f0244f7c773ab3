import { expect, test } from "vitest";
import { CodeBlock } from "../../src/codec/vectors/codes.js";
import { VectorLayout } from "../../src/codec/vectors/layout.js";
import { CorruptionError } from "../../src/index.js";
import { decodeHotArea, vectorsSection } from "../../src/segment/sections.js";
import {
  CLUSTERED,
  cloud,
  DIMENSIONS,
  documents,
  indexOf,
  knn,
} from "../search/vectors/support.js";
import {
  contentOf,
  copyOf,
  flipBit,
  forgeFile,
  forgeManifest,
  newestManifest,
  open,
} from "./support.js";

const DOCS = documents(CLUSTERED, cloud(1));
const { directory: sound } = await indexOf([DOCS]);
const EVERYTHING = { limit: CLUSTERED };

/** A copy of the index, with the parts of its one segment. */
async function opened() {
  const directory = await copyOf(sound);
  const manifest = await newestManifest(directory);
  const [{ file, hotOffset, maxDoc }] = manifest.segments;
  const content = await contentOf(directory, file);
  const entry = decodeHotArea(content.subarray(hotOffset), maxDoc).get(vectorsSection("v"));
  return { directory, manifest, file, content, layout: new VectorLayout(entry, maxDoc) };
}

test.each([
  ["vector", (layout) => layout.offsetOf(500)],
  ["code", (layout) => layout.blockOffsets[1]],
])(
  "a flipped bit in a %s fails the search and the check, which name the file",
  async (_, offsetIn) => {
    const { directory, file, layout } = await opened();
    await flipBit(directory, file.name, 8 * offsetIn(layout));
    const index = await open(directory);
    const error = await index.search(knn(DOCS[0].v), EVERYTHING).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(CorruptionError);
    expect(error.message).toContain(file.name);
    expect(await index.check()).toMatchObject({ ok: false, damage: [{ file: file.name }] });
  },
);

test("a reach that is not a number fails the check, and does not break a search", async () => {
  const { directory, manifest, file, content, layout } = await opened();
  const at = Buffer.from(content).lastIndexOf(
    new Uint8Array(Float64Array.of(layout.clustering.reach).buffer),
  );
  new DataView(content.buffer).setFloat64(at, Number.NaN, true);
  await forgeFile(directory, file, content);
  await forgeManifest(directory, manifest);
  const index = await open(directory);
  expect((await index.search(knn(DOCS[0].v))).hits[0].id).toBe("d0");
  expect(await index.check()).toMatchObject({
    ok: false,
    damage: [{ problem: expect.stringContaining("reach") }],
  });
});

test.each([
  [
    "a vector that is not a number",
    ({ vector }) => vector.fill(Number.NaN),
    "of document 500 has NaN at position 0",
  ],
  [
    "a vector that is another",
    ({ vector }) => vector.reverse(),
    "of document 500 does not match its code",
  ],
  ["a wrong code", ({ block }) => block.codes.fill(0, 0, 4), "does not match its code"],
  ["a wrong factor", ({ block }) => block.factors.fill(1, 0, 1), "does not match its code"],
  [
    "two codes for a document",
    ({ block }) => block.docs.copyWithin(0, 1, 2),
    "has two codes for document",
  ],
  [
    "a code for no document",
    ({ block }) => block.docs.fill(CLUSTERED, 0, 1),
    "has a code but no vector",
  ],
  [
    "a schema of another metric",
    ({ manifest }) => Object.assign(manifest.fields.v, { metric: "dot" }),
    "schema says",
  ],
])("under sound checksums, the check finds %s", async (_, spoil, problem) => {
  const { directory, manifest, file, content, layout } = await opened();
  const place = layout.clustering.blockSizes.findIndex((size) => size > 1);
  const block = CodeBlock.empty(layout.clustering.blockSizes[place], 128);
  block.bytes.set(content.subarray(layout.blockOffsets[place]).subarray(0, block.bytes.length));
  const vector = DOCS[500].v.slice();
  spoil({ vector, block, manifest });
  content.set(new Uint8Array(vector.buffer, 0, 4 * DIMENSIONS), layout.offsetOf(500));
  content.set(block.bytes, layout.blockOffsets[place]);
  await forgeFile(directory, file, content);
  await forgeManifest(directory, manifest);
  const { ok, damage } = await (await open(directory)).check();
  expect(ok).toBe(false);
  expect(damage).toMatchObject([{ file: file.name, problem: expect.stringContaining(problem) }]);
});
