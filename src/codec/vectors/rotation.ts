// Codes and centroids describe vectors after a fixed rotation, which spreads any vector evenly over
// its coordinates. The rotation is part of the format. A vector is padded with zeros to its width,
// a multiple of 64, and then goes three times through `mix` (kernels.ts). For each round, the order
// begins as 0, 1, 2, ...; for i from the last place down to 0, the next number n of the sequence
// below swaps places i and (n >>> 1) mod (i + 1), and makes factor i
// -1/8 if it is odd and 1/8 if not. The sequence is scramble(1), scramble(2), ... through all the
// rounds.

import { dot, sharedWorkspace, type VectorShape } from "./workspace.js";

const ROUNDS = 3;

export const widthOf = (dimensions: number) => 64 * Math.ceil(dimensions / 64);

/** A u32 that looks random, and follows from `n` alone. */
export function scramble(n: number): number {
  const once = Math.imul(n ^ (n >>> 16), 0x9e3779b1);
  const twice = Math.imul(once ^ (once >>> 15), 0x85ebca6b);
  return (twice ^ (twice >>> 13)) >>> 0;
}

/** For each width, the order and the factors of every round, as the kernel takes them. */
const tables = new Map<number, Int32Array>();

function tableFor(width: number): Int32Array {
  const known = tables.get(width);
  if (known) return known;
  const table = new Int32Array(2 * ROUNDS * width);
  for (let round = 0, drawn = 0; round < ROUNDS; round++) {
    const order = table.subarray(2 * round * width);
    const factors = new Float32Array(table.buffer, 4 * (2 * round + 1) * width);
    for (let i = 0; i < width; i++) order[i] = i;
    for (let i = width - 1; i >= 0; i--) {
      const n = scramble(++drawn);
      const other = (n >>> 1) % (i + 1);
      [order[i], order[other]] = [order[other], order[i]];
      factors[i] = n & 1 ? -1 / 8 : 1 / 8;
    }
  }
  tables.set(width, table);
  return table;
}

/**
 * Rotates a vector into `rotated`, which has the width. Under cosine it is given length 1 as well.
 */
export function rotate(
  shape: VectorShape,
  vector: Float32Array | Int8Array,
  rotated: Float32Array,
): Float32Array {
  const width = rotated.length;
  const size = 4 * width;
  const { kernels, ints, floats } = sharedWorkspace((2 + 2 * ROUNDS) * size);
  ints.set(tableFor(width), 2 * width);
  floats.set(vector);
  floats.fill(0, vector.length, width);
  let at = 0;
  for (let round = 0; round < ROUNDS; round++, at = size - at) {
    kernels.mix(at, (2 + 2 * round) * size, (3 + 2 * round) * size, width, size - at);
  }
  rotated.set(floats.subarray(at / 4, at / 4 + width));
  if (shape.metric === "cosine") {
    const scale = 1 / Math.sqrt(dot(rotated, rotated));
    for (let i = 0; i < width; i++) rotated[i] *= scale;
  }
  return rotated;
}
