// Varve's side: building an index of a set, and querying it warm and cold.
import { openIndex } from "../../../dist/index.js";
import { DIMENSIONS } from "../embeddings.mjs";
import { K, trial } from "./truth.mjs";

const COLD_QUERIES = 20;
const SCHEMA = { vector: { type: "vector", dimensions: DIMENSIONS }, tag: "keyword", n: "number" };

/** Two ways to let the same documents pass. */
export const FILTERS = {
  keyword: (percentage) => ({
    tag: { in: Array.from({ length: percentage }, (_, n) => String(n)) },
  }),
  range: (percentage) => ({ n: { lt: percentage } }),
};

/** `afterPut` is called with the number of each vector. */
export async function build(folder, vectors, options, afterPut) {
  const index = await openIndex(folder, { schema: SCHEMA, ...options });
  const writer = await index.writer();
  for (const [i, vector] of vectors.entries()) {
    await writer.put({ id: String(i), vector, tag: String(i % 100), n: i % 100 });
    afterPut?.(i);
  }
  await writer.close();
  await index.close();
}

export async function query(folder, set, percentage, filterOf = FILTERS.keyword) {
  const options = { limit: K, filter: percentage < 100 ? filterOf(percentage) : undefined };
  const search = (index, vector, exact) =>
    index.search({ knn: { field: "vector", vector, exact } }, options);
  const snapshot = await (await openIndex(folder)).snapshot();
  const ids = (exact) => async (vector) =>
    (await search(snapshot, vector, exact)).hits.map((hit) => Number(hit.id));
  for (const vector of set.others) await search(snapshot, vector);
  const first = await trial(set, percentage, ids());
  const again = await trial(set, percentage, ids());
  const exact = await trial(set, percentage, ids(true), 1);
  if (exact.recall < 1) throw new Error("exact mode missed a neighbour");
  const cold = [];
  for (const vector of set.queries.slice(0, COLD_QUERIES)) {
    cold.push((await search(await openIndex(folder), vector)).stats);
  }
  return { ...again, firstMs: first.ms, cold };
}
