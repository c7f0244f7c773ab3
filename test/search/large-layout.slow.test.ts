// The same documents in the small layout and in the large one must give the same answers, to the
// last bit of each score and in the order of ties, however little of the large one is read.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { type Index, openIndex } from "../../src/index.js";
import { LARGE, setThresholds, withThresholds } from "../segment/layouts.js";
import { seeded } from "../support/random.js";
import { NO_MERGES } from "./world.js";

const SEEDS = Array.from({ length: Number(process.env.VARVE_SEEDS ?? 1) }, (_, i) => i + 1);
const SCHEMA = {
  body: "text",
  title: "text",
  bare: { type: "text", positions: false, norms: false },
  tag: "keyword",
  n: "number",
};

/** From words that nearly every document has to words that few have. */
const word = (random) => `w${Math.floor(400 ** random.next()) - 1}`;
const words = (random, count) => random.times(count, () => word(random)).join(" ");

async function build(seed) {
  const random = seeded(seed);
  const directory = new MemoryDirectory();
  const index = await openIndex(directory, { schema: SCHEMA, writer: { mergePolicy: NO_MERGES } });
  let n = 0;
  for (const size of [7000, 10, 1500]) {
    await index.put(
      random.times(size, () => ({
        id: `d${n}`,
        body: words(random, random.int(1, 60)),
        title: random.chance(0.7) ? words(random, random.int(1, 4)) : undefined,
        bare: words(random, 3),
        tag: random.pick(["a", "a", "a", "b", word(random)]),
        n: n++,
      })),
    );
  }
  await index.delete(random.times(60, () => `d${random.int(7000, n)}`));
  await index.close();
  return directory;
}

function randomQuery(random, depth = 0) {
  const clause = () => {
    if (depth === 0 && random.chance(0.1)) return `(${randomQuery(random, 1)})`;
    if (random.chance(0.15)) return random.pick(["tag:a", "tag:b", `bare:${word(random)}`, "w1*"]);
    if (random.chance(0.75)) return word(random);
    return `body:"${words(random, random.int(2, 3))}"${random.pick(["", "", "", "~2"])}`;
  };
  const sign = (i) => random.pick(i === 0 ? ["", "+"] : ["", "", "+", "+", "-"]);
  return random.times(random.pick([1, 1, 2, 2, 3, 4]), (i) => sign(i) + clause()).join(" ");
}

function randomOptions(random) {
  const from = random.int(0, 8000);
  return {
    fields: random.pick([{ body: 1 }, { body: 1 }, { body: 1, title: 2 }]),
    limit: random.pick([0, 1, 3, 10, 10, 40]),
    exactTotal: random.chance(0.4),
    filter: random.chance(0.2) ? { n: { gte: from, lt: from + 900 } } : undefined,
    sort: random.pick([undefined, undefined, undefined, undefined, "-n", "tag"]),
    facets: random.chance(0.1) ? ["tag"] : undefined,
    similarity: random.pick([undefined, undefined, undefined, "tfidf"]),
    synonyms: random.chance(0.1) ? [["w0", "w5"]] : undefined,
    signal: random.chance(0.3) ? new AbortController().signal : undefined,
    explain: true,
    cursor: true,
  };
}

describe.each(SEEDS)("seed %i", (seed) => {
  let small: Index;
  let large: MemoryDirectory;
  beforeAll(async () => {
    small = await openIndex(await build(seed));
    large = await withThresholds({ ...LARGE, runBlocks: 1 + (seed % 2) }, () => build(seed));
  });
  afterAll(() => setThresholds());

  test("the large layout passes the check", async () => {
    expect((await (await openIndex(large)).check()).damage).toEqual([]);
  });

  test("searches that read long lists in part give the answers of the small layout", async () => {
    const random = seeded(-seed);
    let index: Index;
    let inPart = 0;
    for (let round = 0; round < 75; round++) {
      setThresholds({ ...LARGE, roundBytes: random.pick([0, 0, 5000, 20_000]) });
      // Some searches find a cache in which others have left runs.
      if (round % 3 === 0) index = await openIndex(large);
      const [query, options] = [randomQuery(random), randomOptions(random)];
      const context = JSON.stringify({ round, query, options });
      const [expected, actual] = await Promise.all([
        small.search(query, { ...options, exactTotal: true }),
        index.search(query, options),
      ]);
      expect([actual.hits, actual.facets], context).toEqual([expected.hits, expected.facets]);
      if (options.exactTotal || actual.totalExact)
        expect(actual.total, context).toBe(expected.total);
      expect(actual.total, context).toBeLessThanOrEqual(expected.total);
      expect(actual.total, context).toBeGreaterThanOrEqual(actual.hits.length);
      if (round % 3 === 0 && actual.stats.rounds > 6 && !options.sort) inPart++;
      if (!expected.cursor) {
        const { fields, filter, synonyms } = options;
        const cold = await openIndex(large);
        expect(await cold.count(query, { fields, filter, synonyms }), context).toBe(expected.total);
        continue;
      }
      const pages = await Promise.all([
        small.search(query, { ...options, cursor: expected.cursor }),
        index.search(query, { ...options, cursor: actual.cursor }),
      ]);
      expect(pages[1].hits, context).toEqual(pages[0].hits);
    }
    expect(inPart).toBeGreaterThan(3);
  });

  test("searches at the same time share runs, and none sees another's half-read list", async () => {
    setThresholds(LARGE);
    const random = seeded(seed);
    const index = await openIndex(large);
    const signal = new AbortController().signal;
    await Promise.all(
      random.times(30, async () => {
        const [query, options] = [randomQuery(random), { fields: ["body"], exactTotal: false }];
        const { hits } = await index.search(query, { ...options, signal });
        expect(hits, query).toEqual((await small.search(query, options)).hits);
      }),
    );
  });
});
