import { describe, expect, test } from "vitest";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { createSearchClient } from "../../src/integrations/instantsearch/index.js";
import { createHandler } from "../../src/server/index.js";
import { PrefixedDirectory } from "../../src/server/prefixed-directory.js";

const root = new MemoryDirectory();
const index = await openIndex(new PrefixedDirectory(root, "shop"), {
  schema: {
    name: "text",
    "maker.notes": "text",
    brand: "keyword",
    price: "number",
    sale: "boolean",
    extra: "json",
  },
});
await index.put([
  {
    id: "a",
    name: "<b>Red</b> kettle",
    brand: "Émile & Co",
    price: 30,
    sale: true,
    extra: { size: 2 },
  },
  { id: "b", name: "Red pan", brand: "-Acme", price: 10, sale: false, extra: { size: "L" } },
  {
    id: "c",
    name: "Blue pan",
    brand: "Acme: Pro",
    price: 20,
    maker: [
      { notes: ["plain", null] },
      { notes: "one two three four five copper six seven eight" },
    ],
  },
]);
const handler = createHandler(root, { multi: true, readToken: "reader" });
const sorts = { cheapest: "price" };
const CLIENTS = {
  "an index": createSearchClient(index, { sorts }),
  "a server": createSearchClient("http://localhost/", {
    sorts,
    multi: true,
    token: async () => "reader",
    fetch: (url, init) => handler(new Request(url, init)),
  }),
};

describe.each(Object.entries(CLIENTS))("over %s", (_, client) => {
  const search = async (params, indexName = "shop") =>
    (await client.search<Record<string, never>>([{ indexName, params }])).results[0];
  const ids = async (...request) =>
    (await search(request[0], request[1])).hits.map(({ objectID }) => objectID).join("");

  test.each([
    [{ facetFilters: [["brand:\\-Acme", "brand:Acme: Pro"]] }, "bc"],
    [{ facetFilters: ["brand:-Acme: Pro", "sale:true"] }, "a"],
    [{ facetFilters: [["price:10", "extra.size:2"]], tagFilters: "" }, "ab"],
    [{ numericFilters: ["price>=20", ["price<25", "price=10"]] }, "c"],
    [{ numericFilters: ["price!=20"] }, "ab"],
    [{ filters: 'price:10 TO 20 AND (NOT sale:false OR brand:"Émile & Co")' }, "c"],
    [{ filters: "objectID:a OR price <= 10" }, "ab"],
    [{ query: "pa", restrictSearchableAttributes: ["name"] }, "bc"],
    [{ hitsPerPage: 2, page: 1 }, "c"],
    [{ page: 9999 }, ""],
  ])("%j finds %s", async (params, found) => expect(await ids(params)).toBe(found));

  test("an index's name chooses the order", async () => {
    expect(await ids({}, "shop/cheapest")).toBe("bca");
    await expect(ids({}, "shop/dearest")).rejects.toThrow(/"dearest".*"sorts"/);
  });

  test("facets come with counts and statistics", async () => {
    expect(await search({ facets: ["sale", "price"], hitsPerPage: 2 })).toMatchObject({
      nbHits: 3,
      nbPages: 2,
      facets: { sale: { true: 1, false: 1 }, price: { 10: 1, 20: 1, 30: 1 } },
      facets_stats: { price: { min: 10, max: 30, avg: 20, sum: 60 } },
    });
    expect(Object.keys((await search({ facets: "*" })).facets).sort()).toEqual([
      "brand",
      "price",
      "sale",
    ]);
  });

  test("a document's text is escaped once: here, or else by the widgets", async () => {
    const name = async (tags) =>
      (await search({ query: "kettle", ...tags })).hits[0]._highlightResult;
    expect(await name({})).toMatchObject({
      name: { value: "&#60;b&#62;Red&#60;/b&#62; <mark>kettle</mark>", matchedWords: ["kettle"] },
      price: { value: "30", matchLevel: "none" },
    });
    const tags = { highlightPreTag: "__ais-highlight__", highlightPostTag: "__/ais-highlight__" };
    expect(await name(tags)).toMatchObject({
      name: { value: "<b>Red</b> __ais-highlight__kettle__/ais-highlight__" },
    });
  });

  test("a snippet is cut around the match, in nested values too", async () => {
    const { hits } = await search({ query: "copper", attributesToSnippet: ["maker.notes:4"] });
    expect(hits[0]._snippetResult).toMatchObject({
      maker: [
        { notes: [{ value: "plain" }, {}] },
        { notes: { value: "…five <mark>copper</mark> six seven…" } },
      ],
    });
  });

  test("a facet's values are searched by the beginnings of their words", async () => {
    const values = async (facetQuery) => {
      const params = { facetName: "brand", facetQuery };
      const [{ facetHits }] = await client.searchForFacetValues([{ indexName: "shop", params }]);
      return facetHits.map(({ highlighted }) => highlighted);
    };
    expect(await values("emi")).toEqual(["<mark>Émi</mark>le &#38; Co"]);
    expect(await values("pr")).toEqual(["Acme: <mark>Pr</mark>o"]);
  });

  test.each([
    [{ filters: "price > " }, /"filters" cannot be read near its end/],
    [{ filters: "(sale:true" }, /"filters" cannot be read/],
    [{ facets: ["brnad"] }, /did you mean "brand"/],
    [{ aroundLatLng: "1,2" }, /does not support "aroundLatLng"/],
  ])("%j is refused with its cause", (params, message) =>
    expect(search(params)).rejects.toThrow(message),
  );
});
