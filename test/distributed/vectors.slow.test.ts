import { expect, onTestFinished, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { CLUSTERED, DIMENSIONS } from "../search/vectors/support.js";
import { NO_MERGES } from "../search/world.js";
import { seeded } from "../support/random.js";
import { expectSamePages, startWorker, watched } from "./support.js";

test("vector and hybrid searches give the pages of one process", async () => {
  const random = seeded(1);
  const vector = () => random.times(DIMENSIONS, () => random.next() - 0.5);
  const directory = new MemoryDirectory();
  const index = await openIndex(directory, {
    schema: {
      v: { type: "vector", dimensions: DIMENSIONS },
      body: "text",
      tag: "keyword",
      n: "number",
    },
    writer: { mergePolicy: NO_MERGES },
  });
  let n = 0;
  for (const size of [CLUSTERED, 30, 300, CLUSTERED + 400, 200, CLUSTERED, 5]) {
    const body = () => random.times(random.int(1, 5), () => `w${random.int(0, 20)}`).join(" ");
    await index.put(
      random.times(size, () => ({
        id: `${n}`,
        v: vector(),
        body: body(),
        tag: `t${n % 4}`,
        n: n++,
      })),
    );
  }
  await index.delete(random.times(50, () => `${random.int(0, n)}`));
  const worker = await startWorker(directory);
  onTestFinished(worker.stop);
  const own = watched(directory);
  const spread = await openIndex(own.directory, { workers: { urls: [worker.url], shares: 3 } });

  const knn = (options = {}) => ({ field: "v", vector: vector(), exact: true, ...options });
  const searches = [
    [{ knn: knn({ k: 10 }) }, { limit: 4, explain: true }],
    [{ knn: knn() }, { select: undefined }],
    [{ knn: knn({ k: 30 }) }, { sort: "-n", facets: ["tag"] }],
    [{ knn: knn() }, { filter: { n: { gte: 1090, lt: 1150 } }, offset: 3 }],
    [{ knn: knn({ k: 40 }) }, { distinct: "tag", limit: 2 }],
    [{ hybrid: { text: "w1 w2~1", knn: knn() } }, { limit: 40, explain: true, select: ["n"] }],
    [
      { hybrid: { text: "w3~1", knn: knn(), window: 20 } },
      { facets: ["tag"], facetFilter: { tag: ["t1"] }, highlight: true },
    ],
  ];
  for (const [query, options] of searches)
    expect(
      await expectSamePages(spread, index, query, { select: ["n"], ...options }),
    ).toBeGreaterThan(0);

  for (let round = 0; round < 40; round++) {
    const sometimes = (chance, value) => (random.chance(chance) ? value : undefined);
    const approximate = knn({
      exact: random.chance(0.1),
      k: sometimes(0.5, random.pick([1, 8, 60])),
      effort: sometimes(0.5, random.pick([0.1, 0.4, 2])),
      maxVisited: sometimes(0.3, random.pick([20, 600, 1500])),
    });
    const isHybrid = random.chance(0.4);
    const text = `w${random.int(0, 20)} w${random.int(0, 2)}`;
    const query = isHybrid ? { hybrid: { text, knn: approximate } } : { knn: approximate };
    const options = {
      select: ["n"],
      filter: sometimes(0.4, random.pick([{ tag: "t1" }, { n: { gte: 1000, lt: 2800 } }])),
      facets: sometimes(0.3, ["tag"]),
      facetFilter: sometimes(0.2, { tag: ["t1", "t2"] }),
      typeahead: isHybrid && random.chance(0.3),
      highlight: random.chance(0.3),
      explain: random.chance(0.3),
      offset: sometimes(0.2, 70),
    };
    await expectSamePages(spread, index, query, options);
  }
  expect(own.dataReads).toEqual([]);
});
