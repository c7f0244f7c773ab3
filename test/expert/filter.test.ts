import { expect, test } from "vitest";
import { FilterReader, leavesOf, MultiReader } from "../../src/expert/index.js";
import { all, idsOf } from "../support/helpers.js";
import { seeded } from "../support/random.js";
import {
  create,
  documents,
  edit,
  expectSameAnswers,
  pick,
  putInSegments,
  SCHEMA,
} from "./world.js";

const docs = documents(240);

async function source(options = {}) {
  const index = await putInSegments(await create(SCHEMA, options), docs, 90);
  await edit(index, docs);
  return index;
}

/** An index that was never given what the view hides. */
async function onlyOf(index, isShown, fields?) {
  const shown = (await all(index.export()))
    .filter(isShown)
    .map((doc) => (fields ? pick(doc, fields) : doc));
  const only = await create(fields ? pick(SCHEMA, fields) : SCHEMA);
  await only.put(shown);
  return only.snapshot();
}

test("a view by query answers every call as an index of its documents alone does", async () => {
  const index = await source();
  const view = await FilterReader.open(await index.snapshot(), { query: "tenant:ash tenant:elm" });
  await expectSameAnswers(view, await onlyOf(index, (doc) => doc.tenant !== "oak"));
  expect([await view.count("woodoak1"), (await index.count("woodoak1")) > 0]).toEqual([0, true]);
});

test("a hidden field is one that the schema never had, even where the view's own query names it", async () => {
  const index = await source();
  const fields = ["title", "year", "added", "note"];
  const view = await FilterReader.open(await index.snapshot(), { query: "tenant:ash", fields });
  const only = await onlyOf(index, (doc) => doc.tenant === "ash", fields);
  const answers = await expectSameAnswers(view, only, { lenient: true });
  expect(answers[JSON.stringify(["count", "tags:t-oak"])]).toMatch(/^invalid_input/);
  expect(answers[JSON.stringify(["count", "year:1999"])]).toBeGreaterThan(0);
});

test("a sorted index is filtered alike, also where the field of its sort is hidden", async () => {
  const index = await source({ sort: [{ field: "price", order: "desc" }] });
  const snapshot = await index.snapshot();
  const only = await onlyOf(index, (doc) => doc.tenant === "elm");
  const view = await FilterReader.open(snapshot, { query: "tenant:elm" });
  const options = { sort: "-price", limit: 5, exactTotal: false };
  expect((await view.search({ all: {} }, options)).hits).toEqual(
    (await only.search({ all: {} }, options)).hits,
  );
  const priceless = await FilterReader.open(snapshot, { fields: ["body"] });
  await expect(priceless.search("w1", options)).rejects.toMatchObject({ code: "invalid_input" });
});

test("leaves list no term, count, posting, norm, value or document of what is hidden", async () => {
  const index = await create(SCHEMA);
  await index.put(docs);
  await edit(index, docs);
  const fields = ["body", "tags", "year"];
  const [leaf] = leavesOf(
    await FilterReader.open(await index.snapshot(), { query: "tenant:ash", fields }),
  );
  const [only] = leavesOf(await onlyOf(index, (doc) => doc.tenant === "ash", fields));
  const live = [...leaf.liveDocs()];
  expect(leaf.fields).toEqual(only.fields);
  for (const field of ["id", "body", "tags"]) {
    expect(await all(leaf.terms(field))).toEqual(await all(only.terms(field)));
    expect(await leaf.fieldStats(field)).toEqual(await only.fieldStats(field));
  }
  const postings = [...(await leaf.postings("body", "w1", { occurrences: true }))];
  expect(postings.map((posting) => ({ ...posting, doc: live.indexOf(posting.doc) }))).toEqual([
    ...(await only.postings("body", "w1", { occurrences: true })),
  ]);
  expect((await leaf.norms("body")).filter(Boolean)).toEqual(await only.norms("body"));
  expect(await leaf.termStats("body", "woodoak1")).toBeUndefined();
  expect(await leaf.documents(live)).toEqual(await only.documents(only.liveDocs()));

  const hidden = docs.findIndex((doc) => doc.tenant === "oak");
  for (const call of [
    leaf.documents([hidden]),
    leaf.values("year", [hidden]),
    leaf.termVector("body", hidden),
  ]) {
    await expect(call).rejects.toThrow(`document number ${hidden} is not live`);
  }
  await expect(leaf.values("price", live)).rejects.toThrow('no field "price"');
  await expect(all(leaf.terms("title"))).rejects.toThrow('no field "title"');
  expect(await leaf.asReader().count()).toBe(live.length);
});

test("views of one snapshot share a cache, and each finds only its own terms in it", async () => {
  const snapshot = await (await source()).snapshot();
  for (const tenant of ["ash", "oak"]) {
    const view = await FilterReader.open(snapshot, { query: `tenant:${tenant}` });
    for (const query of ["body:woodoak1", "title:woodoak1", "body:w1", 'body:"w1 w1"', "tags:w1"]) {
      const expected = await snapshot.count(query, { filter: { tenant } });
      const before = view.memory.cacheBytes;
      expect(await view.count(query)).toBe(expected);
      const after = view.memory.cacheBytes;
      expect([after > before, await view.count(query), view.memory.cacheBytes]).toEqual([
        true,
        expected,
        after,
      ]);
    }
  }
});

test("hidden terms do not count towards the limit on expansions", async () => {
  const view = await FilterReader.open(await (await source()).snapshot(), { query: "tenant:ash" });
  expect(await view.count("body:wood*", { maxExpansions: 4 })).toBeGreaterThan(0);
  expect(await view.count("body:woodoak*", { maxExpansions: 1 })).toBe(0);
  expect(await view.count("tags:t-*", { maxExpansions: 1 })).toBeGreaterThan(0);
});

