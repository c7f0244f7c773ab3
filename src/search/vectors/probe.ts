import type { BitSet } from "../../codec/bit-set.js";
import type { Bearing, Centroids } from "../../codec/vectors/centroids.js";
import type { CodeBlock } from "../../codec/vectors/codes.js";
import { Estimator } from "../../codec/vectors/estimator.js";
import { anchorOf, enoughFor, gapsTo } from "../../codec/vectors/reach.js";
import type { VectorShape } from "../../codec/vectors/workspace.js";
import type { Clusters } from "../../segment/vectors/clusters.js";
import type { Io } from "../../store/io.js";

/**
 * With a filter or deletions, this many times the expected number of vectors is fetched, so that a
 * second round is rarely needed.
 */
const SLACK = 3;

/** One cluster to scan. */
export interface Visit {
  readonly cluster: number;
  readonly closeness: number;
  readonly blocks: readonly CodeBlock[];
}

/**
 * Chooses and fetches the clusters of one segment that one query visits: see
 * codec/vectors/reach.ts.
 */
export class Probe {
  readonly estimator: Estimator;
  private readonly centroids: Centroids;
  private readonly bearing: Bearing;
  private readonly enough: number;
  private readonly reach: number;
  private readonly fetched = new Map<number, CodeBlock[]>();

  /** `query` must already be rotated, as the codes are. */
  constructor(
    private readonly clusters: Clusters,
    { metric }: VectorShape,
    query: Float32Array,
    { k, effort }: { k: number; effort: number },
    private readonly io: Io,
  ) {
    this.centroids = clusters.centroids();
    this.bearing = this.centroids.bearing(metric, query);
    this.estimator = new Estimator(this.bearing);
    this.enough = enoughFor(k);
    this.reach = effort * clusters.reach;
  }

  fetchAll(): Promise<unknown> {
    return this.fetch(this.bearing.order);
  }

  /**
   * Fetches what will be visited if the `hidden` of all `count` vectors are not bunched around the
   * query.
   */
  fetchLikely(count: number, hidden: number, maxVisited: number): Promise<unknown> {
    const { order } = this.bearing;
    const anchor = anchorOf(order, this.clusters.sizes, this.toMeet(count, hidden));
    return this.fetch(this.within(anchor, maxVisited + hidden));
  }

  /**
   * Chooses the clusters to scan, so that they hold enough `allowed` vectors if the segment does.
   * The choice does not depend on what was prefetched. Missing clusters cost further rounds, each
   * of which at least triples the vectors seen.
   */
  async visits(
    allowed: BitSet | undefined,
    count: number,
    hidden: number,
    maxVisited: number,
  ): Promise<Visit[]> {
    const { order, closeness } = this.bearing;
    const { sizes } = this.clusters;
    let anchor = 0;
    for (let met = 0, passed = 0; ; anchor++) {
      const cluster = order[anchor];
      passed += sizes[cluster];
      if (!this.fetched.has(cluster)) {
        await this.fetch(
          this.within(anchorOf(order, sizes, Math.max(SLACK * passed, this.toMeet(count, hidden)))),
        );
      }
      for (const { docs } of this.fetched.get(cluster) as CodeBlock[]) {
        if (!allowed) met += docs.length;
        else for (let i = 0; i < docs.length; i++) if (allowed.has(docs[i])) met++;
      }
      if (met >= Math.min(this.enough, count - hidden, maxVisited + 1)) break;
      if (anchor + 1 === order.length) break;
    }
    const chosen = this.within(anchor, maxVisited + hidden);
    await this.fetch(chosen);
    return chosen.map((cluster) => ({
      cluster,
      closeness: closeness[cluster],
      blocks: this.fetched.get(cluster) as CodeBlock[],
    }));
  }

  private toMeet(count: number, hidden: number): number {
    return Math.min(this.enough + hidden, (SLACK * this.enough * count) / (count - hidden));
  }

  /**
   * The clusters within reach of an anchor, closest first, up to that which takes them past `most`
   * vectors.
   */
  private within(anchor: number, most = Number.POSITIVE_INFINITY): number[] {
    const gaps = gapsTo(anchor, this.bearing, this.centroids);
    const near = this.bearing.order.filter(
      (cluster, rank) => rank <= anchor || gaps[cluster] <= this.reach,
    );
    return near.slice(0, anchorOf(near, this.clusters.sizes, most + 1) + 1);
  }

  private fetch(clusters: readonly number[]): Promise<unknown> {
    const waiting: Promise<unknown>[] = [];
    for (const cluster of clusters) {
      if (this.fetched.has(cluster)) continue;
      const blocks = this.clusters.blocks(cluster, this.io);
      if (!blocks.some((block) => block instanceof Promise))
        this.fetched.set(cluster, blocks as CodeBlock[]);
      else waiting.push(Promise.all(blocks).then((loaded) => this.fetched.set(cluster, loaded)));
    }
    return Promise.all(waiting);
  }
}
