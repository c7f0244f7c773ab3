import { MemoryDirectory } from "../../../adapters/memory/index.js";
import { openIndex } from "../../../src/index.js";
import { all } from "../../support/helpers.js";

/** An index in memory, with one segment for each list of documents. */
export async function indexOf(schema, ...segments) {
  const writer = { mergePolicy: { select: () => [] } };
  const index = await openIndex(new MemoryDirectory(), { schema, writer });
  for (const docs of segments) await index.put(docs);
  return index;
}

/** The ids of all matches, in alphabetical order. */
export async function found(reader, query, options = {}) {
  return (await all(reader.scan(query, options))).map((hit) => hit.id).sort();
}

export const filtered = (reader, filter) => found(reader, "", { filter });

export async function sorted(reader, sort) {
  const { hits } = await reader.search({ all: {} }, { sort, limit: 100 });
  return hits.map((hit) => [hit.id, hit.sort[0]]);
}

export async function buckets(reader, facet) {
  const { facets } = await reader.search({ all: {} }, { facets: { one: facet }, limit: 0 });
  return facets.one.buckets.map(({ value, count }) => [value, count]);
}