test("a search of clustered vectors finds and counts only visible ones", async () => {
  const random = seeded(3);
  const index = await create({ tenant: "keyword", embedding: { type: "vector", dimensions: 128 } });
  const vector = () => Float32Array.from(random.times(128, () => random.next() - 0.5));
  const many = random.times(1500, (i) => ({
    id: `v${i}`,
    tenant: i % 5 ? "a" : "b",
    embedding: vector(),
  }));
  await index.put(many);
  for (const [tenant, hidden, count] of [
    ["a", many[0], 1200],
    ["b", many[1], 300],
  ]) {
    const view = await FilterReader.open(await index.snapshot(), { query: `tenant:${tenant}` });
    const { hits, vectors } = await view.search({
      knn: { field: "embedding", vector: hidden.embedding, effort: 10 },
    });
    expect(hits.map(({ doc }) => doc.tenant)).toEqual(Array(10).fill(tenant));
    expect(vectors.visited).toBeLessThanOrEqual(count);
  }
});

test("a refresh follows updates into and out of the view, and tests only the leaves that changed", async () => {
  const index = await putInSegments(await create(SCHEMA), docs, 80);
  const tested = [];
  const select = (leaf) => {
    tested.push(leaf.cacheKey);
    return () => true;
  };
  const view = await FilterReader.open(await index.snapshot(), { query: "tenant:ash", select });
  const [leaving, joining] = ["ash", "oak"].map(
    (tenant) => docs.find((doc) => doc.tenant === tenant).id,
  );
  await index.update(leaving, { tenant: "oak" });
  await index.update(joining, { tenant: "ash" });
  const fresh = await view.refresh();
  expect(tested).toHaveLength(4);
  expect([await fresh.get(leaving), (await fresh.get(joining))?.tenant]).toEqual([
    undefined,
    "ash",
  ]);
  expect([(await view.get(leaving))?.tenant, await view.get(joining)]).toEqual(["ash", undefined]);
});

test("select and transform narrow documents and rewrite them, for every call that returns one", async () => {
  const snapshot = await (await source()).snapshot();
  const view = await FilterReader.open(snapshot, {
    async select(leaf) {
      const live = [...leaf.liveDocs()];
      const years = await leaf.values("year", live);
      const chosen = new Set(live.filter((_, i) => years[i][0] === 1999));
      return (doc) => chosen.has(doc);
    },
    transform: ({ body: _, embedding, ...rest }) => ({
      ...rest,
      id: "ignored",
      dimensions: embedding?.length,
    }),
  });
  const exported = await all(view.export());
  expect(exported.map(({ id }) => id)).toEqual(
    idsOf(await snapshot.search("year:1999", { limit: 240 })),
  );
  expect(exported.filter((doc) => "body" in doc)).toEqual([]);
  expect(exported[0].dimensions).toBe(4);
  expect(await view.get(exported[0].id)).toEqual(exported[0]);
  const { hits } = await view.search("body:w1", { highlight: true });
  expect(hits.map(({ highlights }) => highlights)).toEqual(Array(10).fill({}));
});

test("dotted names reach into stored objects", async () => {
  const view = await FilterReader.open(await (await source()).snapshot(), {
    fields: ["note.draft"],
  });
  expect(await view.get("d002")).toEqual({ id: "d002", note: { draft: 2 } });
  expect((await all(view.export()))[0]).toEqual({ id: "d000", note: { draft: 0 } });
});

test("a filter of a filter, or of several indexes, cannot widen what is shown", async () => {
  const index = await source();
  const inner = await FilterReader.open(await index.snapshot(), {
    query: "tenant:ash",
    fields: ["body", "stocked"],
  });
  const outer = await FilterReader.open(await MultiReader.open([inner]), {
    query: "stocked:true",
    fields: ["body", "tenant"],
  });
  const only = await onlyOf(index, (doc) => doc.tenant === "ash" && doc.stocked, ["body"]);
  await expectSameAnswers(outer, only, { lenient: true });
});

test("addIndexes copies a view and nothing else", async () => {
  const index = await source();
  const fields = ["body", "tags", "embedding"];
  const copy = await create({});
  await copy.addIndexes([
    await FilterReader.open(await index.snapshot(), { query: "tenant:elm", fields }),
  ]);
  const only = await onlyOf(index, (doc) => doc.tenant === "elm", fields);
  await expectSameAnswers(await copy.snapshot(), only, { lenient: true });
  expect(await copy.check()).toMatchObject({ ok: true });
});

test("a mistake in the options hides everything by refusing, and never shows everything", async () => {
  const snapshot = await (await source()).snapshot();
  for (const [options, message] of [
    [{ query: undefined }, '"query" is undefined'],
    [{ fields: undefined }, '"fields" is undefined'],
    [{ filter: { tenant: "ash" } }, '"filter"'],
    [{ query: "tenent:ash" }, '"tenent"'],
    [{ query: null }, "null"],
    [{ query: { term: { field: "tenant", value: undefined } } }, "value"],
    [{ query: { bool: { filter: { tenant: undefined } } } }, "tenant"],
    [{ select: () => async () => false }, "must give a boolean"],
  ]) {
    await expect(FilterReader.open(snapshot, options), message).rejects.toThrow(message);
  }
  expect(snapshot.refCount).toBe(1);
  expect((await FilterReader.open(snapshot, { query: "" })).numDocs).toBe(0);
});
