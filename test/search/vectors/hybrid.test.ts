import { expect, test } from "vitest";
import { idsOf } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";
import { cloud, documents, indexOf, knn } from "./support.js";

const DOCS = [
  { id: "words", body: "whale whale whale", n: 1, v: [0, 1] },
  { id: "both", body: "whale whale ship", n: 2, v: [1, 0.2] },
  { id: "vector", body: "leviathan", n: 3, v: [1, 0] },
  { id: "bare", body: "whale and a long tale", n: 4 },
];
const small = async () =>
  (await indexOf([DOCS.slice(0, 2), DOCS.slice(2)], { dimensions: 2 })).index;
const hybrid = (options = {}, text: unknown = "whale") => ({
  hybrid: { text, ...knn([1, 0]), ...options },
});
const scoresOf = ({ hits }) => hits.map(({ id, score }) => [id, score]);
const expected = (scores) =>
  Object.entries(scores).map(([id, score]) => [id, Math.fround(score as number)]);

test("a hit scores 1 / (60 + rank) in each list that has it", async () => {
  const result = await (await small()).search(hybrid());
  expect(scoresOf(result)).toEqual(
    expected({ words: 1 / 61 + 1 / 63, both: 2 / 62, vector: 1 / 61, bare: 1 / 63 }),
  );
  expect(result).toMatchObject({ total: 4, vectors: { visited: 3, limitReached: false } });
});

test("the window, the rank constant and the weights can be set", async () => {
  const result = await (await small()).search(
    hybrid({ window: 2, rankConstant: 0, weights: { knn: 3 } }),
  );
  expect(scoresOf(result)).toEqual(expected({ vector: 3, both: 1 / 2 + 3 / 2, words: 1 }));
});

test("one filter narrows both lists before they are ranked", async () => {
  const result = await (await small()).search(hybrid(), { filter: { n: { in: [2, 4] } } });
  expect(scoresOf(result)).toEqual(expected({ both: 2 / 61, bare: 1 / 62 }));
});

test("a deleted document takes no rank in either list", async () => {
  const index = await small();
  await index.delete(["words", "vector"]);
  expect(scoresOf(await index.search(hybrid()))).toEqual(expected({ both: 2 / 61, bare: 1 / 62 }));
});

test("text that matches nothing leaves the order of the vectors", async () => {
  expect(idsOf(await (await small()).search(hybrid({}, "kraken")))).toEqual([
    "vector",
    "both",
    "words",
  ]);
});

test("hits are highlighted by the text, and explained by both ranks", async () => {
  const [, both, vector] = (
    await (await small()).search(hybrid(), { highlight: true, explain: true })
  ).hits;
  expect(both.highlights.body.matches).toHaveLength(2);
  expect(vector.highlights).toEqual({});
  expect(both.explanation.details.map(({ description }) => description)).toEqual([
    "1 / (60 + 2), for rank 2 by text",
    "1 / (60 + 2), for rank 2 by vector",
  ]);
});

test("over clusters, the result is the fusion of the two searches made apart", async () => {
  const [random, next] = [seeded(1), cloud(1)];
  const docs = documents(2400, next).map((doc) => ({
    ...doc,
    body: random.times(8, () => random.word()).join(" "),
  }));
  const { index } = await indexOf([docs.slice(0, 1200), docs.slice(1200)]);
  const [text, near, filter] = ["w3 w7 -w2", knn(next()), { n: { lt: 30 } }];
  const scores = {};
  for (const query of [text, near]) {
    const ids = idsOf(await index.search(query, { filter, limit: 50 }));
    for (const [place, id] of ids.entries()) scores[id] = (scores[id] ?? 0) + 1 / (61 + place);
  }
  const fused = expected(scores).sort(([a, x], [b, y]) => y - x || a.slice(1) - b.slice(1));
  const result = await index.search({ hybrid: { text, ...near } }, { filter, limit: 20 });
  expect(scoresOf(result)).toEqual(fused.slice(0, 20));
  expect(result.total).toBe(fused.length);
});

test("pages by offset or cursor never overlap, and the total stays the same", async () => {
  const [random, next] = [seeded(2), cloud(2)];
  const docs = documents(2400, next).map((doc) => ({ ...doc, body: `w1 ${random.word()}` }));
  const { index } = await indexOf([docs.slice(0, 1200), docs.slice(1200)]);
  // So little effort misses neighbours, which a search for more of them then finds.
  const near = { knn: { ...knn(next()).knn, effort: 0.1 } };
  for (const query of [near, { hybrid: { text: "w1 w2", ...near } }]) {
    const pages = [];
    for (let offset = 0; offset < 300; offset += 10)
      pages.push(await index.search(query, { offset, cursor: true, explain: true }));
    const hits = pages.flatMap((page) => page.hits);
    expect(new Set(hits.map(({ id }) => id)).size).toBe(300);
    expect(hits.filter((hit, i) => hit.score > hits[i - 1]?.score)).toEqual([]);
    expect(hits.filter((hit) => hit.score !== hit.explanation.value)).toEqual([]);
    if (query === near) continue;
    expect(new Set(pages.map(({ total }) => total)).size).toBe(1);
    for (const at of [0, 8, 19])
      expect(idsOf(await index.search(query, { cursor: pages[at].cursor }))).toEqual(
        idsOf(pages[at + 1]),
      );
  }
});
