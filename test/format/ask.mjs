// Puts the questions that are frozen with an index, and gives the answers in a form that JSON can hold.
import { createHash } from "node:crypto";

/** The custom analyzer of the frozen indexes: `word|payload`, with spaces between. */
export const ANALYZERS = {
  tagged: {
    tokenize: (text) =>
      Array.from(text.matchAll(/(\w+)\|(\w+)/g), ({ 1: term, 2: payload, index: start }) => ({
        term,
        start,
        end: start + term.length,
        payload: new TextEncoder().encode(payload),
      })),
  },
};

/** Keeps the kind of each value that JSON has no form for, and puts the members of objects in order. */
export function plain(value) {
  if (typeof value === "bigint" || value instanceof Date)
    return `${value.constructor.name}(${value.toJSON?.() ?? value})`;
  if (ArrayBuffer.isView(value)) return `${value[Symbol.toStringTag]}(${value.join()})`;
  if (Array.isArray(value)) return value.map(plain);
  if (typeof value !== "object" || value === null) return value;
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  return Object.fromEntries(keys.sort().map((key) => [key, plain(value[key])]));
}

export function digest(docs) {
  const lines = docs.map((doc) => JSON.stringify(plain(doc))).sort();
  return `${docs.length} documents, ${createHash("sha256").update(lines.join("\n")).digest("hex")}`;
}

async function all(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

const CALLS = {
  export: async (snapshot) => digest(await all(snapshot.export({ storedOnly: true }))),
  get: async (snapshot, { id }) => (await snapshot.get(id)) ?? null,
  count: (snapshot, { query, options }) => snapshot.count(query, options),
  suggest: async (snapshot, { query }) =>
    (await snapshot.suggest(query)).suggestions.map(({ text }) => text),
  async search(snapshot, { query, options }) {
    const { total, hits, facets } = await snapshot.search(query, { limit: 5, ...options });
    return {
      total,
      hits: hits.map(({ id, score }) => `${id} ${score.toFixed(4)}`).join(", "),
      buckets:
        facets &&
        Object.values(facets).flatMap(({ buckets }) => buckets.map((b) => `${b.value} ${b.count}`)),
    };
  },
  async termVector(snapshot, { field, doc }, leavesOf) {
    const entries = await leavesOf(snapshot)[0].termVector(field, doc);
    return entries.map(({ term, occurrences }) => `${term} ${JSON.stringify(plain(occurrences))}`);
  },
  async postings(snapshot, { field, term }, leavesOf) {
    const postings = await leavesOf(snapshot)[0].postings(field, term, { occurrences: true });
    return [...postings]
      .slice(0, 3)
      .map(({ doc, occurrences }) => `${doc} ${JSON.stringify(plain(occurrences))}`);
  },
};

export async function ask(index, question, leavesOf) {
  const snapshot = await index.snapshot({ at: question.at });
  return plain(
    await CALLS[question.call](snapshot, question, leavesOf).finally(() => snapshot.close()),
  );
}
