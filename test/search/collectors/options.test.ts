import { describe, expect, test } from "vitest";
import { all, idsOf } from "../../support/helpers.js";
import { seeded } from "../../support/random.js";
import { checkFacets, randomSelections } from "../facets.js";
import { checkSorts, randomKey } from "../sorts.js";
import { indexOf, randomWorld } from "../world.js";

const SEEDS = Array.from({ length: Number(process.env.VARVE_SEEDS ?? 1) }, (_, i) => i + 1);

describe.each(SEEDS)("in the naive model (seed %i)", async (seed) => {
  const world = await randomWorld(seeded(seed));
  const random = seeded(-seed);

  test("each facet counts the search without the selection on its own field", () =>
    checkFacets(random, world, 12, () => randomSelections(random)));

  test("a locale orders keywords and ids, on every page", () =>
    checkSorts(random, world, 6, () => [
      {
        ...randomKey(random),
        field: random.pick(["tag", "tag", "path", "id"]),
        near: undefined,
        locale: random.pick(["en", "sv", "de-u-kn"]),
      },
      ...(random.chance(0.5) ? [randomKey(random)] : []),
    ]));

  test("distinct keeps the first hit of each group, on every page", () =>
    checkSorts(
      random,
      world,
      14,
      () => (random.chance(0.3) ? [{ field: "_score", order: "desc" }] : [randomKey(random)]),
      () => random.pick(["tag", "path", "price", "open", "rare"]),
    ));
});

const films = () =>
  indexOf({ title: { type: "text", keyword: true }, genre: "keyword", extra: "json" }, [
    { id: "z", title: "Zebra", genre: "Action", extra: { by: "Örn" } },
    { id: "a", title: "apple", genre: "Drama", extra: { by: "Zoe" } },
    { id: "e", title: "Éclair", genre: "Action", extra: { by: "olle" } },
    { id: "o", title: "Öl", extra: { by: 3 } },
  ]);

test.each([
  [{ field: "title" }, "zaeo"],
  [{ field: "title", locale: "en" }, "aeoz"],
  [{ field: "title", locale: "und" }, "aeoz"],
  [{ field: "title", locale: "sv" }, "aezo"],
  [{ field: "extra.by", locale: "sv" }, "oeaz"],
])("the sort %j gives the order %s", async (sort, order) => {
  expect(idsOf(await (await films()).search("*", { sort })).join("")).toBe(order);
});

test("choosing one genre leaves the others on offer, also for an empty search box", async () => {
  const options = { facets: ["genre"], facetFilter: { genre: ["Action"] } };
  const result = await (await films()).search("", options);
  expect(idsOf(result)).toEqual(["z", "e"]);
  expect(result.facets.genre.buckets.map(({ value }) => value)).toEqual(["Action", "Drama"]);
});

test("with distinct, the total and a scan go by groups, and facets by matches", async () => {
  const index = await films();
  const result = await index.search("*", { distinct: "genre", facets: ["genre"], limit: 0 });
  expect(result).toMatchObject({ total: 3, facets: { genre: { buckets: [{ count: 2 }, {}] } } });
  const hits = await all(index.scan("*", { distinct: "genre" }));
  expect(hits.map(({ id }) => id)).toEqual(["z", "a", "o"]);
});

test("a cursor does not carry over to other selections", async () => {
  const index = await films();
  const { cursor } = await index.search("*", { limit: 1, cursor: true, facetFilter: {} });
  const facetFilter = { genre: "Action" };
  await expect(index.search("*", { cursor, facetFilter })).rejects.toThrow(/another search/);
});

test.each([
  [{ sort: { field: "title", locale: "no such" } }, /"no such" is not a locale/],
  [{ sort: { field: "title", locale: "xx" } }, /"xx" is not a locale/],
  [{ sort: { field: "_score", locale: "en" } }, /cannot apply a locale to "_score"/],
  [{ distinct: "gnere" }, /cannot group by "gnere"/],
  [{ facetFilter: { $or: [] } }, /"facetFilter" must be .* conditions by field/],
  [{ facetFilter: { genre: null } }, /the filter on "genre" is null/],
])("%j is refused with its cause", async (options, message) => {
  await expect((await films()).search("*", options)).rejects.toThrow(message);
});
