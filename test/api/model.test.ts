import { describe, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { NO_MERGES } from "../search/world.js";
import { all, wrap } from "../support/helpers.js";
import { seeded } from "../support/random.js";
import { matches, queryText, randomClauses, rank } from "./naive.js";

const schema = { body: "text", tags: "keyword", year: "number" };
const byId = (a, b) => (a.id < b.id ? -1 : 1);

const randomDoc = (random, id) => ({
  id,
  body: random
    .times(random.chance(0.03) ? random.int(100, 400) : random.int(0, 30), () => random.word())
    .join(" "),
  tags: random.times(random.int(0, 2), () => random.word(5)),
  year: random.int(1990, 1999),
});

/** Its listings never change, and it holds the manifests and data files of an index that was here before. */
async function staleDirectoryWithLeftovers() {
  const inner = new MemoryDirectory();
  const earlier = await openIndex(inner, { schema });
  for (let i = 0; i < 12; i++)
    await earlier.put([`d${i}`, `d${i + 1}`].map((id) => ({ id, body: "w1 w2 leftover" })));
  await inner.delete(["varve.json", ...(await all(inner.list("tokens/")))]);
  const names = await all(inner.list(""));
  return wrap(inner, {
    async *list(prefix) {
      yield* names.filter((name) => name.startsWith(prefix));
    },
  });
}

async function expectRanking(snapshot, docs, random, queries) {
  for (let i = 0; i < queries; i++) {
    const clauses = randomClauses(random);
    const query = queryText(clauses);
    const expected = rank(docs, clauses);
    const scores = new Map(expected.map(({ id, score }) => [id, score]));
    const limit = random.pick([1, 10, 10, 100]);
    const exactTotal = random.chance(0.5);
    const { hits, total, totalExact } = await snapshot.search(query, { limit, exactTotal });
    expect(await snapshot.count(query), query).toBe(expected.length);
    expect(totalExact || !exactTotal).toBe(true);
    if (totalExact) expect(total, query).toBe(expected.length);
    expect(new Set(hits.map((hit) => hit.id)).size, query).toBe(Math.min(limit, expected.length));
    for (const [place, hit] of hits.entries()) {
      expect(hit.score, query).toBeCloseTo(expected[place].score, 4);
      expect(hit.score, query).toBeCloseTo(scores.get(hit.id), 4);
    }
  }
}

describe.each([
  ["memory", async () => new MemoryDirectory()],
  ["a Directory with stale listings and leftovers", staleDirectoryWithLeftovers],
])("on %s", (_, makeDirectory) => {
  test.each([1, 2, 3, 4])(
    "random operations leave what the naive model holds (seed %i)",
    async (seed) => {
      const random = seeded(seed);
      const directory = await makeDirectory();
      const index = await openIndex(directory, { schema });
      const writer = await index.writer({ ramBudgetMb: random.pick([0.05, 64]) });
      const kept = [];
      let committed = new Map();
      let pending = new Map();
      for (let step = 0; step < 2500; step++) {
        const id = `d${random.int(0, 700)}`;
        const dice = random.next();
        if (dice < 0.84) {
          pending.set(id, randomDoc(random, id));
          await writer.put(pending.get(id));
        } else if (dice < 0.94) {
          pending.delete(id);
          await writer.delete(id);
        } else if (dice < 0.945) {
          const clauses = [...randomClauses(random), { sign: "+", words: [random.word()] }];
          for (const doc of pending.values()) if (matches(doc, clauses)) pending.delete(doc.id);
          await writer.deleteByQuery(queryText(clauses));
        } else if (dice < 0.975) {
          await writer.flush();
        } else if (dice < 0.978) {
          await writer.rollback();
          pending = new Map(committed);
        } else {
          await writer.commit();
          committed = new Map(pending);
          if (random.chance(0.2))
            kept.push([await (await openIndex(directory)).snapshot(), committed]);
        }
      }
      await writer.close();
      kept.push([await index.snapshot(), pending]);

      for (const [snapshot, model] of kept) {
        const docs = [...model.values()];
        expect((await all(snapshot.export())).sort(byId)).toEqual(docs.toSorted(byId));
        for (const id of random.times(20, () => `d${random.int(0, 700)}`))
          expect(await snapshot.get(id)).toEqual(model.get(id));
        expect(await snapshot.count("tags:w2")).toBe(
          docs.filter((doc) => doc.tags.includes("w2")).length,
        );
        expect(await snapshot.count("year:1995")).toBe(
          docs.filter((doc) => doc.year === 1995).length,
        );
        for (const clauses of random.times(10, () => randomClauses(random))) {
          const { hits } = await snapshot.search(queryText(clauses), { limit: 1000 });
          const expected = docs.filter((doc) => matches(doc, clauses));
          expect(hits.map((hit) => hit.doc).sort(byId)).toEqual(expected.sort(byId));
        }
      }
      // Deleted documents count towards the statistics until a merge drops them.
      await index.merge();
      await expectRanking(index, [...pending.values()], random, 40);
    },
  );
});

test.each([
  ["one segment", 64],
  ["many segments", 0.6],
])("skipping blocks changes no ranking, with %s", async (_, ramBudgetMb) => {
  const random = seeded(99);
  const docs = random.times(12_000, (i) => randomDoc(random, `d${i}`));
  const index = await openIndex("memory://", { schema });
  const writer = await index.writer({ ramBudgetMb, mergePolicy: NO_MERGES });
  for (const doc of docs) await writer.put(doc);
  await writer.close();
  expect((await index.info()).segments.length > 1).toBe(ramBudgetMb < 1);
  await expectRanking(index, docs, random, 60);
});
