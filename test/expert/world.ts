import { deepStrictEqual } from "node:assert";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { all } from "../support/helpers.js";
import { seeded } from "../support/random.js";

export const SCHEMA = {
  title: "text",
  body: "text",
  tenant: "keyword",
  tags: "keyword",
  year: "number",
  price: "number",
  added: "date",
  stocked: "boolean",
  place: "geo",
  embedding: { type: "vector", dimensions: 4 },
} as const;

/** `word|7` is a word with the payload 7. */
export const weighted = {
  *tokenize(text) {
    for (const { 1: term, 2: weight, index: start } of text.matchAll(/(\w+)(?:\|(\d+))?/g)) {
      yield {
        term,
        start,
        end: start + term.length,
        payload: weight && Uint8Array.of(Number(weight)),
      };
    }
  },
};

/** An index in memory whose segments are exactly its commits' documents. */
export function create(schema, options = {}, directory = new MemoryDirectory()) {
  return openIndex(directory, {
    schema,
    autoGc: false,
    writer: { mergePolicy: { select: () => [] } },
    ...options,
  });
}

export function pick(object, names) {
  return Object.fromEntries(
    Object.entries(object).filter(([name]) => name === "id" || names.includes(name)),
  );
}

/** Each tenant has words, tags, years and prices that no other has. */
export function documents(count, seed = 1) {
  const random = seeded(seed);
  return random.times(count, (i) => {
    const tenant = random.pick(["ash", "elm", "oak"]);
    const far = tenant === "oak" ? 100_000 : 0;
    const words = (length) =>
      random
        .times(length, () =>
          random.chance(0.15) ? `wood${tenant}${random.int(0, 3)}` : random.word(60),
        )
        .join(" ");
    return {
      id: `d${String(i).padStart(3, "0")}`,
      tenant,
      title: words(2),
      body: words(random.int(3, 25)),
      ...(random.chance(0.8) && { tags: [random.word(8), `t-${tenant}`] }),
      year: far + random.int(1900, 1950),
      ...(random.chance(0.7) && { price: far + random.int(1, 400) / 4 }),
      added: new Date(Date.UTC(2020, 0, random.int(1, 300))),
      stocked: random.chance(0.5),
      place: { lat: random.int(-60, 60), lon: random.int(-170, 170) },
      ...(random.chance(0.9) && {
        embedding: Float32Array.from(random.times(4, () => random.next() - 0.5)),
      }),
      note: { author: `by ${tenant}`, draft: i },
    };
  });
}

export async function putInSegments(index, docs, size) {
  for (let first = 0; first < docs.length; first += size)
    await index.put(docs.slice(first, first + size));
  return index;
}

/** Deletes some documents and updates others, by their ids alone, so that it does the same to any index. */
export async function edit(index, docs) {
  const every = (step) =>
    docs.filter(({ id }) => Number(id.slice(1)) % step === 1).map(({ id }) => id);
  await index.delete(every(11));
  await index.update(every(5), { year: 1999, tags: ["revised"] });
}

const knn = { field: "embedding", vector: [0.3, -0.1, 0.2, 0.4] };
const QUERIES = [
  "w1 w2 woodash1 woodoak1",
  "+w1 +w3 -w5",
  '"w1 w2"',
  '"w1 w3"~3',
  "title:w1^3 body:w4",
  "wood*",
  "w?od*1",
  "woodoak1~2",
  "woodoak2~1",
  "body:/wood[a-z]+2/",
  "body:[wooda TO woodz]",
  { bool: { filter: { tags: "revised" } } },
  "tags:t-* w2",
  "tags:t-oak",
  "tenant:oak tenant:elm w1",
  "id:d01*",
  "year:[1910 TO 1930] w1",
  "year:1999",
  { exists: { field: "price" } },
  { exists: { field: "body" } },
  { exists: { field: "embedding" } },
  { bool: { mustNot: ["w1"] } },
  { knn },
  { knn: { ...knn, exact: true } },
  { hybrid: { text: "w2 wood*", knn } },
];
const OPTIONS = [
  { sort: ["-year", "id"] },
  { sort: ["tags", "-price"] },
  { sort: "-id" },
  { sort: { field: "place", near: { lat: 10, lon: 10 } } },
  { filter: { stocked: true, price: { lt: 60 } } },
  { filter: { place: { radius: { lat: 0, lon: 0, meters: 6e6 } } } },
  { boostBy: "price" },
  { fuzzy: true, prefix: true },
  { synonyms: [["w1", "woodoak0"]] },
  { similarity: "tfidf", fields: { title: 3, body: 1 } },
  { select: ["note.author", "year"], offset: 7 },
  { facets: ["tags", "tenant", "year", "stocked"] },
  {
    facets: {
      tags: { minCount: 0, limit: 100 },
      year: { interval: 500 },
      added: { interval: "month" },
    },
  },
  { facets: { price: { stats: true, ranges: [{ to: 20 }, { from: 20 }] } } },
];

const withoutStats = ({ stats: _, ...rest }) => rest;

async function pages(reader, query, options) {
  const found = [];
  for (let cursor = true; cursor; ) {
    const page = await reader.search(query, { ...options, limit: 17, cursor });
    found.push(page.hits.map(({ id, score }) => [id, score]));
    cursor = page.cursor;
  }
  return found;
}

/** What a reader says to every kind of call. With `lenient`, a refusal counts as an answer. */
async function answersOf(reader, lenient) {
  const answers = {};
  const ask = async (label, call) => {
    answers[JSON.stringify(label)] = await (lenient
      ? call().catch((error) => `${error.code}: ${error.message}`)
      : call());
  };
  const search = (query, options) =>
    ask([query, options], () => reader.search(query, options).then(withoutStats));
  for (const query of QUERIES) {
    await search(query, { highlight: true, explain: true, limit: 4 });
    if (!query.knn && !query.hybrid) await ask(["count", query], () => reader.count(query));
  }
  for (const options of OPTIONS) await search("w1 w6 woodoak", options);
  await search({ all: {} }, { facets: ["tags", "tenant"], sort: "-price" });
  await search({ knn }, { filter: { year: 1999 }, facets: ["tenant"] });
  for (const options of [{}, { sort: "year" }]) {
    await ask(["pages", options], () => pages(reader, "w1 w2", options));
    await ask(["scan", options], () => all(reader.scan("w2 w3", options)));
  }
  for (const [text, options] of [
    ["wood", { limit: 20 }],
    ["w1 woodoak", {}],
    ["woodaok1 ", {}],
    ["t-", { fields: ["tags"] }],
    ["wo", { filter: { stocked: true } }],
  ]) {
    await ask(["suggest", text], () => reader.suggest(text, options).then(withoutStats));
  }
  await ask("get", () => Promise.all(documents(20).map(({ id }) => reader.get(id))));
  await ask("export", () => all(reader.export()));
  return { ...answers, numDocs: reader.numDocs, schema: reader.schema };
}

/** Compares two readers call by call, and returns the answers. */
export async function expectSameAnswers(reader, expected, { lenient = false } = {}) {
  const [ours, theirs] = [await answersOf(reader, lenient), await answersOf(expected, lenient)];
  for (const call of Object.keys(theirs))
    deepStrictEqual({ [call]: ours[call] }, { [call]: theirs[call] });
  return ours;
}
