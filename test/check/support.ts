import { MemoryDirectory } from "../../adapters/memory/index.js";
import { manifestName } from "../../src/commit/layout.js";
import { decodeManifest, encodeManifest } from "../../src/commit/manifest-codec.js";
import {
  contentLength,
  FRAME_BYTES,
  FRAME_CONTENT,
  Framer,
  unframe,
} from "../../src/store/frames.js";
import { openIndex } from "../support/engine.js";
import { seeded } from "../support/random.js";

/** Retries wait for nothing, and names follow from the seed. */
export function instantRuntime(seed = 1) {
  return { now: () => 1_700_000_000_000, random: seeded(seed).next, sleep: async () => {} };
}

let opened = 0;

export function open(directory, options = {}) {
  return openIndex(directory, { runtime: instantRuntime(++opened), autoGc: false, ...options });
}

export async function filesOf(directory): Promise<Map<string, Uint8Array>> {
  const files = new Map();
  for await (const name of directory.list("")) files.set(name, await directory.read(name));
  return files;
}

export async function replaceFile(directory, name, bytes) {
  await directory.delete([name]);
  await directory.create(name, bytes);
}

export async function copyOf(directory) {
  const copy = new MemoryDirectory();
  for (const [name, bytes] of await filesOf(directory)) await copy.create(name, bytes);
  return copy;
}

export async function flipBit(directory, name, bit = 64) {
  const bytes = await directory.read(name);
  bytes[bit >> 3] ^= 1 << (bit & 7);
  await replaceFile(directory, name, bytes);
}

export async function newestManifest(directory) {
  for await (const name of directory.list("commits/"))
    return decodeManifest(await directory.read(name), name, "");
  throw new Error("the index has no commit");
}

/** Stores a manifest with a sound checksum, whatever it says. */
export function forgeManifest(
  directory,
  manifest,
  name = manifestName(manifest.index, manifest.sequence),
) {
  return replaceFile(directory, name, encodeManifest(manifest));
}

export async function contentOf(directory, ref) {
  return unframe(await directory.read(ref.name), 0, 0, contentLength(ref));
}

/**
 * Gives a data file other content with sound checksums, as a faulty writer would, and updates `ref`
 * in place.
 */
export async function forgeFile(directory, ref, content) {
  const frames = new Uint8Array(content.length + 4 * Math.ceil(content.length / FRAME_CONTENT));
  for (let frame = 0; frame * FRAME_CONTENT < content.length; frame++) {
    frames.set(
      content.subarray(frame * FRAME_CONTENT, (frame + 1) * FRAME_CONTENT),
      frame * FRAME_BYTES,
    );
  }
  const framer = new Framer(ref.id);
  framer.seal(frames);
  Object.assign(ref, { length: frames.length, checksum: framer.checksum });
  await replaceFile(directory, ref.name, frames);
}

/**
 * Every kind of structure, with terms that are common enough to have several blocks and bitsets.
 */
export async function richIndex(count = 300) {
  const random = seeded(7);
  const directory = new MemoryDirectory();
  const schema = {
    body: "text",
    title: { type: "text", offsets: true },
    tags: "keyword",
    year: "number",
    price: "number",
    place: "geo",
    raw: "binary",
    stock: "number",
    embedding: { type: "vector", dimensions: 3 },
  } as const;
  const index = await open(directory, { schema, runtime: instantRuntime(0) });
  const words = (length) => random.times(length, () => random.word(90)).join(" ");
  await index.put(
    random.times(count, (i) => ({
      id: `d${i}`,
      body: `${i % 10 ? "the " : ""}${words(random.int(1, 6))}`,
      tags: i % 2 ? ["odd", random.word(5)] : undefined,
      year: 1900 + (i % 50),
      embedding: i % 30 ? undefined : [1, i, 2],
      ...(i % 40 === 0 && {
        title: words(3),
        price: i / 7,
        place: { lat: i / 10, lon: 3 },
        raw: Uint8Array.of(i),
      }),
    })),
  );
  await index.delete(["d3", "d77"]);
  await index.update(["d1", "d40"], { stock: [2, 3], tags: "updated" });
  await index.close();
  return directory;
}

/** Just enough vectors for a segment to keep clusters and codes. */
export async function clusteredIndex() {
  const random = seeded(8);
  const directory = new MemoryDirectory();
  const schema = { embedding: { type: "vector", dimensions: 1024 } } as const;
  const index = await open(directory, { schema, runtime: instantRuntime(0) });
  const vector = () => Float32Array.from(random.times(1024, () => random.next() - 0.5));
  await index.put(random.times(130, (i) => ({ id: `v${i}`, embedding: vector() })));
  await index.close();
  return directory;
}
