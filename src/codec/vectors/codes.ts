// A code describes a rotated vector's residual r, its offset from its centroid, in two bits a coordinate. Level 0 to 3
// stands for u = level - 1.5. With factor = |r|² / (u · r), factor × (u · y) estimates r · y for any y, without bias
// and with a known error (the idea of RaBitQ, by Gao and Long).
//
//   block  for n vectors of one cluster: n codes, n f32 factors, n f32 biases, n u32 document numbers, ascending
//   code   for each 64 coordinates, eight u16; word w holds coordinate w + 8 × j in bits 2 × j and 2 × j + 1
//   bias   the part of the closeness that needs no query. With m the mean and c the centroid, it is r · m under dot,
//          and otherwise -|r|² / 2 - factor × (u · (c - m)).

import { type Bearing, type Centroids, STEPS } from "./centroids.js";
import { bytesOf, dot, PIECE_BYTES, sharedWorkspace, type VectorShape } from "./workspace.js";

/** The standard error of an estimate of r · y is this many times factor × |y|. */
const ERROR = 0.325;
/** The same for what rounding the query to 12 bits adds. */
const ROUNDING_ERROR = 0.001;
const QUERY_LIMIT = 2047;

/** The bytes that one vector takes in a block. */
export const codedBytes = (width: number) => width / 4 + 12;

export class CodeBlock {
  readonly count: number;
  readonly codes: Uint8Array;
  readonly factors: Float32Array;
  readonly biases: Float32Array;
  readonly docs: Uint32Array;

  constructor(
    readonly bytes: Uint8Array,
    readonly width: number,
  ) {
    const count = bytes.length / codedBytes(width);
    const end = bytes.byteOffset + bytes.length;
    this.count = count;
    this.codes = bytes.subarray(0, (count * width) / 4);
    this.factors = new Float32Array(bytes.buffer, end - 12 * count, count);
    this.biases = new Float32Array(bytes.buffer, end - 8 * count, count);
    this.docs = new Uint32Array(bytes.buffer, end - 4 * count, count);
  }

  static empty(count: number, width: number): CodeBlock {
    return new CodeBlock(new Uint8Array(count * codedBytes(width)), width);
  }

  get byteLength(): number {
    return this.bytes.length + 512;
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

  /** Codes a rotated vector, given less the mean, into a row. Returns the squared length of its residual. */
  encode(row: number, centred: Float32Array, centroids: Centroids, cluster: number, shape: VectorShape): number {
    const { width, codes } = this;
    const centroid = centroids.offset(cluster);
    let square = 0;
    for (let i = 0; i < width; i++) square += (centred[i] - centroid[i]) * (centred[i] - centroid[i]);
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
      shape.metric === "dot" ? dot(centred, mean) - dot(centroid, mean) : -square / 2 - factor * alongCentroid;
    return square;
  }
}

/** Takes estimates of closeness. One that stays below `floor` with `errors` standard errors added is not offered. */
export interface EstimateSink {
  readonly floor: number;
  readonly errors: number;
  offer(doc: number, estimate: number, error: number): void;
}

/** Estimates the closeness of one query to the vectors of one segment, from their codes. */
export class Estimator {
  private readonly query: Int16Array;
  /** What 1 in `query` stands for. */
  private readonly unit: number;
  /** The kernel multiplies levels, not u: this is the difference. */
  private readonly excess: number;
  private readonly roundingError: number;

  constructor(private readonly bearing: Bearing) {
    const { centred } = bearing;
    this.unit = centred.reduce((most, x) => Math.max(most, Math.abs(x)), 0) / QUERY_LIMIT;
    this.query = new Int16Array(centred.map((x) => Math.round(x / this.unit)));
    this.excess = 1.5 * this.query.reduce((sum, x) => sum + x, 0);
    this.roundingError = ROUNDING_ERROR * Math.sqrt(dot(centred, centred));
  }

  /** Estimates up to `limit` of the documents whose bit is set in `allowed`, or of all. Returns how many it did. */
  scan(block: CodeBlock, cluster: number, allowed: Int32Array | undefined, limit: number, sink: EstimateSink): number {
    const { width, docs, factors, biases } = block;
    const { unit, excess } = this;
    const { pull } = this.bearing;
    const base = this.bearing.closeness[cluster];
    const error = ERROR * this.bearing.lever[cluster] + this.roundingError;
    const margin = sink.errors * error;
    const size = width / 4;
    const perPiece = Math.ceil(PIECE_BYTES / size);
    const [dotsAt, queryAt] = [4 * perPiece, 8 * perPiece];
    const codesAt = 64 * Math.ceil((queryAt + 2 * width) / 64);
    const { kernels, bytes, ints } = sharedWorkspace(codesAt + perPiece * size);
    let visited = 0;
    for (let first = 0; first < block.count && visited < limit; first += perPiece) {
      const rows = Math.min(perPiece, block.count - first);
      let picked = 0;
      for (let row = 0; row < rows; row++) {
        const doc = docs[first + row];
        ints[picked] = row;
        picked += allowed ? (allowed[doc >>> 5] >>> (doc & 31)) & 1 : 1;
      }
      picked = Math.min(picked, limit - visited) | 0;
      if (picked === 0) continue;
      bytes.set(bytesOf(this.query), queryAt);
      bytes.set(block.codes.subarray(first * size, (first + rows) * size), codesAt);
      kernels.dotCodes(queryAt, codesAt, 0, picked, width, dotsAt);
      let { floor } = sink;
      for (let i = 0; i < picked; i++) {
        const row = first + ints[i];
        const factor = factors[row];
        const estimate = base + pull * biases[row] + factor * unit * (ints[perPiece + i] - excess);
        if (estimate + factor * margin < floor) continue;
        sink.offer(docs[row], estimate, factor * error);
        floor = sink.floor;
      }
      visited += picked;
    }
    return visited;
  }
}
