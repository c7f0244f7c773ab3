import { expect, test } from "vitest";
import { openIndex } from "../../../src/index.js";
import { copyOf } from "../../check/support.js";
import { wrap } from "../../support/helpers.js";
import { cloud, documents, indexOf, knn } from "./support.js";

const DIMENSIONS = 384;
const next = cloud(1, { dimensions: DIMENSIONS, count: 6 });
const DOCS = documents(2000, next).map((doc) => ({ ...doc, body: `w${doc.n} common` }));
const { directory } = await indexOf([DOCS], { dimensions: DIMENSIONS });
const query = next();
const filter = { n: { lt: 20 } };

const cold = async (at, search, options = {}) =>
  (await (await openIndex(at)).search(search, options)).stats;

test.each([
  ["a vector query", knn(query), {}],
  ["a filtered one", knn(query), { filter }],
  ["a hybrid one", { hybrid: { text: "w7 common", ...knn(query) } }, { filter }],
])(
  "from a cold start, %s takes six rounds: two to open, hot area, codes, vectors, documents",
  async (_, search, options) => {
    expect(await cold(directory, search, options)).toMatchObject({ rounds: 6 });
  },
);

test("the round of codes reads only the clusters near the query", async () => {
  const { trace } = await cold(directory, knn(query), { trace: true });
  const bytesIn = (round) =>
    trace.filter((each) => each.round === round).reduce((sum, { bytes }) => sum + bytes, 0);
  const allCodes = DOCS.length * (DIMENSIONS / 4 + 12);
  expect(bytesIn(4)).toSatisfy((bytes) => bytes > allCodes / 20 && bytes < allCodes / 3);
});

test("several segments with deletions take no more rounds than one", async () => {
  const batches = [DOCS.slice(0, 500), DOCS.slice(500, 900), DOCS.slice(900, 1000)];
  const { directory, index } = await indexOf(batches, { dimensions: DIMENSIONS });
  await index.deleteByQuery("n:>=90");
  expect(await cold(directory, knn(query))).toMatchObject({ rounds: 6 });
  expect(await cold(directory, knn(query), { filter })).toMatchObject({ rounds: 6 });
});

test("a small segment is scanned in one request, with nothing to rank again", async () => {
  const { directory } = await indexOf([DOCS.slice(0, 300)], { dimensions: DIMENSIONS });
  const { trace, rounds } = await cold(directory, knn(query), { trace: true });
  expect(rounds).toBe(5);
  expect(trace.filter(({ round }) => round === 4)).toHaveLength(1);
});

test("a search that is made again reads nothing", async () => {
  const snapshot = await (await openIndex(directory)).snapshot();
  await snapshot.search(knn(query), { filter });
  expect((await snapshot.search(knn(query), { filter })).stats).toEqual({
    requests: 0,
    rounds: 0,
    bytes: 0,
  });
});

test("without a cache, the hits are the same", async () => {
  const [cached, uncached] = [
    await openIndex(directory),
    await openIndex(directory, { cacheMb: 0 }),
  ];
  expect((await uncached.search(knn(query), { filter })).hits).toEqual(
    (await cached.search(knn(query), { filter })).hits,
  );
});

test("a merge that sorts a segment anew never has more than its budget on the way", async () => {
  const copy = await copyOf(directory);
  let [inFlight, most] = [0, 0];
  const watched = wrap(copy, {
    async read(name, options) {
      inFlight += options?.length ?? 0;
      most = Math.max(most, inFlight);
      return copy.read(name, options).finally(() => {
        inFlight -= options?.length ?? 0;
      });
    },
  });
  const index = await openIndex(watched, { sort: [{ field: "n" }], writer: { ramBudgetMb: 2 } });
  await index.merge();
  expect(most).toSatisfy((bytes) => bytes > 0 && bytes < 2 ** 20);
  expect((await index.get("d1234")).v).toEqual(DOCS[1234].v);
});
