import { expect, test } from "vitest";
import { FilterReader, leavesOf } from "../../src/expert/index.js";
import { all } from "../support/helpers.js";
import { create, documents, SCHEMA, weighted } from "./world.js";

async function leafOf(index) {
  return leavesOf(await index.snapshot())[0];
}

async function tagged() {
  const body = { type: "text", analyzer: "weighted", offsets: true, payloads: true };
  const index = await create({ body }, { analyzers: { weighted } });
  await index.put([
    { id: "a", body: "sea|3 ice sea" },
    { id: "gone", body: "sea|9" },
  ]);
  await index.put({ id: "b", body: ["ice|1", "far sea|255"] });
  await index.delete("gone");
  return index;
}

const SEA_IN_A = [
  { position: 0, start: 0, end: 3, payload: Uint8Array.of(3) },
  { position: 2, start: 10, end: 13 },
];
const SEA_IN_B = [{ position: 102, start: 10, end: 13, payload: Uint8Array.of(255) }];

test("postings carry positions, offsets and payloads through deletes, merges and views", async () => {
  const index = await tagged();
  const sea = async (leaf, from?) => [
    ...(await leaf.postings("body", "sea", { occurrences: true, from })),
  ];
  expect(await sea(await leafOf(index))).toEqual([{ doc: 0, freq: 2, occurrences: SEA_IN_A }]);
  await index.merge();
  const [a, b] = [SEA_IN_A, SEA_IN_B].map((occurrences, doc) => ({
    doc,
    freq: occurrences.length,
    occurrences,
  }));
  const merged = await leafOf(index);
  expect(await sea(merged)).toEqual([a, b]);
  expect(await sea(merged, 1)).toEqual([b]);
  expect([...(await merged.postings("body", "sea"))]).toEqual([
    { doc: 0, freq: 2 },
    { doc: 1, freq: 1 },
  ]);
  expect(
    await sea(leavesOf(await FilterReader.open(await index.snapshot(), { query: "id:b" }))[0]),
  ).toEqual([b]);
  expect(await index.check()).toMatchObject({ ok: true });
});

test("a term vector has a document's terms with their positions, offsets and payloads", async () => {
  const [, second] = leavesOf(await (await tagged()).snapshot());
  expect(await second.termVector("body", 0)).toEqual([
    { term: "far", occurrences: [{ position: 101, start: 6, end: 9 }] },
    { term: "ice", occurrences: [{ position: 0, start: 0, end: 3, payload: Uint8Array.of(1) }] },
    { term: "sea", occurrences: SEA_IN_B },
  ]);
});

test("term vectors agree with the postings under stemming, stop words and a limit on tokens", async () => {
  const schema = { body: { type: "text", analyzer: "english", offsets: true } };
  for (const maxTokensPerField of [undefined, 3]) {
    const index = await create(schema, { writer: { maxTokensPerField } });
    await index.put({
      id: "a",
      body: ["The whales of the sea, and the", "", "Whaling in seas of ice"],
    });
    const leaf = await leafOf(index);
    const indexed = [];
    for await (const { term } of leaf.terms("body")) {
      const [{ occurrences }] = await leaf.postings("body", term, { occurrences: true });
      indexed.push({ term, occurrences });
    }
    expect(await leaf.termVector("body", 0)).toEqual(indexed);
  }
});

