// Random indexes, and the slowest sorting and counting that could work. They share no code with the real ones.
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { all } from "../support/helpers.js";

export const SCHEMA = {
  body: "text",
  tag: "keyword",
  path: "keyword",
  rank: "number",
  price: "number",
  when: "date",
  open: "boolean",
  place: "geo",
  rare: "number",
};

export const DAY = 86_400_000;
export const START = Date.UTC(2023, 9, 20);
const TAGS = ["", "a", "ab", "b", "Z", "é", "\uffff", "😀", "__proto__", "constructor"];

/** Some fields follow `n`, so that blocks have bounds that rule them out, and some do not. */
function randomDoc(random, id, n) {
  const some = (make) =>
    random.chance(0.15) ? undefined : random.chance(0.2) ? random.times(random.int(0, 3), make) : make();
  return {
    id,
    body: random.times(random.int(1, 5), () => random.word(40)).join(" "),
    tag: some(() => random.pick(TAGS)),
    path: `/a/rather/long/${Math.floor(n / 3000)}/${random.int(0, 300)}`,
    rank: Math.floor(n / 2500),
    price: some(() => random.int(-200, 900) / 4),
    when: new Date(START + n * 2_400_000 + random.int(0, 1e7)).toISOString(),
    open: n < 2100 ? true : some(() => random.chance(0.5)),
    place: some(() => ({ lat: n / 150 + random.next(), lon: random.pick([179, 179.5]) + random.next() / 2 })),
    rare: n > 4300 && random.chance(0.02) ? random.int(0, 5) : undefined,
  };
}

/** Segments of one and of several column blocks, with deleted and replaced documents. */
export async function randomWorld(random, options = {}) {
  const directory = new MemoryDirectory();
  const index = await openIndex(directory, { schema: SCHEMA, autoGc: false, ...options });
  const model = new Map();
  let n = 0;
  for (const size of [random.int(6200, 6500), 1, random.int(2049, 2300), 40, random.int(100, 300)]) {
    const docs = random.times(size, () => randomDoc(random, `${random.pick(TAGS)}${random.int(0, 9000)}`, n++));
    await index.put(docs);
    for (const doc of docs) model.set(doc.id, doc);
    const gone = [...model.keys()].filter(() => random.chance(0.02));
    await index.delete(gone);
    for (const id of gone) model.delete(id);
  }
  const snapshot = await index.snapshot();
  // The order in which documents are stored is the engine's to choose, and it is what breaks ties.
  const docs = (await all(snapshot.export())).map(({ id }) => model.get(id));
  if (docs.length !== model.size) throw new Error("the index does not hold the model's documents");
  return { directory, index, snapshot, docs };
}

export function randomQuery(random) {
  const words = random.times(random.int(1, 2), () => random.word(40));
  if (random.chance(0.25)) return { query: { all: {} }, matches: () => true };
  if (random.chance(0.15))
    return { query: "+wk +wl", matches: (doc) => /\bwk\b/.test(doc.body) && /\bwl\b/.test(doc.body) };
  return { query: words.join(" "), matches: (doc) => doc.body.split(" ").some((word) => words.includes(word)) };
}

export const valuesOf = (doc, field) => [doc[field] ?? []].flat();

/** Strings go by code point, as their UTF-8 does. */
export function ascending(a, b) {
  if (typeof a !== "string") return a - b;
  if (/[^\0-\x7f]/.test(a + b)) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : a > b ? 1 : 0;
}

function meters(a, b) {
  const radians = Math.PI / 180;
  const vector = ({ lat, lon }) => [
    Math.cos(lat * radians) * Math.cos(lon * radians),
    Math.cos(lat * radians) * Math.sin(lon * radians),
    Math.sin(lat * radians),
  ];
  const [u, v] = [vector(a), vector(b)];
  return 2 * 6_371_008.7714 * Math.asin(Math.hypot(...u.map((x, i) => x - v[i])) / 2);
}

/** `docs` in the order of `keys`, each with its values. */
export function sorted(docs, keys, scoreOf) {
  const pick = (doc, { field, order, near }) => {
    const values = field === "_score" ? [scoreOf(doc)] : valuesOf(doc, field).map((v) => (near ? meters(near, v) : v));
    return values.sort(ascending).at(order === "desc" ? -1 : 0) ?? null;
  };
  const rows = docs.map((doc) => ({ id: doc.id, values: keys.map((key) => pick(doc, key)) }));
  return rows.sort((a, b) => {
    for (let i = 0; i < keys.length; i++) {
      const [x, y] = [a.values[i], b.values[i]];
      if (x === y) continue;
      if (x === null || y === null) return (x === null ? 1 : -1) * (keys[i].missing === "first" ? -1 : 1);
      return ascending(x, y) * (keys[i].order === "desc" ? -1 : 1);
    }
    return 0;
  });
}

/** A small index of these documents. */
export async function indexOf(schema, docs, options = {}) {
  const index = await openIndex(new MemoryDirectory(), { schema, ...options });
  await index.put(docs);
  return index;
}
