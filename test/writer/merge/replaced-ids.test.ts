import { afterEach, expect, test } from "vitest";
import { MemoryDirectory } from "../../../adapters/memory/index.js";
import { openIndex } from "../../../src/index.js";
import { LARGE, setThresholds } from "../../segment/layouts.js";
import { all } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";

afterEach(() => setThresholds());

/** Joins any three segments, so that a merge moves later documents before earlier ones. */
const anyThree = (random) => ({
  select(segments) {
    const idle = [...segments.keys()].filter((i) => !segments[i].merging);
    if (idle.length < 6) return [];
    return [random.times(3, () => idle.splice(random.int(0, idle.length - 1), 1)[0])];
  },
});

test.each([
  ["merges of any segments", anyThree, undefined],
  ["merges that sort", anyThree, [{ field: "noise" }]],
  ["more segments than one pass takes", () => ({ select: () => [] }), undefined],
])("the last put of an id wins among many flushes, with %s", async (_, policyOf, sort) => {
  setThresholds(LARGE);
  const random = seeded(4);
  const schema = { version: "number", noise: "number" };
  const settings = { maxBufferedDocs: 40, mergePolicy: policyOf(random) };
  const index = await openIndex(new MemoryDirectory(), { schema, sort, writer: settings });
  const model = new Map();
  for (let commit = 0, version = 0; commit < 2; commit++) {
    const writer = await index.writer();
    for (let put = 0; put < 1800; put++) {
      const doc = { id: `d${random.int(0, 1500)}`, version: version++, noise: random.next() };
      await writer.put(doc);
      model.set(doc.id, doc.version);
      if (commit === 0 || put % 500 !== 499) continue;
      // The documents that these have replaced do not match, and must not come back.
      await writer.deleteByQuery({ range: { field: "version", gte: version - 200 } });
      for (const [id, latest] of model) if (latest >= version - 200) model.delete(id);
    }
    await writer.close();
    const found = (await all(index.export())).map(({ id, version }) => [id, version]);
    expect(found.sort()).toEqual([...model].sort());
  }
  expect((await index.check()).damage).toEqual([]);
  await index.close();
});

test("four times the flushes read about four times the bytes to find repeated ids", async () => {
  const bytesRead = async (flushes) => {
    const random = seeded(1);
    const directory = new MemoryDirectory();
    const { read } = directory;
    let bytes = 0;
    directory.read = async (...args) => {
      const result = await read.apply(directory, args);
      bytes += result.length;
      return result;
    };
    const writer = { maxBufferedDocs: 200, mergePolicy: { select: () => [] } };
    const index = await openIndex(directory, { schema: {}, cacheMb: 0, writer });
    await index.put(random.times(200 * flushes, () => ({ id: `${random.next()}` })));
    await index.close();
    return bytes;
  };
  expect((await bytesRead(28)) / (await bytesRead(7))).toBeLessThan(5);
});
