// The centroids of a field's clusters, in the rotated space, as they lie in the hot area.
//
//   centroids  f32 × width: the mean of the vectors; u8 bits; then each centroid
//   centroid   f32 step, f32 radius (the root mean square distance of its vectors), and width
//              levels of `bits` bits, packed. Coordinate i is mean[i] + step × (level[i] - (2^bits
//              - 1) / 2).
//
// A centroid is by definition what these bytes say. Codes are made against that, so rounding it
// brings no error.

import { ByteReader, ByteWriter, viewOf } from "../bytes.js";
import { pack, packedBytes, unpack } from "../packed.js";
import { bytesOf, closenessOf, dot, type VectorShape } from "./workspace.js";

/**
 * By number of bits: the even step that loses least of a normal distribution, in standard
 * deviations.
 */
export const STEPS = [0, 1.596, 0.996, 0.586, 0.335, 0.188, 0.104, 0.057, 0.031];
/**
 * Centroids get more bits until rounding them widens their clusters by less than this share, in
 * squared radius.
 */
const TOLERATED_WIDENING = 0.08;

/** A query as one segment's clusters see it. */
export interface Bearing {
  /** The query less `pull` times the mean. Codes are multiplied with this. */
  readonly centred: Float32Array;
  readonly pull: number;
  /**
   * By cluster: the closeness of its centroid, and the length of the part of the query that its
   * codes estimate.
   */
  readonly closeness: Float64Array;
  readonly lever: Float64Array;
  /** The clusters, closest first. */
  readonly order: number[];
}

export class Centroids {
  readonly width: number;
  readonly count: number;
  /** One centroid after another, less the mean. */
  readonly offsets: Float32Array;
  readonly radii: Float32Array;

  private constructor(
    readonly mean: Float32Array,
    private readonly bits: number,
    private readonly steps: Float32Array,
    private readonly levels: (cluster: number) => Int32Array,
  ) {
    const width = mean.length;
    this.width = width;
    this.count = steps.length;
    this.radii = new Float32Array(this.count);
    this.offsets = new Float32Array(this.count * width);
    const middle = (2 ** bits - 1) / 2;
    for (let cluster = 0; cluster < this.count; cluster++) {
      const [level, offset, step] = [levels(cluster), this.offset(cluster), steps[cluster]];
      for (let i = 0; i < width; i++) offset[i] = step * (level[i] - middle);
    }
  }

  /**
   * Rounds centroids, given less the mean, to as few bits as their clusters' mean squared radius
   * allows.
   */
  static round(
    mean: Float32Array,
    offsets: readonly Float32Array[],
    squaredRadius: number,
  ): Centroids {
    for (let bits = 2; ; bits++) {
      const steps = Float32Array.from(
        offsets,
        (offset) => STEPS[bits] * Math.sqrt(dot(offset, offset) / mean.length),
      );
      const half = 2 ** (bits - 1);
      const levels = (cluster: number) =>
        new Int32Array(
          offsets[cluster].map((x) =>
            Math.max(0, Math.min(2 * half - 1, x / steps[cluster] + half)),
          ),
        );
      const rounded = new Centroids(mean, bits, steps, levels);
      let loss = 0;
      for (const [cluster, offset] of offsets.entries()) {
        const kept = rounded.offset(cluster);
        for (let i = 0; i < offset.length; i++) loss += (offset[i] - kept[i]) ** 2;
      }
      if (bits === STEPS.length - 1 || loss / offsets.length <= TOLERATED_WIDENING * squaredRadius)
        return rounded;
    }
  }

  static decode(bytes: Uint8Array, count: number, width: number): Centroids {
    const input = new ByteReader(bytes);
    const view = viewOf(bytes);
    const mean = new Float32Array(input.raw(4 * width).slice().buffer);
    const bits = input.u8();
    const size = 8 + packedBytes(width, bits);
    if (bits >= STEPS.length || input.remaining !== count * size)
      throw new RangeError("centroids of a wrong length");
    const at = (cluster: number) => input.position + cluster * size;
    const level = new Int32Array(width);
    const steps = Float32Array.from({ length: count }, (_, cluster) =>
      view.getFloat32(at(cluster), true),
    );
    const centroids = new Centroids(mean, bits, steps, (cluster) => {
      unpack(view, at(cluster) + 8, bits, width, level);
      return level;
    });
    for (let cluster = 0; cluster < count; cluster++)
      centroids.radii[cluster] = view.getFloat32(at(cluster) + 4, true);
    return centroids;
  }

  get byteLength(): number {
    return this.offsets.byteLength + 8 * (this.width + this.count);
  }

  encode(): Uint8Array {
    const out = new ByteWriter();
    out.raw(bytesOf(this.mean));
    out.u8(this.bits);
    for (let cluster = 0; cluster < this.count; cluster++) {
      out.raw(bytesOf(Float32Array.of(this.steps[cluster], this.radii[cluster])));
      pack(out, this.levels(cluster), this.width, this.bits);
    }
    return out.written();
  }

  offset(cluster: number): Float32Array {
    return this.offsets.subarray(cluster * this.width, (cluster + 1) * this.width);
  }

  /**
   * `query` is rotated. Vectors of length 1 are compared by distance, since their cosine is 1 -
   * distance² / 2.
   */
  bearing(metric: VectorShape["metric"], query: Float32Array): Bearing {
    const { mean, width } = this;
    const byDot = metric === "dot";
    const alongMean = dot(query, mean);
    // The length of a query means nothing to a dot product, so only its part along the mean is
    // taken off.
    const pull = byDot ? alongMean / (dot(mean, mean) || 1) : 1;
    const centred = query.map((x, i) => x - pull * mean[i]);
    const shape = {
      dimensions: width,
      element: "float",
      metric: byDot ? "dot" : "euclidean",
    } as const;
    const raw = closenessOf(shape, byDot ? query : centred, bytesOf(this.offsets));
    const lever = byDot
      ? raw.slice().fill(Math.sqrt(dot(centred, centred)))
      : raw.map((x) => Math.sqrt(-2 * x));
    const base = byDot ? alongMean : metric === "cosine" ? 1 : 0;
    const order = Array.from(raw.keys()).sort((a, b) => raw[b] - raw[a]);
    return { centred, pull, closeness: raw.map((x) => x + base), lever, order };
  }
}
