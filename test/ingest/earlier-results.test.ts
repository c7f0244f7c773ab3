// Release 0.1 inferred plain text for every string. Inference now gives richer types, and each
// result here is the one that release gave for the same input.

import { describe, expect, test } from "vitest";
import { FilterReader, MultiReader } from "../../src/expert/index.js";
import { openIndex } from "../../src/index.js";
import { searchOf } from "../../src/integrations/instantsearch/translate.js";
import { commonField, joinFields, normalizeSchema } from "../../src/schema/schema.js";
import { add, jsonLines } from "./support.js";

const FILMS = [
  { id: "a", title: "The Thing", genre: "Action", out: "Jun 12 1998", pages: "95", seen: true },
  { id: "b", title: "Thing", genre: "Action Comedy", out: "Jul 4 1998", pages: "-95", seen: "" },
  { id: "c", title: "Up the 95", genre: "Drama", out: "Jun 4 2001", pages: 1200, seen: false },
];
const TEXT = { title: "text", genre: "text", out: "text", pages: "text", seen: "text" };
const films = () => add({ "films.jsonl": jsonLines(FILMS) });

describe("short strings", () => {
  test("are filtered as phrases, and by `equals` as whole values", async () => {
    const { find } = await films();
    const filtered = (filter) => find("", { filter });
    expect(await filtered({ title: "The" })).toEqual(["a", "c"]);
    expect(await filtered({ genre: ["comedy", "DRAMA"] })).toEqual(["b", "c"]);
    expect(await filtered({ $not: { genre: { in: ["action"] } } })).toEqual(["c"]);
    expect(await filtered({ genre: { equals: "Action" } })).toEqual(["a"]);
    expect(await filtered({ genre: { equals: ["Drama", "action"] } })).toEqual(["c"]);
    expect(await filtered({ genre: { gt: "Action", lt: "B" } })).toEqual(["b"]);
  });

  test("have no value where they have no word", async () => {
    const docs = ["", ".", "male"].map((sex, id) => ({ id, sex }));
    const { find } = await add({ "p.jsonl": jsonLines(docs) });
    expect(await find("", { filter: { sex: { exists: false } } })).toEqual(["0", "1"]);
  });

  test.each(["title", "genre", "out", "pages", "seen"])(
    "each count of the facet %s is the total of refining by its value",
    async (field) => {
      const { index } = await films();
      const { buckets } = (await index.search({ all: {} }, { facets: [field] })).facets[field];
      expect(buckets.length).toBeGreaterThan(1);
      for (const { value, count } of buckets) {
        const params = { facetFilters: [[`${field}:${String(value).replace(/^-/, "\\-")}`]] };
        const { filter } = searchOf(params, { fields: index.schema, defaults: {} });
        const refinements = [value, [value], { in: [value] }].map((selected) => ({
          facetFilter: { [field]: selected },
        }));
        for (const options of [...refinements, { filter }])
          expect((await index.search({ all: {} }, options)).total).toBe(count);
      }
    },
  );

  test("`equals` names the setting that plain text lacks, and its empty list deletes nothing", async () => {
    const index = await openIndex("memory://", { schema: { body: "text", tag: "keyword" } });
    await expect(index.count("", { filter: { body: { equals: "a" } } })).rejects.toThrow(
      '"keyword": true',
    );
    const query = { bool: { filter: { $not: { tag: { equals: [] } } } } };
    await expect(index.deleteByQuery(query)).rejects.toThrow("is empty");
  });
});

