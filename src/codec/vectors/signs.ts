// The signs of a block's codes, laid out so that SIMD can look up 16 vectors at once. They give a
// rough estimate in a fraction of the time, which rules out most vectors. They are made in memory,
// and are no part of the format.
//
//   group  for 16 vectors: 16 bytes for each word of a code, then 16 f32 factors and 16 f32 biases
//   byte   2 × (n mod 8) + ⌊n / 8⌋ of the 16 belongs to vector n, and has the signs of the word's
//          fields in FIELDS' order

import { bytesOf, sharedWorkspace } from "./workspace.js";

export const GROUP = 16;
const FIELDS = [0, 4, 1, 5, 2, 6, 3, 7];
/** This many times the signs estimate r · y without bias, as u does (codes.ts). */
const SIGN_WEIGHT = 1.109;
/** The kernel sums eight entries in a byte, and all of them in 16 bits. */
const MAX_ENTRY = 31;
const MAX_SUM = 0xffff;

export const signBytes = (count: number, width: number) =>
  Math.ceil(count / GROUP) * (2 * width + 8 * GROUP);

export function signGroups(
  { codes, factors, biases }: { codes: Uint8Array; factors: Float32Array; biases: Float32Array },
  width: number,
): Uint8Array {
  const groups = new Uint8Array(signBytes(factors.length, width));
  const out = (GROUP * width) / 4;
  const { kernels, bytes } = sharedWorkspace(out + 2 * width);
  const signs = bytes.subarray(out, out + 2 * width);
  for (let first = 0; first < factors.length; first += GROUP) {
    const end = Math.min(first + GROUP, factors.length);
    const at = signBytes(first, width);
    bytes.set(codes.subarray((first * width) / 4, (end * width) / 4));
    kernels.gatherSigns(0, end - first, width, out);
    groups.set(signs, at);
    groups.set(bytesOf(factors.subarray(first, end)), at + 2 * width);
    groups.set(bytesOf(biases.subarray(first, end)), at + 2 * width + 4 * GROUP);
  }
  return groups;
}

/**
 * For each half byte of signs, a table of 16 entries. Their sum × step + offset stands in for u ·
 * query.
 */
export class SignTables {
  readonly tables: Uint8Array;
  readonly step: number;
  readonly offset: number;

  constructor(query: Float32Array) {
    const width = query.length;
    const inOrder = new Float64Array(width);
    let [total, widest] = [0, 0];
    for (let first = 0; first < width; first += 4) {
      const w = first >>> 3;
      let span = 0;
      for (let i = first; i < first + 4; i++) {
        inOrder[i] = query[8 * (w & ~7) + (w & 7) + 8 * FIELDS[i & 7]];
        span += Math.abs(inOrder[i]);
      }
      total += span;
      widest = Math.max(widest, span);
    }
    const unit = widest / Math.min(MAX_ENTRY, Math.floor((4 * MAX_SUM) / width)) || 1;
    this.tables = new Uint8Array(4 * width);
    this.step = 2 * SIGN_WEIGHT * unit;
    this.offset = -SIGN_WEIGHT * total;
    // An entry is the weight of the coordinates whose sign agrees with the query's.
    const sums = new Float64Array(16);
    for (let first = 0; first < width; first += 4) {
      sums[0] = 0.5;
      for (let i = first; i < first + 4; i++) sums[0] += Math.max(0, -inOrder[i]) / unit;
      for (let bit = 0; bit < 4; bit++) {
        const gain = inOrder[first + bit] / unit;
        for (let below = 0; below < 1 << bit; below++)
          sums[below + (1 << bit)] = sums[below] + gain;
      }
      for (let entry = 0; entry < 16; entry++) this.tables[4 * first + entry] = sums[entry];
    }
  }
}
