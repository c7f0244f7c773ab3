import { describe, expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { seeded } from "../support/random.js";
import { checkFacets } from "./facets.js";
import { ascending, valuesOf } from "./naive.js";
import { randomFilter, randomQuery, textOf } from "./queries.js";
import { checkSorts, randomKey } from "./sorts.js";
import { randomWorld, titleWord } from "./world.js";

/** `VARVE_SEEDS=50` tries that many worlds in place of one. */
const SEEDS = Array.from({ length: Number(process.env.VARVE_SEEDS ?? 1) }, (_, i) => i + 1);

const near = (a, b) => Math.abs(a - b) <= 1e-5 * Math.max(1, b);

function randomOptions(random) {
  return {
    filter: random.chance(0.4) ? randomFilter(random) : undefined,
    fields: random.pick([undefined, undefined, { title: 3, body: 0.5 }, { title: 1 }]),
    similarity: random.pick([undefined, undefined, "tfidf", { k1: 0.4, b: 1 }]),
    synonyms: random.chance(0.2)
      ? [
          ["a", "bb", "w3"],
          ["w1", "w9"],
        ]
      : undefined,
  };
}

async function expectAgreement(source, query, options, scores, random) {
  const context = JSON.stringify({ query, options });
  const best = [...scores.values()].sort((a, b) => b - a);
  const [limit, exactTotal] = [random.pick([1, 10, 10, 150]), random.chance(0.5)];
  // With a signal, a costly query takes another path.
  const signal = random.chance(0.5) ? new AbortController().signal : undefined;
  const result = await source.search(query, {
    ...options,
    limit,
    exactTotal,
    signal,
    explain: limit < 100,
  });
  expect(await source.count(query, { ...options, signal }), context).toBe(scores.size);
  if (exactTotal || result.totalExact)
    expect([result.total, result.totalExact], context).toEqual([scores.size, true]);
  expect(new Set(result.hits.map(({ id }) => id)).size, context).toBe(Math.min(limit, scores.size));
  const wrong = result.hits
    .map(({ id, score, explanation }, i) => ({
      id,
      score,
      expected: [scores.get(id), best[i], explanation?.value ?? score],
    }))
    .filter(({ score, expected }) => !expected.every((other) => near(score, other)));
  expect(wrong.slice(0, 3), context).toEqual([]);
}

describe.each(SEEDS)("over segments with deletions and updates (seed %i)", async (seed) => {
  const world = await randomWorld(seeded(seed));

  test("every query and filter matches and scores as in the naive model", async () => {
    const random = seeded(-seed);
    const { directory, snapshot, docs, naive } = world;
    const rounds = 70;
    let [matched, written] = [0, 0];
    for (let round = 0; round < rounds; round++) {
      const options = randomOptions(random);
      const query = randomQuery(random, 2, { fuzzy: !options.synonyms });
      const score = naive.scorer(query, options);
      const scores = new Map(
        docs.map((doc) => [doc.id, score(doc)]).filter(([, value]) => value !== undefined),
      );
      await expectAgreement(
        round % 10 ? snapshot : await openIndex(directory),
        query,
        options,
        scores,
        random,
      );
      const text = textOf(query);
      // Text that only excludes matches nothing, unlike a tree.
      if (text)
        await expectAgreement(
          snapshot,
          text.includes("(NOT") ? `+*:*^0 +${text}` : text,
          options,
          scores,
          random,
        );
      matched += Number(scores.size > 0 && scores.size < docs.length);
      written += Number(text !== undefined);
    }
    expect(Math.min(matched, written)).toBeGreaterThan(rounds / 4);
  });

  test("every sort, boost, offset and cursor agrees with the naive model", async () => {
    const random = seeded(-seed);
    const keysOf = () =>
      random.chance(0.1)
        ? [{ field: "_score", order: "desc" }]
        : random.times(random.pick([1, 1, 2, 3]), () => randomKey(random));
    await checkSorts(random, world, 40, keysOf);
  });

  test("every facet agrees with the naive model", () => checkFacets(seeded(-seed), world, 25));

  test("completions are the commonest words of the live documents that pass the filter", async () => {
    const random = seeded(-seed);
    const { snapshot, docs, naive } = world;
    for (let round = 0; round < 8; round++) {
      const [typed, limit] = [titleWord(random), random.pick([1, 5, 40])];
      const filter = random.pick([undefined, { rare: 3 }, { rank: { gte: 3 } }]);
      const counts = new Map();
      for (const doc of docs.filter(naive.filter(filter ?? {}))) {
        for (const word of new Set(valuesOf(doc, "title").join(" ").split(" "))) {
          if (word.startsWith(typed)) counts.set(word, (counts.get(word) ?? 0) + 1);
        }
      }
      const { suggestions } = await snapshot.suggest(typed, { limit, filter, fuzzy: false });
      expect(
        suggestions.map(({ count }) => count),
        typed,
      ).toEqual([...counts.values()].sort(ascending).reverse().slice(0, limit));
      expect(suggestions.filter(({ text, count }) => counts.get(text) !== count)).toEqual([]);
    }
  });
});
