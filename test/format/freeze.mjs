// Writes the frozen indexes of a new format into test/fixtures, with their answers.
// A format is frozen once: this refuses to touch a folder that is there.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import { ANALYZERS, ask, digest } from "./ask.mjs";
import { archive, crowd, settings } from "./freeze-additions.mjs";

// The build does not export the thresholds, without which the large layout takes megabytes.
const root = fileURLToPath(new URL("../..", import.meta.url));
const outfile = join(root, ".cache/freeze-engine.mjs");
const contents = `
  export { openIndex, promote, replicate } from "./src/index.ts";
  export { leavesOf } from "./src/expert/index.ts";
  export { publish } from "./src/publish/publish.ts";
  export { thresholds } from "./src/codec/thresholds.ts";
  export { FsDirectory } from "./adapters/fs/index.ts";
  export { MemoryDirectory } from "./adapters/memory/index.ts";
  export { LARGE } from "./test/segment/layouts.ts";`;
const stdin = { contents, resolveDir: root };
await build({
  stdin,
  outfile,
  bundle: true,
  packages: "external",
  format: "esm",
  platform: "node",
});
const engine = await import(pathToFileURL(outfile));
const { leavesOf, openIndex, promote, replicate } = engine;

const { format } = await (await openIndex("memory://", { schema: {} })).info();
const home = fileURLToPath(new URL(`../fixtures/format-${format}`, import.meta.url));
mkdirSync(join(home, ".."), { recursive: true });
mkdirSync(home);

let state = 1;
const below = (limit) => {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return Math.floor((state / 2 ** 32) * limit);
};
const times = (length, make) => Array.from({ length }, (_, i) => make(i));
const word = () => `w${Math.floor(400 ** (below(1000) / 1000))}`;
const search = (query, options) => ({ call: "search", query, options });
const OPTIONS = { analyzers: ANALYZERS, retention: "forever" };

/** `model` is every live document by id, kept apart from the index. */
async function freeze(name, model, questions) {
  const index = await openIndex(join(home, name), { analyzers: ANALYZERS });
  const asked = [];
  for (const question of [{ call: "export" }, ...questions]) {
    asked.push({ ...question, answer: await ask(index, question, leavesOf) });
  }
  assert.equal(asked[0].answer, digest([...model.values()]));
  const log = [];
  for await (const { generation, kind, tags, userData } of index.log())
    log.push({ generation, kind, tags, userData });
  const lines = (items) => `[\n${items.map((item) => JSON.stringify(item)).join(",\n")}\n]`;
  writeFileSync(
    join(home, `${name}.json`),
    `{"log": ${lines(log)},\n"questions": ${lines(asked)}}\n`,
  );
}

