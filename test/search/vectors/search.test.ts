import { describe, expect, test } from "vitest";
import { idsOf } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";
import {
  CLUSTERED,
  cloud,
  documents,
  indexOf,
  knn,
  METRICS,
  recallOf,
  scoreOf,
  some,
  trueIds,
} from "./support.js";

describe.each(METRICS)("under %s", (metric) => {
  test.each(["float", "byte"])(
    "%s vectors are found in clusters and small segments, with exact scores",
    async (element) => {
      const dimensions = element === "byte" ? 380 : 120;
      const next = cloud(1, { dimensions, element, count: 5 });
      const docs = documents(1600, next);
      const { index } = await indexOf([docs.slice(0, 1450), docs.slice(1450)], {
        dimensions,
        metric,
        element,
      });
      const queries = some(10, next);
      const { recall, visited } = await recallOf(index, docs, queries, { metric });
      expect(recall).toBeGreaterThanOrEqual(0.95);
      expect(visited).toBeLessThan(1200);

      const { hits, total } = await index.search(knn(queries[0]));
      expect(total).toBe(10);
      for (const [i, { score, doc }] of hits.entries()) {
        expect(score / scoreOf(metric, queries[0], doc.v)).toBeCloseTo(1, 5);
        if (i > 0) expect(score).toBeLessThan(hits[i - 1].score);
      }
      const exact = await index.search(knn(queries[1], { exact: true }), { limit: 200 });
      expect(idsOf(exact)).toEqual(trueIds(docs, queries[1], 200, metric));
      expect(exact.vectors).toEqual({ visited: 1600, limitReached: false });
    },
  );

  test("vectors that are all the same give k hits in the order of their documents", async () => {
    const vector = cloud(2)();
    const { index } = await indexOf([documents(CLUSTERED, () => vector)], { metric });
    expect(idsOf(await index.search(knn(vector), { limit: 3 }))).toEqual(["d0", "d1", "d2"]);
    expect(await index.check()).toMatchObject({ ok: true });
  });
});

test("the three metrics rank the same vectors each in its own way", async () => {
  const docs = Object.entries({
    aligned: [0.1, 0],
    long: [9, 9],
    near: [1, 0.5],
    opposite: [-3, 0],
  });
  const found = {};
  for (const metric of METRICS) {
    const { index } = await indexOf([docs.map(([id, v]) => ({ id, v }))], {
      dimensions: 2,
      metric,
    });
    found[metric] = (await index.search(knn([1, 0]))).hits.map(
      ({ id, score }) => `${id} ${score.toFixed(3)}`,
    );
  }
  expect(found).toEqual({
    cosine: ["aligned 1.000", "near 0.947", "long 0.854", "opposite 0.000"],
    dot: ["long 10.000", "near 2.000", "aligned 1.100", "opposite 0.250"],
    euclidean: ["near 0.800", "aligned 0.552", "opposite 0.059", "long 0.007"],
  });
});

const scaled = (next, factor) => () => {
  const by = factor();
  return next().map((x) => x * by);
};
const { next: uniform } = seeded(3);
const offset = (next) => () => next().map((x) => x + 40);

test.each([
  ["pure noise", "cosine", cloud(4, { spread: 0 })],
  ["weak clusters", "cosine", cloud(5, { spread: 0.25, count: 200 })],
  ["a few tight clusters", "cosine", cloud(6, { spread: 20, count: 4 })],
  ["a large common offset", "cosine", offset(cloud(7))],
  ["lengths that differ widely", "dot", scaled(cloud(8), () => 10 ** uniform())],
  ["huge numbers", "euclidean", scaled(cloud(9), () => 1e15)],
  ["tiny numbers", "dot", scaled(cloud(10), () => 1e-6)],
])("default settings reach a recall of 0.95 on %s", async (_, metric, next) => {
  const docs = documents(1300, next);
  const { index } = await indexOf([docs], { metric });
  expect((await recallOf(index, docs, some(15, next), { metric })).recall).toBeGreaterThanOrEqual(
    0.95,
  );
});

test("the one nearest vector is found as surely as ten are", async () => {
  const next = cloud(11, { spread: 0 });
  const docs = documents(1300, next);
  const { index } = await indexOf([docs]);
  expect(
    (await recallOf(index, docs, some(100, next), { limit: 1 })).recall,
  ).toBeGreaterThanOrEqual(0.98);
});

test("effort trades the vectors visited against recall", async () => {
  const next = cloud(12, { spread: 0.3 });
  const [docs, queries] = [documents(1300, next), some(15, next)];
  const { index } = await indexOf([docs]);
  const [low, high] = [
    await recallOf(index, docs, queries, { effort: 0.1 }),
    await recallOf(index, docs, queries, { effort: 3 }),
  ];
  expect(low.visited).toBeLessThan(high.visited / 2);
  expect(low.recall).toBeLessThan(0.95);
  expect(high.recall).toBe(1);
});

