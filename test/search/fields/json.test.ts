import { expect, test } from "vitest";
import { FilterReader, MultiReader } from "../../../src/expert/index.js";
import { buckets, filtered, found, indexOf, sorted } from "./support.js";

const events = () =>
  indexOf(
    { detail: "json" },
    [
      {
        id: "a",
        detail: {
          code: 404,
          user: { name: "Ada Lovelace" },
          at: "2024-03-31T10:00:00Z",
          ok: false,
        },
      },
      { id: "b", detail: { code: "404", user: "root", note: "Ada was here", ref: "a1-b2" } },
      { id: "c", detail: { code: "not found", at: new Date("2024-05-01"), ref: "b2-a1" } },
    ],
    [
      { id: "d", detail: [{ code: -5 }, { code: "1000", v: "1.10" }] },
      { id: "e", detail: "just words" },
      { id: "f", detail: {} },
    ],
  );

test.each([
  ["detail.code:404", "a b"],
  ["detail.code:found", "c"],
  ["detail.code:5", ""],
  ["detail.code:>500", "d"],
  ["detail.code:[-5 TO 404}", "d"],
  ["detail.v:1.1", "d"],
  ["detail.user.name:ada", "a"],
  ['detail.user.name:"ada lovelace"', "a"],
  ["detail.user.name:love*", "a"],
  ["detail.user.name:*lace", "a"],
  ["detail.user.name:/a.a/", "a"],
  ["detail.user.name:lovelase~1", "a"],
  ["detail.note:lovelase~1", ""],
  ["detail.ref:a1-b2", "b"],
  ["detail.ok:false", "a"],
  ["detail.at:2024-03", "a"],
  ["detail.at:>2024-03-31", "c"],
  ["detail.user:*", "a b"],
  ["detail.use:*", ""],
  ["detail:*", "a b c d e"],
  ["detail:ada", "a b"],
  ["words", "e"],
  ["detail.nowhere:1", ""],
])("%s finds [%s]", async (query, ids) => {
  expect((await found(await events(), query)).join(" ")).toBe(ids);
});

test("filters compare whole values", async () => {
  const index = await events();
  expect(await filtered(index, { "detail.code": ["404", "found"] })).toEqual(["a", "b"]);
  expect(await filtered(index, { "detail.code": { prefix: "not " } })).toEqual(["c"]);
  expect(await filtered(index, { "detail.at": { prefix: "2024-05" } })).toEqual(["c"]);
  expect(await filtered(index, { "detail.v": "1.1" })).toEqual([]);
  await expect(filtered(index, { "detail.code": { gt: 1, lt: "z" } })).rejects.toThrow(
    "both numbers",
  );
  await expect(filtered(index, { "detail.note": "x".repeat(600) })).rejects.toThrow("as a phrase");
  await expect(found(index, "detial.code:1")).rejects.toThrow("no field");
});

test("facets take the numbers or the dates under a name", async () => {
  const index = await events();
  expect(await buckets(index, { field: "detail.code", interval: 500, minCount: 1 })).toEqual([
    [-500, 1],
    [0, 2],
    [1000, 1],
  ]);
  expect(
    (await buckets(index, { field: "detail.at", interval: "month" })).map(([, n]) => n),
  ).toEqual([1, 0, 1]);
  expect(await buckets(index, { field: "detail.code", prefix: "n" })).toEqual([["not found", 1]]);
  expect((await sorted(index, "-detail.code")).slice(0, 3)).toEqual([
    ["c", "not found"],
    ["d", 1000],
    ["a", 404],
  ]);
});

test("matches are highlighted under the names where they lie", async () => {
  const index = await events();
  const { hits } = await index.search("ada", { highlight: true, sort: "id" });
  expect(hits.map((hit) => Object.keys(hit.highlights))).toEqual([
    ["detail.user.name"],
    ["detail.note"],
  ]);
  const [hit] = (await index.search("detail.note:here", { highlight: true })).hits;
  expect(hit.highlights["detail.note"].snippets[0].html).toBe("Ada was <mark>here</mark>");
});

test("suggestions come from one name", async () => {
  const { suggestions } = await (await events()).suggest("lov", { fields: ["detail.user.name"] });
  expect(suggestions.map(({ text }) => text)).toEqual(["lovelace"]);
});

test("a json field has an analyzer", async () => {
  const index = await indexOf({ d: { type: "json", analyzer: "english" } }, [
    { id: "a", d: { x: "the whales" } },
  ]);
  expect(await found(index, "+d.x:whaling +whale")).toEqual(["a"]);
});

test("composed readers hide and join the names", async () => {
  const snapshot = await (await events()).snapshot();
  const some = await FilterReader.open(snapshot, { query: "detail.user:root" });
  expect(await found(some, "detail.code:404 detail.user.name:a*")).toEqual(["b"]);
  expect(
    await buckets(await MultiReader.open([some, snapshot]), { field: "detail.code", limit: 1 }),
  ).toEqual([[404, 3]]);
  await expect(
    found(await FilterReader.open(snapshot, { fields: [] }), "detail.code:404"),
  ).rejects.toThrow("no field");
});

