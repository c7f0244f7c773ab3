import { deflateRawSync, gzipSync } from "node:zlib";
import { afterEach, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { inflateByStream } from "../../src/codec/documents/deflated.js";
import { openIndex } from "../../src/index.js";
import { Io } from "../../src/store/io.js";
import { all } from "../support/helpers.js";
import { seeded } from "../support/random.js";
import { LARGE, setThresholds } from "./layouts.js";

afterEach(() => setThresholds());

const LAYOUTS = [
  ["small", {}],
  ["large", LARGE],
];

/** Two commits with a deletion, merged under a sort, so that postings are renumbered and sorted. */
async function merged(body) {
  const random = seeded(2);
  const index = await openIndex("memory://", {
    schema: { body, n: "number" },
    sort: [{ field: "n" }],
  });
  const text = () => random.times(random.int(1, 30), () => random.word(50)).join(" ");
  for (const first of [0, 400])
    await index.put(random.times(400, (i) => ({ id: first + i, body: text(), n: random.next() })));
  await index.delete("7");
  await index.merge();
  expect((await index.check()).damage).toEqual([]);
  return index;
}

const scoresOf = async (index, query, options) =>
  (await index.search(query, options)).hits.map(({ id, score }) => [id, score]);

test.each(LAYOUTS)(
  "without positions, a %s segment is smaller and scores the same",
  async (_, thresholds) => {
    setThresholds(thresholds);
    const [whole, bare] = [await merged("text"), await merged({ type: "text", positions: false })];
    for (const query of ["w0", "w1 w9", "+w0 +w2 -w3", "w1*"])
      expect(await scoresOf(bare, query), query).toEqual(await scoresOf(whole, query));
    expect((await bare.info()).bytes).toBeLessThan((await whole.info()).bytes - 5000);
    expect((await bare.search("w9", { highlight: true })).hits[0].highlights.body).toBeDefined();
    await expect(bare.search('body:"w0 w1"')).rejects.toMatchObject({
      code: "invalid_input",
      message: expect.stringMatching(/body.*positions/),
    });
  },
);

test.each(LAYOUTS)(
  "without norms, a %s segment scores every text as one token long",
  async (_, thresholds) => {
    setThresholds(thresholds);
    const [whole, bare] = [await merged("text"), await merged({ type: "text", norms: false })];
    const byLength = () => (freq, length) => freq / length;
    const byFreq = () => (freq) => freq;
    for (const query of ["w0", "w1 w9", '"w0 w1"']) {
      expect(await scoresOf(bare, query, { similarity: byLength }), query).toEqual(
        await scoresOf(whole, query, { similarity: byFreq }),
      );
    }
    await expect(bare.search("body:*")).rejects.toMatchObject({
      code: "invalid_input",
      message: expect.stringContaining("norms: false"),
    });
  },
);

function logLines(count, first = 0) {
  const random = seeded(first + 1);
  return random.times(count, (i) => ({
    id: `${first + i}`,
    line: `GET /items/${random.word(500)} from 10.0.${random.int(0, 9)}.${random.int(0, 255)} took ${random.int(1, 999)} ms`,
  }));
}

async function storage(index) {
  const { leaves } = (await index.snapshot()).reader;
  const stored = await Promise.all(
    leaves.map(async (leaf) => (await leaf.openFile(new Io())).documents()),
  );
  return { codecs: stored.map(({ codec }) => codec), bytes: stored[0].storedBytes };
}

test('with compression: "best", stored documents are about as small as their gzip', async () => {
  const docs = [...logLines(9000), { id: "large", line: "\0é😀".repeat(200_000) }];
  const directory = new MemoryDirectory();
  const index = await openIndex(directory, { schema: {}, compression: "best" });
  await index.put(docs);
  const gzip = gzipSync(docs.map((doc) => `${JSON.stringify(doc)}\n`).join("")).length;
  expect((await storage(index)).bytes).toBeLessThan(1.05 * gzip);
  const reopened = await openIndex(directory);
  expect(await all(reopened.export())).toEqual(docs);
  for (const doc of [docs[0], docs[8999], docs[9000]])
    expect(await reopened.get(doc.id)).toEqual(doc);
});

test("an index keeps its compression until a writer asks for the other", async () => {
  const directory = new MemoryDirectory();
  await (await openIndex(directory, { schema: {}, compression: "best" })).put(logLines(300));
  const index = await openIndex(directory);
  await index.put(logLines(20, 300));
  expect((await storage(index)).codecs).toEqual(["best", "best"]);
  await index.merge();
  expect((await storage(index)).codecs).toEqual(["best"]);
  for (const compression of ["fast", "best"]) {
    const other = await openIndex(directory, { compression });
    await other.merge();
    expect((await storage(other)).codecs).toEqual([compression]);
    expect(await all(other.export())).toEqual([...logLines(300), ...logLines(20, 300)]);
  }
  await expect(openIndex(directory, { compression: "gzip" })).rejects.toThrow(/"fast".*"best"/);
});

test.each(["fast", "best"])(
  "a merge copies %s blocks, and rewrites those with deletions",
  async (compression) => {
    const random = seeded(9);
    const noise = () => random.times(400, () => random.next().toString(36)).join("");
    const docs = random.times(600, (i) => ({ id: `${i}`, noise: noise() }));
    const writer = { maxBufferedDocs: 280 };
    const index = await openIndex("memory://", { schema: {}, compression, writer });
    await index.put(docs);
    await index.delete("300");
    await index.merge();
    expect(await all(index.export())).toEqual(docs.toSpliced(300, 1));
    expect(await index.get("599")).toEqual(docs[599]);
  },
);

test("a runtime without zlib inflates by stream, and never more than a block states", async () => {
  const text = new TextEncoder().encode(JSON.stringify(logLines(3000)));
  const deflated = deflateRawSync(text);
  expect(Buffer.compare(await inflateByStream(deflated, text.length), text)).toBe(0);
  await expect(inflateByStream(deflated, 1000)).rejects.toThrow("longer than it states");
});
