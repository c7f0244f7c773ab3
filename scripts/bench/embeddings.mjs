// The vectors of the benchmark. They are made here, without any model, and kept on disk.
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { documents } from "./corpus.mjs";
import { cached } from "./setup.mjs";

export const DIMENSIONS = 384;
const VOCABULARY = 20_000;

/** Normally distributed numbers that follow from the seed. */
function gaussian(seed) {
  let state = seed;
  const uniform = () => {
    state = (state + 0x9e3779b9) | 0;
    const once = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
    return (((twice ^ (twice >>> 16)) >>> 0) + 0.5) / 2 ** 32;
  };
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

const rowsOf = (matrix, width = DIMENSIONS) =>
  Array.from({ length: matrix.length / width }, (_, i) =>
    matrix.subarray(i * width, (i + 1) * width),
  );

export function dot(a, b) {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

function addScaled(sum, vector, weight) {
  for (let i = 0; i < sum.length; i++) sum[i] += weight * vector[i];
}

function normalize(vector) {
  const length = Math.sqrt(dot(vector, vector));
  for (let i = 0; i < vector.length; i++) vector[i] /= length;
  return vector;
}

function transposed(matrix, width) {
  const height = matrix.length / width;
  return matrix.map((_, at) => matrix[(at % height) * width + Math.floor(at / height)]);
}

/** Each dictionary entry with at least three words of the vocabulary, as tf-idf weights of length 1. */
function weightedEntries() {
  const frequencies = new Map();
  const entries = documents().map(({ body }) => {
    const counts = new Map();
    for (const word of body.split(" ")) counts.set(word, (counts.get(word) ?? 0) + 1);
    for (const word of counts.keys()) frequencies.set(word, (frequencies.get(word) ?? 0) + 1);
    return counts;
  });
  const common = [...frequencies].filter(([word, n]) => word.length > 2 && n < entries.length / 10);
  const kept = common.sort((a, b) => b[1] - a[1]).slice(0, VOCABULARY);
  const places = new Map(kept.map(([word], place) => [word, place]));
  return entries.flatMap((counts) => {
    const words = [...counts.keys()].filter((word) => places.has(word));
    const weight = (word) =>
      (1 + Math.log(counts.get(word))) * Math.log(entries.length / frequencies.get(word));
    const terms = Int32Array.from(words, (word) => places.get(word));
    return words.length < 3 ? [] : { terms, weights: normalize(Float32Array.from(words, weight)) };
  });
}

/** Latent semantic analysis: the entries, projected on the subspace that two rounds of power iteration find. */
function latentVectors() {
  const entries = weightedEntries();
  const project = ({ terms, weights }, byTerm, into) => {
    for (let i = 0; i < terms.length; i++) addScaled(into, byTerm[terms[i]], weights[i]);
    return into;
  };
  let basis = new Float32Array(VOCABULARY * DIMENSIONS).map(gaussian(1));
  const projected = new Float32Array(DIMENSIONS);
  for (let round = 0; round < 2; round++) {
    const next = new Float32Array(basis.length);
    const [from, to] = [rowsOf(basis), rowsOf(next)];
    for (const entry of entries) {
      project(entry, from, projected.fill(0));
      for (let i = 0; i < entry.terms.length; i++)
        addScaled(to[entry.terms[i]], projected, entry.weights[i]);
    }
    const byAxis = transposed(next, DIMENSIONS);
    const axes = rowsOf(byAxis, VOCABULARY);
    for (const [i, axis] of axes.entries()) {
      for (const earlier of axes.slice(0, i)) addScaled(axis, earlier, -dot(axis, earlier));
      normalize(axis);
    }
    basis = transposed(byAxis, VOCABULARY);
  }
  const byTerm = rowsOf(basis);
  const vectors = new Float32Array(entries.length * DIMENSIONS);
  for (const [i, row] of rowsOf(vectors).entries()) normalize(project(entries[i], byTerm, row));
  return vectors;
}

/** Gaussian noise around 1,000 centres that explain a twentieth of the variance. */
function weakVectors(count) {
  const next = gaussian(2);
  const centres = rowsOf(new Float32Array(1000 * DIMENSIONS).map(next));
  const vectors = new Float32Array(count * DIMENSIONS).map(next);
  for (const [i, row] of rowsOf(vectors).entries()) {
    addScaled(row, centres[(i * 7919 + (i >> 10)) % centres.length], Math.sqrt(1 / 19));
    normalize(row);
  }
  return vectors;
}

/** A typed array that is made once. */
export function remembered(name, Type, make) {
  const path = cached(name);
  if (!existsSync(path)) {
    writeFileSync(`${path}.part`, make());
    renameSync(`${path}.part`, path);
  }
  const { buffer, byteOffset, length } = readFileSync(path);
  return new Type(buffer.slice(byteOffset, byteOffset + length));
}

/** Vectors of length 1. The queries are spread evenly over the set, and are left out of `vectors`. */
export function embeddings(kind, queryCount) {
  const make = kind === "dictionary" ? latentVectors : () => weakVectors(101_000);
  const all = rowsOf(remembered(`vectors-${kind}.f32`, Float32Array, make));
  const stride = Math.floor(all.length / queryCount);
  const isQuery = (i) => i % stride === 0 && i < stride * queryCount;
  return { vectors: all.filter((_, i) => !isQuery(i)), queries: all.filter((_, i) => isQuery(i)) };
}
