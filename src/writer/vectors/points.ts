import { dot, Workspace } from "../../codec/vectors/workspace.js";

/**
 * A point is scaled to this length before it is rounded, so that no dot product of two leaves 32
 * bits.
 */
const LENGTH = 32000;

/**
 * Points in 16 bits a coordinate: half the memory of floats, twice their speed, and exact enough to
 * cluster by.
 */
export class Points {
  readonly shorts: Int16Array;
  /** What 1 stands for in each point, and half its squared length. */
  readonly units: Float64Array;
  readonly halfSquares: Float64Array;

  constructor(
    readonly count: number,
    readonly width: number,
  ) {
    this.shorts = new Int16Array(count * width);
    this.units = new Float64Array(count);
    this.halfSquares = new Float64Array(count);
  }

  static of(vectors: readonly Float32Array[]): Points {
    const points = new Points(vectors.length, vectors[0].length);
    for (const [i, vector] of vectors.entries()) points.set(i, vector);
    return points;
  }

  set(point: number, vector: Float32Array): void {
    const { shorts, width } = this;
    const square = dot(vector, vector);
    const scale = square > 0 ? LENGTH / Math.sqrt(square) : 1;
    // Truncating a positive number rounds down, and is much faster than Math.round.
    for (let i = 0, at = point * width; i < width; i++)
      shorts[at + i] = ((vector[i] * scale + 32768.5) | 0) - 32768;
    this.units[point] = 1 / scale;
    this.halfSquares[point] = square / 2;
  }

  /** Adds `weight` times a point to `sum`, and returns that. */
  addTo(sum: Float32Array, point: number, weight = 1): Float32Array {
    const { shorts, width } = this;
    const scale = weight * this.units[point];
    for (let i = 0, at = point * width; i < width; i++) sum[i] += scale * shorts[at + i];
    return sum;
  }
}

/** A few points that many others are compared with. They stay in a kernel memory of their own. */
export class Landmarks {
  private readonly work = new Workspace();
  private points = new Points(0, 0);
  private products = new Float64Array();

  /** Takes the place of the points that it had. */
  hold(points: Points): this {
    const { count, width } = points;
    this.points = points;
    this.products = new Float64Array(count);
    this.work.reserve(2 * width * (count + 1) + 4 * count);
    this.work.shorts.set(points.shorts, width);
    return this;
  }

  /** The dot product of a point with each landmark, valid until the next call. */
  dots(others: Points, point: number): Float64Array {
    const { count, width, units } = this.points;
    const { kernels, shorts, ints } = this.work;
    const { products } = this;
    const out = (width * (count + 1)) >>> 1;
    shorts.set(others.shorts.subarray(point * width, (point + 1) * width));
    kernels.dotShorts(0, 2 * width, count, width, 4 * out);
    const unit = others.units[point];
    for (let i = 0; i < count; i++) products[i] = ints[out + i] * unit * units[i];
    return products;
  }

  /** The landmark that is nearest to the point which has these dot products. */
  nearest(dots: Float64Array): number {
    const { halfSquares } = this.points;
    let nearest = 0;
    let best = dots[0] - halfSquares[0];
    for (let i = 1; i < dots.length; i++) {
      if (dots[i] - halfSquares[i] <= best) continue;
      best = dots[i] - halfSquares[i];
      nearest = i;
    }
    return nearest;
  }
}
