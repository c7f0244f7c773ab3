// Three workers must give what one process gives, to the last bit of each score.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { openIndex } from "../../src/index.js";
import { createHandler, createToken } from "../../src/server/index.js";
import { checkFacets, randomSelections } from "../search/facets.js";
import { randomFilter, randomQuery } from "../search/queries.js";
import { checkSorts, randomKey } from "../search/sorts.js";
import { randomWorld, titleWord } from "../search/world.js";
import { LARGE, setThresholds } from "../segment/layouts.js";
import { seeded } from "../support/random.js";
import { expectSamePages, startWorker, watched } from "./support.js";

/** `VARVE_SEEDS=50` tries that many worlds. Even seeds have large, sorted segments. */
const SEEDS = Array.from({ length: Number(process.env.VARVE_SEEDS ?? 4) }, (_, i) => i + 1);

function randomOptions(random) {
  const sometimes = (chance, make) => (random.chance(chance) ? make() : undefined);
  return {
    filter: sometimes(0.4, () => randomFilter(random)),
    fields: random.pick([undefined, undefined, { title: 3, body: 0.5 }]),
    similarity: random.pick([undefined, undefined, "tfidf", { k1: 0.4, b: 1 }]),
    synonyms: sometimes(0.2, () => [["a", "bb", "w3"]]),
    sort: sometimes(0.3, () => random.pick([randomKey(random), { field: "tag", locale: "sv" }])),
    distinct: sometimes(0.15, () => random.pick(["tag", "price", "rare"])),
    facets: sometimes(0.3, () => ["tag", "rank"]),
    facetFilter: sometimes(0.15, () => randomSelections(random)),
    select: sometimes(0.2, () => ["title"]),
    highlight: random.chance(0.5),
    explain: random.chance(0.4),
    exactTotal: random.chance(0.7),
    limit: random.pick([0, 1, 7, 7, 20]),
    offset: random.pick([0, 0, 5]),
  };
}

/** Words of the documents, some cut short, mistyped, run together or of no document at all. */
function randomTyping(random) {
  const word = () =>
    random.pick([titleWord(random), titleWord(random), random.word(40), "abcabx", "zzz"]);
  const text = random.times(random.pick([1, 2, 2, 3, 5]), word).join(random.pick([" ", " ", ""]));
  return text + random.pick(["", "", " ", "+"]);
}

const SECRET = "a secret of thirty-two characters";

describe.each(SEEDS)("over three workers (seed %i)", (seed) => {
  let [world, workers, spread, dataReads] = [undefined, [], undefined, []];

  beforeAll(async () => {
    const isLarge = seed % 2 === 0;
    setThresholds(isLarge ? LARGE : {});
    world = await randomWorld(seeded(seed), isLarge ? { sort: [{ field: "rank" }] } : {});
    workers = await Promise.all([1, 2, 3].map(() => startWorker(world.directory)));
    const own = watched(world.directory);
    dataReads = own.dataReads;
    spread = await openIndex(own.directory, { workers: workers.map(({ url }) => url) });
  });

  afterAll(() => {
    setThresholds();
    for (const worker of workers) worker.stop();
  });

  test("every query gives the pages of one process, and the coordinator reads no data", async () => {
    const random = seeded(-seed);
    let matched = 0;
    for (let round = 0; round < 25; round++) {
      const options = randomOptions(random);
      const query = randomQuery(random, 2, { fuzzy: !options.synonyms });
      matched += Number((await expectSamePages(spread, world.snapshot, query, options)) > 0);
      const { filter, fields } = options;
      expect(await spread.count(query, { filter, fields })).toBe(
        await world.snapshot.count(query, { filter, fields }),
      );
    }
    expect(matched).toBeGreaterThan(5);
    expect(workers.filter(({ requests }) => requests.length > 0).length).toBeGreaterThan(1);
    expect(dataReads).toEqual([]);
  });

  test("typeahead gives the pages of one process", async () => {
    const random = seeded(seed + 1000);
    let matched = 0;
    for (let round = 0; round < 8; round++) {
      const operator = random.pick([undefined, undefined, undefined, "or", "and"]);
      const options = { ...randomOptions(random), typeahead: true, operator };
      const text = randomTyping(random);
      matched += Number((await expectSamePages(spread, world.snapshot, text, options)) > 0);
    }
    expect(matched).toBeGreaterThan(1);
    expect(dataReads).toEqual([]);
  });

  test("a limited token gets the answers and errors of one process", async () => {
    const random = seeded(seed + 2000);
    const servers = [spread, world.index].map((index) =>
      createHandler(index, { tokenSecret: SECRET }),
    );
    let matched = 0;
    for (let round = 0; round < 8; round++) {
      const fields = ["body", "title", "tag", "rank", "price", "when", "open"];
      const limits = random.pick([
        { filter: { open: true } },
        { fields },
        { fields, filter: { path: { gte: "/a/rather/long/0/2" } } },
      ]);
      const token = await createToken(SECRET, { ...limits, expiresIn: "1h" });
      const typeahead = random.chance(0.3);
      const query = typeahead ? randomTyping(random) : randomQuery(random, 2);
      const search = { query, typeahead, ...randomOptions(random) };
      // Each server seals its own cursors, and only their presence can be compared.
      const twoPages = async (server) => {
        const ask = async (cursor) => {
          const body = JSON.stringify({ ...search, cursor });
          const headers = { authorization: `Bearer ${token}` };
          return (
            await server(new Request("http://localhost/search", { method: "POST", headers, body }))
          ).json();
        };
        const first = await ask(true);
        const pages = first.cursor ? [first, await ask(first.cursor)] : [first];
        return pages.map((page) => ({ ...page, cursor: page.cursor !== undefined }));
      };
      const [found, expected] = await Promise.all(servers.map(twoPages));
      expect(found, JSON.stringify({ limits, search })).toEqual(expected);
      matched += Number(expected[0].total > 0);
    }
    expect(matched).toBeGreaterThan(1);
    expect(dataReads).toEqual([]);
  });

  test("sorts, groups and facets agree with the naive model, though a worker has died", async () => {
    const random = seeded(-seed);
    const model = { ...world, snapshot: spread };
    const keysOf = () => random.times(random.pick([1, 1, 2]), () => randomKey(random));
    await checkSorts(random, model, 4, keysOf);
    workers.find(({ requests }) => requests.length > 0).stop();
    await checkSorts(random, model, 4, keysOf, () => random.pick(["tag", "price", "open"]));
    await checkFacets(random, model, 6, () => randomSelections(random));
    expect(dataReads).toEqual([]);
  });
});