describe("numbers, dates and booleans in quotes", () => {
  test.each([
    ["jun", ["a", "c"]],
    ["+jun +1998", ["a"]],
    ['"jul 4"', ["b"]],
    ["ju*", ["a", "b", "c"]],
    ["1200", ["c"]],
    ["true", ["a"]],
    ["out:jun", ["a", "c"]],
    ["out:4", ["b", "c"]],
    ["out:(jul 2001)", ["b", "c"]],
    ['out:"Jun 12"', ["a"]],
    ["out:jum~1", ["a", "b", "c"]],
    ["pages:12*", ["c"]],
    ["pages:none", []],
    [{ terms: { field: "out", values: ["jul", "12"] } }, ["a", "b"]],
    [{ term: { field: "pages", value: "1200" } }, ["c"]],
    [{ bool: { filter: { out: "Jun", pages: ["1200", "none"] } } }, ["c"]],
  ])("are still found by their words: %j", async (query, ids) => {
    expect(await (await films()).find(query)).toEqual(ids);
  });

  test("are compared as values too", async () => {
    const { find } = await films();
    expect(await find("pages:>100")).toEqual(["c"]);
    expect(await find("pages:95")).toEqual(["a"]);
    expect(await find("out:1998-07")).toEqual(["b"]);
    expect(await find("", { filter: { out: { lt: "1999-01-01" }, pages: 95 } })).toEqual(["a"]);
  });

  test("can be named in `fields`, highlighted and suggested", async () => {
    const { index, find } = await films();
    expect(await find("jul", { fields: ["out"] })).toEqual(["b"]);
    expect(await find("jul", { fields: ["out"], typeahead: true })).toContain("b");
    const { hits } = await index.search("jul", { highlight: { fields: ["out"] } });
    expect(hits[0].highlights.out.snippets[0].html).toBe("<mark>Jul</mark> 4 1998");
    expect(JSON.stringify(await index.suggest("ju", { fields: ["out"] }))).toContain('"jun"');
  });

  test("keep their words right through changes, merges and filtered readers", async () => {
    const { index, find } = await films();
    await expect(index.update("a", { pages: 7 })).rejects.toThrow("Use patch");
    await index.patch("a", { out: "May 1 1990" });
    await index.merge();
    await index.reindex();
    expect([await find("jun"), await find("may")]).toEqual([["c"], ["a"]]);
    expect((await index.check()).damage).toEqual([]);
    const some = await FilterReader.open(await index.snapshot(), { query: "id:a" });
    expect([await some.count("jun"), await some.count("may")]).toEqual([0, 1]);
  });
});

test("the members of points and shapes are still fields", async () => {
  const doc = {
    id: "a",
    at: { lat: 1.5, lng: 2.5 },
    route: JSON.parse('{"type":"LineString","coordinates":[[1,2],[3,4]]}'),
  };
  const { find } = await add({ "g.jsonl": jsonLines([doc]) });
  expect(await find("+at.lat:1.5 +at.lng:>2 +route.coordinates:4 +linestring")).toEqual(["a"]);
});

describe("a program that takes the strings for plain text", () => {
  async function plainIndex() {
    const index = await openIndex("memory://", { schema: TEXT });
    await index.put({ id: "z", title: "The Fly", out: "Jun or so" });
    return index;
  }

  test("opens the index with that schema, which changes nothing", async () => {
    const { location, index } = await films();
    const opened = await openIndex(location, { schema: TEXT });
    await opened.put({ id: "d", title: "The Fog", out: "Jun 1 1980" });
    expect(opened.schema).toEqual(index.schema);
    expect(await opened.count("+jun +out:<1990")).toBe(1);
    await expect(openIndex(location, { schema: { out: "keyword" } })).rejects.toThrow("reindex");
  });

  test("searches it together with an index of plain text", async () => {
    const both = [await (await films()).index.snapshot(), await (await plainIndex()).snapshot()];
    for (const readers of [both, both.toReversed()]) {
      const reader = await MultiReader.open(readers);
      expect(await reader.count("out:jun", { filter: { title: "the" } })).toBe(3);
      await expect(reader.search("jun", { facets: ["title"] })).rejects.toThrow("keyword");
    }
  });

  test("adds it to an index of plain text, but not the reverse, which would leave gaps", async () => {
    const [{ index }, plain] = [await films(), await plainIndex()];
    await expect(index.addIndexes([plain])).rejects.toThrow("reindex");
    await plain.addIndexes([index]);
    for (const _ of ["as added", "merged"]) {
      expect(await plain.count("out:jun", { filter: { title: "the" } })).toBe(3);
      expect((await plain.check()).damage).toEqual([]);
      await plain.merge();
    }
  });

  test("joins pages whose words are split with those of revision 1 only", () => {
    const { split, plain } = normalizeSchema({
      split: { type: "text", splitWords: true },
      plain: "text",
    });
    const first = { type: "text", analyzer: "standard" };
    const joined = { ...split, revisions: [1, 2] };
    expect(joinFields({ body: first }, { body: split }, "here")).toEqual({ body: joined });
    expect(commonField(split, first)).toEqual(joined);
    expect(commonField(split, plain)).toBeUndefined();
  });
});
