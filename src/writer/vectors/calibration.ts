import type { Centroids } from "../../codec/vectors/centroids.js";
import { anchorOf, enoughFor, gapsTo } from "../../codec/vectors/reach.js";
import { dot, type VectorShape } from "../../codec/vectors/workspace.js";
import { Landmarks, Points } from "./points.js";

const NEIGHBOURS = 10;
/** The share of true neighbours that the visited clusters should hold. */
const COVERAGE = 0.985;
/**
 * Even in directions that nothing favours, chance moves a closeness by 1 / √dimensions of the most
 * it could. The reach is at least this many times that, for queries that are less like the vectors
 * than those are like each other.
 */
const CHANCE = 3;

/**
 * Finds a segment's reach (codec/vectors/reach.ts). A few of its vectors act as queries. Their true
 * neighbours are noted while all vectors go by to be coded, and the reach is the gap within which
 * nearly all of those lie.
 */
export class Calibration {
  private readonly landmarks: Landmarks;
  /**
   * For each query, its neighbours so far, best first: their closeness, but for a constant, and
   * their clusters.
   */
  private readonly closeness: Float64Array;
  private readonly clusters: Int32Array;

  /** `queries` are rotated and less the mean, and `docs` are their documents. */
  constructor(
    private readonly shape: VectorShape,
    private readonly centroids: Centroids,
    private readonly queries: readonly Float32Array[],
    private readonly docs: readonly number[],
  ) {
    this.landmarks = new Landmarks().hold(Points.of(queries));
    this.closeness = new Float64Array(queries.length * NEIGHBOURS).fill(Number.NEGATIVE_INFINITY);
    this.clusters = new Int32Array(queries.length * NEIGHBOURS);
  }

  /** `point` holds `centred` and no other. */
  observe(doc: number, centred: Float32Array, point: Points, cluster: number): void {
    const { closeness, clusters } = this;
    const dots = this.landmarks.dots(point, 0);
    const own =
      this.shape.metric === "dot" ? dot(centred, this.centroids.mean) : -point.halfSquares[0];
    for (let query = 0; query < dots.length; query++) {
      const value = dots[query] + own;
      let at = (query + 1) * NEIGHBOURS - 1;
      if (value <= closeness[at] || doc === this.docs[query]) continue;
      for (; at > query * NEIGHBOURS && closeness[at - 1] < value; at--) {
        closeness[at] = closeness[at - 1];
        clusters[at] = clusters[at - 1];
      }
      closeness[at] = value;
      clusters[at] = cluster;
    }
  }

  /** Once every vector has been observed, and the centroids have their radii. */
  reach(sizes: Int32Array): number {
    const { centroids, shape } = this;
    const needed = new Float64Array(this.clusters.length);
    for (const [query, centred] of this.queries.entries()) {
      const rotated = centred.map((x, i) => x + centroids.mean[i]);
      const bearing = centroids.bearing(shape.metric, rotated);
      const gaps = gapsTo(
        anchorOf(bearing.order, sizes, enoughFor(NEIGHBOURS)),
        bearing,
        centroids,
      );
      for (let i = query * NEIGHBOURS; i < (query + 1) * NEIGHBOURS; i++)
        needed[i] = gaps[this.clusters[i]];
    }
    const floor = CHANCE / Math.sqrt(Math.max(64, shape.dimensions));
    return Math.max(floor, needed.sort()[Math.floor(COVERAGE * needed.length)]);
  }
}
