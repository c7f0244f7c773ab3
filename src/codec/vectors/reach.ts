// Which clusters a query visits. It has to choose before it has seen any code, so that one round
// fetches them all. The anchor is the first cluster, closest first, by which enough vectors have
// been met. Every cluster whose gap to the anchor is within the segment's reach is visited. A query
// that is far from all centroids sees small gaps, and so visits more. The reach is measured when a
// segment is written: see writer/vectors/calibration.ts.

import type { Bearing, Centroids } from "./centroids.js";

/** How many vectors must have been met at the anchor, for `k` neighbours. */
export const enoughFor = (k: number) => 100 + 10 * k;

/** The place in `order` by which the clusters hold `enough` vectors, or the last. */
export function anchorOf(
  order: readonly number[],
  sizes: ArrayLike<number>,
  enough: number,
): number {
  let place = 0;
  for (
    let met = sizes[order[0]];
    met < enough && place + 1 < order.length;
    met += sizes[order[place]]
  )
    place++;
  return place;
}

/**
 * By cluster: how far it is behind the anchor, as a share of the most that a vector's offset in it
 * could make up.
 */
export function gapsTo(
  anchor: number,
  { closeness, lever, order }: Bearing,
  { radii }: Centroids,
): Float64Array {
  const usual = radii.reduce((sum, radius) => sum + radius, 0) / radii.length;
  return closeness.map((value, cluster) => {
    const behind = closeness[order[anchor]] - value;
    return behind <= 0 ? 0 : behind / (lever[cluster] * Math.max(radii[cluster], usual));
  });
}
