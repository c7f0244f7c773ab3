// Random indexes, each with its naive model.
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { openIndex } from "../../src/index.js";
import { Io } from "../../src/store/io.js";
import { NaiveIndex } from "./naive.js";

export const SCHEMA = {
  body: "text",
  title: "text",
  tag: "keyword",
  path: "keyword",
  rank: "number",
  price: "number",
  when: "date",
  open: "boolean",
  place: "geo",
  rare: "number",
};

export const NO_MERGES = { select: () => [] };
export const START = Date.UTC(2023, 9, 20);
export const TAGS = ["", "a", "ab", "b", "Z", "é", "\uffff", "😀", "__proto__", "constructor"];
export const LETTERS = [..."aabbcé𐐨"];

/** So few letters make many words near one another, and phrases that repeat a word. */
export const titleWord = (random) =>
  random.times(random.pick([1, 1, 1, 2, 3, 5]), () => random.pick(LETTERS)).join("");

/** Some fields follow `n`, so that blocks have bounds that rule them out, and some do not. */
function randomDoc(random, id, n) {
  const some = (make) =>
    random.chance(0.15)
      ? undefined
      : random.chance(0.2)
        ? random.times(random.int(0, 3), make)
        : make();
  return {
    id,
    body: random.times(random.int(1, 5), () => random.word(40)).join(" "),
    title: some(() =>
      random.times(random.int(0, random.chance(0.02) ? 90 : 6), () => titleWord(random)).join(" "),
    ),
    tag: some(() => random.pick(TAGS)),
    path: `/a/rather/long/${Math.floor(n / 3000)}/${random.int(0, 300)}`,
    rank: Math.floor(n / 2500),
    price: some(() => random.int(-200, 900) / 4),
    when: new Date(START + n * 2_400_000 + random.int(0, 1e7)).toISOString(),
    open: n < 2100 ? true : some(() => random.chance(0.5)),
    place: some(() => ({
      lat: n / 150 + random.next(),
      lon: random.pick([179, 179.5]) + random.next() / 2,
    })),
    rare: n > 4300 && random.chance(0.02) ? random.int(0, 5) : undefined,
  };
}

/** Segments of one and of several column blocks, with deleted, replaced and updated documents. */
export async function randomWorld(random, options = {}) {
  const directory = new MemoryDirectory();
  const index = await openIndex(directory, {
    schema: SCHEMA,
    autoGc: false,
    writer: { mergePolicy: NO_MERGES },
    ...options,
  });
  const model = new Map();
  let n = 0;
  for (const size of [
    random.int(4500, 4800),
    1,
    random.int(2049, 2300),
    40,
    random.int(100, 300),
  ]) {
    const docs = random.times(size, () =>
      randomDoc(random, `${random.pick(TAGS)}${random.int(0, 9000)}`, n++),
    );
    await index.put(docs);
    for (const doc of docs) model.set(doc.id, doc);
    const gone = [...model.keys()].filter(() => random.chance(0.02));
    await index.delete(gone);
    for (const id of gone) model.delete(id);
  }
  const fixed = options.sort?.map(({ field }) => field) ?? [];
  for (const values of [
    { price: 1234.5, tag: ["b", "new"] },
    { when: "2023-01-01T00:00:00.000Z", tag: null },
    { rare: 3 },
  ]) {
    if (Object.keys(values).some((field) => fixed.includes(field))) continue;
    const ids = [...model.keys()].filter(() => random.chance(0.003));
    await index.update(ids, values);
    for (const id of ids) model.set(id, { ...model.get(id), ...values });
  }
  const snapshot = await index.snapshot();
  // The order in which documents are stored is the engine's to choose, and it is what breaks ties.
  const [docs, stored] = [[], []];
  for (const handle of snapshot.reader.leaves) {
    const leaf = await handle.open(new Io());
    for (const [n, doc] of (
      await leaf.documents(
        random.times(leaf.maxDoc, (i) => i),
        new Io(),
      )
    ).entries()) {
      stored.push(leaf.deleted?.has(n) ? doc : model.get(doc.id));
      if (!leaf.deleted?.has(n)) docs.push(stored.at(-1));
    }
  }
  if (docs.length !== model.size) throw new Error("the index does not hold the model's documents");
  return { directory, index, snapshot, docs, naive: new NaiveIndex(SCHEMA, stored) };
}

/** A query that often has many matches. */
export function randomMatches(random, { docs, naive }) {
  const match = {
    text: random.times(random.int(1, 2), () => random.word(40)).join(" "),
    field: "body",
  };
  const query = random.pick([
    { all: {} },
    { match },
    { match },
    { match: { text: "wk wl", operator: "and" } },
  ]);
  const score = naive.scorer(query);
  return { query, score, found: docs.filter((doc) => score(doc) !== undefined) };
}

/** A small index of these documents. */
export async function indexOf(schema, docs, options = {}) {
  const index = await openIndex(new MemoryDirectory(), { schema, ...options });
  await index.put(docs);
  return index;
}
