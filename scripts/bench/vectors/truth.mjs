// The true neighbours of the queries, and trials against them.
import { dot, embeddings, remembered } from "../embeddings.mjs";
import { median } from "../measure.mjs";

export const K = 10;
export const QUERIES = 100;
/** Vector i has the number i mod 100, and a filter lets those below its percentage pass. */
export const PERCENTAGES = [100, 10, 1];

/** A set of vectors with queries to measure, `others` to warm up with, and the cosine of each true tenth neighbour. */
export function vectorSet(kind) {
  const { vectors, queries: heldOut } = embeddings(kind, 2 * QUERIES);
  const [others, queries] = [0, 1].map((half) => heldOut.filter((_, i) => i % 2 === half));
  const tenthsOf = (query) => {
    const cosines = Float32Array.from(vectors, (vector) => dot(query, vector));
    const passing = (percentage) => cosines.filter((_, i) => i % 100 < percentage);
    return PERCENTAGES.map((percentage) => passing(percentage).sort().at(-K));
  };
  const make = () => Float32Array.from(queries.flatMap(tenthsOf));
  return {
    kind,
    vectors,
    queries,
    others,
    tenths: remembered(`vectors-${kind}-tenths.f32`, Float32Array, make),
  };
}

/** Runs the first `count` queries one by one. A hit is right if it is as near as the true tenth, so ties are fair. */
export async function trial({ vectors, queries, tenths }, percentage, search, count = QUERIES) {
  const times = [];
  let right = 0;
  for (const [i, query] of queries.slice(0, count).entries()) {
    const began = performance.now();
    const ids = await search(query);
    times.push(performance.now() - began);
    if (ids.some((id) => id % 100 >= percentage)) throw new Error("a hit does not pass the filter");
    const tenth = tenths[i * PERCENTAGES.length + PERCENTAGES.indexOf(percentage)];
    right += [...new Set(ids)].filter((id) => dot(query, vectors[id]) >= tenth - 1e-6).length;
  }
  return { recall: right / (K * count), ms: median(times) };
}
