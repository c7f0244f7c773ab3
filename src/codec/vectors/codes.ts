// A code describes a rotated vector's residual r, its offset from its centroid, in two bits a
// coordinate. Level 0 to 3 stands for u = level - 1.5. With factor = |r|² / (u · r), the product
// factor × (u · y) estimates r · y for any y, without bias and with a known error. That is the idea
// of RaBitQ, by Gao and Long.
//
//   block  for n vectors of one cluster: n codes, n f32 factors, n f32 biases, n u32 document
//          numbers, ascending
//   code   for each 64 coordinates, eight u16; word w holds coordinate w + 8 × j in bits 2 × j and
//          2 × j + 1
//   bias   the part of the closeness that needs no query. With m the mean and c the centroid, it is
//          r · m under dot, and otherwise -|r|² / 2 - factor × (u · (c - m)).

import { type Centroids, STEPS } from "./centroids.js";
import { signBytes, signGroups } from "./signs.js";
import { dot, type VectorShape } from "./workspace.js";

/** The bytes that one vector takes in a block. */
export const codedBytes = (width: number) => width / 4 + 12;

export class CodeBlock {
  readonly count: number;
  readonly codes: Uint8Array;
  /** The same bytes, for copying. */
  readonly words: Int32Array;
  readonly factors: Float32Array;
  readonly biases: Float32Array;
  readonly docs: Uint32Array;
  private groups: Uint8Array | undefined;

  constructor(
    readonly bytes: Uint8Array,
    readonly width: number,
  ) {
    const count = bytes.length / codedBytes(width);
    const end = bytes.byteOffset + bytes.length;
    this.count = count;
    this.codes = bytes.subarray(0, (count * width) / 4);
    this.words = new Int32Array(bytes.buffer, bytes.byteOffset, (count * width) / 16);
    this.factors = new Float32Array(bytes.buffer, end - 12 * count, count);
    this.biases = new Float32Array(bytes.buffer, end - 8 * count, count);
    this.docs = new Uint32Array(bytes.buffer, end - 4 * count, count);
  }

  static empty(count: number, width: number): CodeBlock {
    return new CodeBlock(new Uint8Array(count * codedBytes(width)), width);
  }

  get byteLength(): number {
    return this.bytes.length + signBytes(this.count, this.width) + 640;
  }

  /**
   * See signs.ts. They are made when they are first needed, and the block must not change after
   * that.
   */
  get signs(): Uint8Array {
    this.groups ??= signGroups(this, this.width);
    return this.groups;
  }

  /** A new block of some of these vectors. */
  select(rows: Int32Array): CodeBlock {
    const block = CodeBlock.empty(rows.length, this.width);
    const size = this.width / 4;
    for (let i = 0; i < rows.length; i++) {
      block.codes.set(this.codes.subarray(rows[i] * size, (rows[i] + 1) * size), i * size);
      block.factors[i] = this.factors[rows[i]];
      block.biases[i] = this.biases[rows[i]];
      block.docs[i] = this.docs[rows[i]];
    }
    return block;
  }

  /**
   * Codes a rotated vector, given less the mean, into a row. Returns the squared length of its
   * residual.
   */
  encode(
    row: number,
    centred: Float32Array,
    centroids: Centroids,
    cluster: number,
    shape: VectorShape,
  ): number {
    const { width, codes } = this;
    const centroid = centroids.offset(cluster);
    let square = 0;
    for (let i = 0; i < width; i++)
      square += (centred[i] - centroid[i]) * (centred[i] - centroid[i]);
    const step = STEPS[2] * Math.sqrt(square / width);
    let alongResidual = 0;
    let alongCentroid = 0;
    for (let w = 0, at = (row * width) / 4; w < width / 8; w++) {
      let word = 0;
      for (let j = 0, i = 8 * (w & ~7) + (w & 7); j < 16; j += 2, i += 8) {
        const residual = centred[i] - centroid[i];
        const level = +(residual > -step) + +(residual > 0) + +(residual > step);
        word |= level << j;
        alongResidual += (level - 1.5) * residual;
        alongCentroid += (level - 1.5) * centroid[i];
      }
      codes[at++] = word;
      codes[at++] = word >>> 8;
    }
    const { mean } = centroids;
    const factor = square === 0 ? 0 : square / alongResidual;
    this.factors[row] = factor;
    this.biases[row] =
      shape.metric === "dot"
        ? dot(centred, mean) - dot(centroid, mean)
        : -square / 2 - factor * alongCentroid;
    return square;
  }
}