test("terms, statistics, postings and norms are those of the documents, over many blocks", async () => {
  const docs = documents(400);
  const index = await create(SCHEMA, { writer: { termBlockSize: 4 } });
  await index.put(docs);
  const leaf = await leafOf(index);
  const words = docs.map(({ body }) => body.split(" "));
  const postingsOf = (term) =>
    words.flatMap((list, doc) => {
      const occurrences = list.flatMap((word, position) => (word === term ? { position } : []));
      return occurrences.length > 0 ? { doc, freq: occurrences.length, occurrences } : [];
    });
  const terms = [...new Set(words.flat())].sort().map((term) => ({
    term,
    docFreq: postingsOf(term).length,
    totalFreq: words.flat().filter((word) => word === term).length,
  }));
  expect(await all(leaf.terms("body"))).toEqual(terms);
  for (const [from, prefix] of [
    ["w5"],
    ["w1zz"],
    ["zz"],
    ["", "woode"],
    ["woodelm2", "wood"],
    ["a", "w1"],
  ]) {
    const expected = terms.filter(({ term }) => term >= from && term.startsWith(prefix ?? ""));
    expect(await all(leaf.terms("body", { from, prefix }))).toEqual(expected);
  }
  expect([await leaf.termStats("body", "w1"), await leaf.termStats("body", "W1")]).toEqual([
    terms[0],
    undefined,
  ]);
  expect(await leaf.fieldStats("body")).toEqual({
    termCount: terms.length,
    docCount: 400,
    sumDocFreq: terms.reduce((sum, { docFreq }) => sum + docFreq, 0),
    sumTotalFreq: words.flat().length,
  });
  for (const from of [0, 200, 400]) {
    const expected = postingsOf("w1").filter(({ doc }) => doc >= from);
    expect([...(await leaf.postings("body", "w1", { occurrences: true, from }))]).toEqual(expected);
  }
  expect([...(await leaf.norms("body"))]).toEqual(words.map((list) => list.length));
});

test("columns give single and several values of every type, updated ones included", async () => {
  const schema = { n: "number", k: "keyword", d: "date", b: "boolean", raw: "binary", at: "geo" };
  const index = await create(schema);
  const [raw, at] = [Uint8Array.of(0, 255, 128), { lat: 59.3, lon: 18.1 }];
  await index.put([
    { id: "one", n: 1.5, k: "é", d: "1970-01-02", b: false, raw, at },
    { id: "none" },
    {
      id: "many",
      n: [3, -1, 3],
      k: ["z", "a"],
      b: [true, false],
      raw: [new Uint8Array(), raw],
      at: [at, at],
    },
  ]);
  await index.update("none", { k: ["new"], n: 7 });
  await index.update("one", { n: null });
  const leaf = await leafOf(index);
  const columns = await Promise.all(
    Object.keys(schema).map(async (name) => [name, await leaf.values(name, [2, 1, 0])]),
  );
  expect(Object.fromEntries(columns)).toEqual({
    n: [[3, -1, 3], [7], []],
    k: [["z", "a"], ["new"], ["é"]],
    d: [[], [], [86_400_000]],
    b: [[true, false], [], [false]],
    raw: [[new Uint8Array(), raw], [], [raw]],
    at: [[at, at], [], [at]],
  });
  expect([...(await leaf.postings("k", "new"))]).toEqual([{ doc: 1, freq: 1 }]);
  expect(await leaf.documents([1, 0], { fields: ["k"] })).toEqual([
    { id: "none", k: ["new"] },
    { id: "one", k: "é" },
  ]);
});

test("field infos say which calls a field answers, and other calls are refused", async () => {
  const index = await create({ body: "text", year: "number" });
  await index.put([{ id: "a" }, { id: "b", later: "stored before it was a field" }, { id: "c" }]);
  await index.addFields({ later: "text" });
  await index.delete("a");
  const leaf = await leafOf(index);
  expect(leaf.fields.slice(0, 3)).toEqual([
    { name: "id", type: "keyword", hasTerms: true, hasValues: false },
    { name: "body", type: "text", analyzer: "standard", hasTerms: true, hasValues: false },
    { name: "year", type: "number", hasTerms: false, hasValues: true },
  ]);
  expect([leaf.maxDoc, leaf.numDocs, [...leaf.liveDocs()], leaf.isLive(0)]).toEqual([
    3,
    2,
    [1, 2],
    false,
  ]);
  expect([await all(leaf.terms("later")), await leaf.termVector("later", 1)]).toEqual([[], []]);
  for (const [call, message] of [
    [() => leaf.values("body", [1]), 'the text field "body" has no column'],
    [() => leaf.norms("year"), "has no norms"],
    [() => leaf.postings("year", "1"), "has no terms"],
    [() => leaf.termStats("__proto__", "a"), 'no field "__proto__"'],
    [() => leaf.termStats("body", 1), "a term is a string"],
    [() => leaf.documents(1), "not a list of document numbers"],
    [() => leaf.documents([0]), "number 0 is not live"],
    [() => leaf.values("year", [1.5]), "outside 0 to 2"],
    [() => leaf.postings("body", "a", { positions: true }), '"positions"'],
  ]) {
    await expect(call()).rejects.toThrow(message);
  }
});