describe("in 3,000 clustered vectors and 100 scanned ones", async () => {
  const next = cloud(13, { count: 25, spread: 3 });
  // The filter on `n` follows the clusters, so the documents that pass may all be far from the query.
  const docs = documents(3100, () => undefined).map((doc) => ({ ...doc, v: next(doc.n >> 2) }));
  const batches = [docs.slice(0, 3000), docs.slice(3000)];
  const { index } = await indexOf(batches);
  const query = next(24);

  test("limit is k, and k and offset page through one list", async () => {
    const truth = trueIds(docs, query, 30);
    expect(idsOf(await index.search(knn(query), { limit: 3 }))).toEqual(truth.slice(0, 3));
    expect(idsOf(await index.search(knn(query), { offset: 3, limit: 3 }))).toEqual(
      truth.slice(3, 6),
    );
    const paged = [];
    for (let cursor: unknown = true; cursor; ) {
      const page = await index.search(knn(query, { k: 30, exact: true }), { limit: 8, cursor });
      expect(page.total).toBe(30);
      paged.push(...idsOf(page));
      cursor = page.cursor;
    }
    expect(paged).toEqual(truth);
    expect((await index.search(knn(query), { limit: 5000 })).hits).toHaveLength(3100);
  });

  test("the neighbours can be sorted, counted by facet and explained", async () => {
    const ns = trueIds(docs, query, 20).map((id) => Number(id.slice(1)) % 100);
    const options = { limit: 20, sort: [{ field: "n" }], facets: ["n"], explain: true };
    const { hits, facets } = await index.search(knn(query, { exact: true }), options);
    expect(hits.map(({ doc }) => doc.n)).toEqual(ns.toSorted());
    expect(facets.n.buckets.find(({ value }) => value === 99).count).toBe(
      ns.filter((n) => n === 99).length,
    );
    expect(hits[0].explanation.description).toMatch(
      /^\(1 \+ c\) \/ 2, for the cosine c = 0\.9\d+ in "v"$/,
    );
  });

  test.each([50, 10, 3, 1])(
    "a filter that %i in 100 pass, all far from the query, still yields k",
    async (below) => {
      const filter = { n: { lt: below } };
      const passing = docs.filter(({ n }) => n < below);
      const { hits } = await index.search(knn(query), { filter, limit: 25 });
      expect(hits).toHaveLength(25);
      expect(hits.filter(({ doc }) => doc.n >= below)).toEqual([]);
      const queries = some(15, () => next(24));
      expect((await recallOf(index, passing, queries, { filter })).recall).toBeGreaterThanOrEqual(
        0.95,
      );
      expect(idsOf(await index.search(knn(query, { exact: true }), { filter }))).toEqual(
        trueIds(passing, query),
      );
    },
  );

  test("a filter that fewer than k pass yields just those", async () => {
    const ids = ["d5", "d1700", "d3050"];
    expect(idsOf(await index.search(knn(query), { filter: { id: { in: ids } } })).sort()).toEqual(
      ids.toSorted(),
    );
    expect(await index.search(knn(query), { filter: { n: 100 } })).toMatchObject({
      hits: [],
      total: 0,
    });
  });

  test.each([
    ["by codes", {}, undefined],
    ["exactly", { exact: true }, undefined],
    ["under a filter", {}, { n: { gte: 50 } }],
  ])(
    "the visit limit holds %s, and is reported only if it cut the search short",
    async (_, options, filter) => {
      const search = (maxVisited) =>
        index.search(knn(query, { ...options, maxVisited }), { filter });
      const whole = await search(undefined);
      const { visited } = whole.vectors;
      expect(await search(visited)).toMatchObject({
        hits: whole.hits,
        vectors: { visited, limitReached: false },
      });
      for (const limit of [visited - 1, 150, 4]) {
        const cut = await search(limit);
        expect(cut.vectors).toEqual({ visited: limit, limitReached: true });
        expect(cut.hits).toHaveLength(Math.min(10, limit));
      }
    },
  );

  test("deleted and replaced documents never appear, even when the whole neighbourhood is gone", async () => {
    const { index } = await indexOf(batches);
    const [nearest] = trueIds(docs, query, 1);
    await index.put({ id: nearest, n: 0, v: query.map((x) => -x) });
    expect(idsOf(await index.search(knn(query)))).not.toContain(nearest);
    await index.deleteByQuery("n:>=80");
    const live = docs.filter(({ n }) => n < 80);
    for (const options of [{}, { filter: { n: { gte: 60 } } }]) {
      const { hits } = await index.search(knn(query), { ...options, limit: 40 });
      expect(hits).toHaveLength(40);
      expect(hits.filter(({ doc }) => doc.n >= 80)).toEqual([]);
    }
    expect((await recallOf(index, live, some(10, next))).recall).toBeGreaterThanOrEqual(0.95);
    expect(idsOf(await index.search(knn(query, { exact: true })))).toEqual(trueIds(live, query));
  });

  test("an aborted search stops", async () => {
    const controller = new AbortController();
    const searching = index.search(knn(query, { exact: true }), { signal: controller.signal });
    controller.abort(new Error("enough"));
    await expect(searching).rejects.toThrow("enough");
  });
});

test.each([
  ["here and there", (i) => i % 3 === 1],
  ["in runs", (i) => i % 1000 >= 600],
])("documents without a vector, %s, are passed over and can be filtered for", async (_, lacks) => {
  const next = cloud(14);
  const docs = documents(2000, next).map((doc, i) =>
    lacks(i) ? { id: doc.id, v: i % 2 ? null : undefined } : doc,
  );
  const { index } = await indexOf([docs, [{ id: "none" }]]);
  const having = docs.filter(({ v }) => v);
  expect((await recallOf(index, docs, some(10, next))).recall).toBeGreaterThanOrEqual(0.95);
  expect((await index.search(knn(next()), { limit: 3000, select: [] })).total).toBe(having.length);
  expect(await index.count({ all: {} }, { filter: { v: { exists: true } } })).toBe(having.length);
  expect(await index.get(having.at(-1).id)).toEqual(having.at(-1));
});

test("an index without vectors yet has no neighbours", async () => {
  const { index } = await indexOf([], { dimensions: 2 });
  expect(await index.search(knn([1, 0]))).toMatchObject({
    hits: [],
    total: 0,
    vectors: { visited: 0 },
  });
});
