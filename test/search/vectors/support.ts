import { MemoryDirectory } from "../../../adapters/memory/index.js";
import { openIndex } from "../../../src/index.js";
import { seeded } from "../../support/random.js";

export const METRICS = ["cosine", "dot", "euclidean"] as const;
/** From this many float vectors of `DIMENSIONS` on, a segment has clusters. */
export const CLUSTERED = 1100;
export const DIMENSIONS = 120;

/** Makes vectors around `count` centres. With a `spread` of 0 they are pure noise. */
export function cloud(
  seed,
  { dimensions = DIMENSIONS, count = 40, spread = 1, element = "float" } = {},
) {
  const random = seeded(seed);
  const normal = () => 2 * (random.next() + random.next() + random.next() - 1.5);
  const centres = random.times(count, () => random.times(dimensions, normal));
  return (centre = random.int(0, count - 1)) => {
    const numbers = centres[centre].map((x) => spread * x + normal());
    return element === "byte" ? Int8Array.from(numbers, (x) => 18 * x) : Float32Array.from(numbers);
  };
}

/** `n` runs from 0 to 99, again and again. */
export function documents(count, next, first = 0) {
  return Array.from({ length: count }, (_, i) => ({
    id: `d${first + i}`,
    n: (first + i) % 100,
    v: next(),
  }));
}

export function schemaOf(field = {}) {
  return {
    v: { type: "vector", dimensions: DIMENSIONS, ...field },
    n: "number",
    body: "text",
  } as const;
}

/** An index with one segment for each batch. */
export async function indexOf(batches, field = {}, options = {}) {
  const directory = new MemoryDirectory();
  const index = await openIndex(directory, { schema: schemaOf(field), ...options });
  for (const batch of batches) await index.put(batch);
  return { directory, index };
}

export const knn = (vector, options = {}) => ({ knn: { field: "v", vector, ...options } });

/** The score that the manual gives, computed plainly. */
export function scoreOf(metric, a, b) {
  let [product, squareA, squareB] = [0, 0, 0];
  for (let i = 0; i < a.length; i++) {
    product += a[i] * b[i];
    squareA += a[i] * a[i];
    squareB += b[i] * b[i];
  }
  if (metric === "cosine") return (1 + product / Math.sqrt(squareA * squareB)) / 2;
  if (metric === "dot") return product < 0 ? 1 / (1 - product) : 1 + product;
  return 1 / (1 + squareA + squareB - 2 * product);
}

/** The ids of the true neighbours, nearest first. */
export function trueIds(docs, query, k = 10, metric = "cosine") {
  const scored = docs
    .filter((doc) => doc.v)
    .map(({ id, v }) => ({ id, score: scoreOf(metric, query, v) }));
  return scored
    .sort((a, b) => b.score - a.score)
    .slice(0, k)
    .map(({ id }) => id);
}

/** The share of the true neighbours among `docs` that default searches find, and the mean number that they visit. */
export async function recallOf(
  source,
  docs,
  queries,
  { metric = "cosine", effort = undefined, ...options } = {},
) {
  let [found, wanted, visited] = [0, 0, 0];
  for (const query of queries) {
    const truth = trueIds(docs, query, options.limit, metric);
    const result = await source.search(knn(query, { effort }), options);
    found += result.hits.filter(({ id }) => truth.includes(id)).length;
    wanted += truth.length;
    visited += result.vectors.visited;
  }
  return { recall: found / wanted, visited: visited / queries.length };
}

export const some = (count, next) => Array.from({ length: count }, () => next());