test("thousands of names, and very long ones, are searchable", async () => {
  const wide = Object.fromEntries(Array.from({ length: 3000 }, (_, i) => [`n${i}`, i]));
  const long = "x".repeat(40_000);
  const index = await indexOf({ d: "json" }, [
    { id: "a", d: { ...wide, [`${long}1`]: "one" } },
    { id: "b", d: { [`${long}2`]: "one" } },
  ]);
  expect(await found(index, "d.n2999:2999")).toEqual(["a"]);
  expect(await filtered(index, { [`d.${long}2`]: "one" })).toEqual(["b"]);
  expect((await index.check()).damage).toEqual([]);
});

test("the catch-all takes undeclared names, and the values that a declared field refuses", async () => {
  const index = await indexOf({ status: "number", note: "text", tag: "keyword" }, [
    { id: "a", status: 200, note: "fine", tag: "x" },
  ]);
  await index.addFields({ "*": "json" });
  await index.put([
    { id: "b", status: "n/a", note: { code: 5 }, b7: 1, tag: 9 },
    { id: "c", status: ["404", 500], note: 1776, extra: { word: "whale" } },
  ]);
  const expected = {
    "status:200": "a",
    'status:"n/a"': "b",
    "status:404": "c",
    "status:>300": "c",
    "status:*": "a b c",
    "note.code:5": "b",
    "note:1776": "c",
    "note:fine": "a",
    "b7:1": "b",
    "tag:9": "b",
    "tag:x": "a",
    whale: "c",
    "extra.word:wh*": "c",
  };
  for (const [query, ids] of Object.entries(expected))
    expect((await found(index, query)).join(" "), query).toBe(ids);
  expect(await filtered(index, { status: [200, "n/a"] })).toEqual(["a", "b"]);
  expect(await filtered(index, { note: { exists: false } })).toEqual([]);
  expect((await sorted(index, "-b7"))[0]).toEqual(["b", 1]);
  await index.addFields({ b7: "number" });
  expect(await found(index, "b7:1")).toEqual(["b"]);
  await index.merge();
  expect((await index.check()).damage).toEqual([]);
});

test("beside a catch-all, text with a colon in a search box still finds that text", async () => {
  const index = await indexOf({ "*": "json" }, [
    { id: "a", link: "see https://example.org/x" },
    { id: "b", level: "error" },
  ]);
  expect(await found(index, "https://example.org/x", { lenient: true })).toEqual(["a"]);
  expect(await found(index, "level:error", { lenient: true })).toEqual(["b"]);
});

test("the hits of a vector search are faceted by a json name", async () => {
  const index = await indexOf({ d: "json", v: { type: "vector", dimensions: 2 } }, [
    { d: { k: "x" }, v: [1, 0] },
  ]);
  const { facets } = await index.search(
    { knn: { field: "v", vector: [1, 0] } },
    { facets: ["d.k"] },
  );
  expect(facets["d.k"].buckets).toEqual([{ value: "x", count: 1 }]);
});

test("a number under a json name boosts scores", async () => {
  const index = await indexOf({ d: "json" }, [
    { id: "a", d: { n: 2 } },
    { id: "b", d: { n: "30" } },
  ]);
  const { hits } = await index.search({ all: {} }, { boostBy: "d.n" });
  expect(hits.map(({ id, score }) => [id, score])).toEqual([
    ["b", 30],
    ["a", 2],
  ]);
});

test("a json name is collated, grouped by and filtered beside its own facet", async () => {
  const values = ["Zebra", "apple", "Éclair", 10, -2, 9, "apple"];
  const docs = values.map((k) => ({ d: { k } }));
  const index = await indexOf({ d: "json" }, docs.slice(0, 4), docs.slice(4));
  const { hits, facets } = await index.search("", {
    sort: { field: "d.k", locale: "en" },
    distinct: "d.k",
    facets: ["d.k"],
    facetFilter: { "d.k": values.slice(1) },
  });
  expect(hits.map((hit) => hit.sort[0])).toEqual([-2, 9, 10, "apple", "Éclair"]);
  expect(facets["d.k"].distinct).toBe(6);
});

test("an update never leaves an old value behind in the catch-all", async () => {
  const index = await indexOf({ status: "number", "*": "json" }, [
    { id: "a", status: "n/a" },
    { id: "b", status: 1 },
    { id: "c", status: { code: 5 } },
  ]);
  await index.update("b", { status: 2 });
  for (const id of ["a", "c"])
    await expect(index.update(id, { status: 2 })).rejects.toThrow(`"${id}", and only patch`);
  await index.patch("a", { status: 2 });
  expect([await found(index, "status:2"), await found(index, 'status:"n/a"')]).toEqual([
    ["a", "b"],
    [],
  ]);
});