async function library() {
  const schema = {
    body: { type: "text", offsets: true },
    title: { type: "text", analyzer: "english", foldAccents: true, stopWords: "english" },
    marked: { type: "text", analyzer: "tagged", payloads: true },
    "shelf.tags": "keyword",
    price: "number",
    printed: "date",
    lent: "boolean",
    place: "geo",
    cover: "binary",
    mood: { type: "vector", dimensions: 3, metric: "euclidean", element: "byte" },
  };
  const index = await openIndex(join(home, "library"), { schema, ...OPTIONS });
  const model = new Map();
  const put = (docs, options) => {
    for (const doc of docs) model.set(doc.id, doc);
    return index.put(docs, options);
  };
  const remove = (ids) => {
    for (const id of ids) model.delete(id);
    return index.delete(ids);
  };
  const book = (i) => ({
    id: `b${i}`,
    body: times(2 + below(i % 100 === 0 ? 200 : 8), word).join(" "),
    ...(i % 9 === 0 && {
      title: ["The running whales", "A café by the sea", "白鯨の本 😀"][below(3)],
      marked: `${word()}|noun ${word()}|verb`,
      place: { lat: below(120) - 60, lon: below(360) - 180 },
      cover: Uint8Array.of(below(256), 0, i % 256),
      mood: Int8Array.of(below(200) - 100, below(200) - 100, below(200) - 100),
    }),
    shelf: { tags: times(below(3), () => `t${below(6)}`) },
    price: i < 2048 ? below(5000) / 100 : Math.PI * i,
    printed: new Date(Date.UTC(2020, 0, 1 + Math.floor(i / 8))).toISOString(),
    lent: below(4) === 0,
  });
  const odd = {
    id: "odd \ud800",
    printed: new Date(0),
    big: 2n ** 70n,
    readings: Float64Array.of(0.1, 2),
    deep: [[{}]],
  };
  await put(times(2200, book), { userData: { source: "first batch" }, idempotencyKey: "batch-0" });
  await index.tag("first");
  await put([odd, ...times(150, (i) => book(2150 + i))]);
  await remove(times(300, (i) => `b${1000 + i}`));
  await index.addFields({ note: "keyword" });
  await index.update(["b1", "b2201"], {
    price: 99.5,
    lent: true,
    note: "signed",
    printed: new Date(86_400_000),
  });
  for (const id of ["b1", "b2201"]) {
    Object.assign(model.get(id), {
      price: 99.5,
      lent: true,
      note: "signed",
      printed: new Date(86_400_000),
    });
  }
  await index.update("b2", { price: null, "shelf.tags": ["rare", "t1"] });
  delete model.get("b2").price;
  model.get("b2").shelf.tags = ["rare", "t1"];
  // More keys than a manifest holds, so that there is a key file.
  for (let i = 1; i <= 33; i++) await put([book(2300 + i)], { idempotencyKey: `batch-${i}` });
  await index.gc({ keep: 0 });
  await remove(["b2210"]);
  await index.close();

  const questions = [
    ...["b1", "b2", "b9", "b1000", "b2160", odd.id].map((id) => ({ call: "get", id })),
    ...["w1", "w1 w7 w300", "+w2 +w3 -w1", '"w1 w2"', '"w3 w1"~2', "w12*", "w399~1"].map((query) =>
      search(query),
    ),
    ...["title:runs", "title:cafe", "title:白鯨", "marked:w1|any", "note:signed", "id:b7"].map(
      (query) => search(query),
    ),
    search("w2", { filter: { price: { gte: 10, lt: 20 }, lent: true }, sort: "-printed" }),
    search("*", { sort: "-price", facets: { "shelf.tags": {}, printed: { interval: "quarter" } } }),
    search("*", { filter: { place: { radius: { lat: 0, lon: 0, meters: 3e6 } } } }),
    search({ knn: { field: "mood", vector: [10, 20, 30] } }),
    { call: "count", query: "cover:*" },
    { call: "suggest", query: "whal" },
    { call: "termVector", field: "body", doc: 3 },
    { call: "termVector", field: "marked", doc: 9 },
    { call: "postings", field: "body", term: "w1" },
    { call: "postings", field: "marked", term: "w1" },
    { call: "export", at: "first" },
    { ...search("w1 w7"), at: "first" },
  ];
  await freeze("library", model, questions);
}

/** A sorted index, which has been replicated, promoted, and replicated again. */
async function replica() {
  const [schema, sort] = [{ line: "text", level: "number" }, [{ field: "level", order: "desc" }]];
  const docs = times(300, (i) => ({
    id: `l${i}`,
    line: times(4, word).join(" "),
    level: below(1000),
  }));
  await (await openIndex("memory://first", { schema, sort, ...OPTIONS })).put(docs.slice(0, 200));
  await replicate("memory://first", "memory://second");
  await promote("memory://second");
  await (await openIndex("memory://second")).put(docs.slice(200));
  await replicate("memory://second", join(home, "replica"), { history: true });
  const questions = [search("w1 w2"), search("w1", { sort: "-level", exactTotal: true })];
  await freeze("replica", new Map(docs.map((doc) => [doc.id, doc])), questions);
}

/** Enough vectors for clusters and codes. */
async function vectors() {
  const schema = { at: { type: "vector", dimensions: 96 }, group: "number" };
  const index = await openIndex(join(home, "vectors"), { schema, ...OPTIONS });
  const centres = times(20, () => times(96, () => below(17) - 8));
  const near = (centre) => centre.map((x) => x + (below(9) - 4) / 2);
  const docs = times(1400, (i) => ({ id: `v${i}`, at: near(centres[i % 20]), group: i % 7 }));
  await index.put(docs);
  await index.delete("v0");
  await index.close();
  const questions = [0, 1, 2].flatMap((i) => {
    const knn = { field: "at", vector: docs[i].at };
    return [search({ knn }), search({ knn }, { filter: { group: 3 } })];
  });
  await freeze("vectors", new Map(docs.slice(1).map((doc) => [doc.id, doc])), questions);
}

const tools = { engine, home, freeze, times, word, below, search, OPTIONS };
for (const make of [library, replica, vectors, settings, archive, crowd]) await make(tools);
