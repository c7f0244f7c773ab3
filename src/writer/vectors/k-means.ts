import { scramble } from "../../codec/vectors/rotation.js";
import { yieldToEventLoop } from "../../util/platform.js";
import { Landmarks, Points } from "./points.js";

const ITERATIONS = 8;
const BREATHE_EVERY = 2048;

/**
 * `count` centres for a sample, with neighbours next to each other, and the mean squared distance
 * to the nearest.
 */
export async function kMeans(
  sample: Points,
  count: number,
  signal?: AbortSignal,
): Promise<{ centres: Float32Array[]; squaredRadius: number }> {
  const copyOf = (point: number) => sample.addTo(new Float32Array(sample.width), point);
  const landmarks = new Landmarks();
  const assigned = new Int32Array(sample.count);
  let centres = Array.from({ length: count }, (_, i) =>
    copyOf(Math.floor((i * sample.count) / count)),
  );
  let squaredRadius = 0;
  for (let iteration = 1; iteration <= ITERATIONS; iteration++) {
    const points = Points.of(centres);
    const sizes = new Int32Array(count);
    landmarks.hold(points);
    squaredRadius = 0;
    for (let point = 0; point < sample.count; point++) {
      if (point % BREATHE_EVERY === BREATHE_EVERY - 1) await yieldToEventLoop();
      const dots = landmarks.dots(sample, point);
      const centre = landmarks.nearest(dots);
      assigned[point] = centre;
      sizes[centre]++;
      squaredRadius +=
        (2 * (sample.halfSquares[point] + points.halfSquares[centre] - dots[centre])) /
        sample.count;
    }
    signal?.throwIfAborted();
    for (const centre of centres) centre.fill(0);
    for (const [point, centre] of assigned.entries())
      sample.addTo(centres[centre], point, 1 / sizes[centre]);
    if (iteration > ITERATIONS - 2) continue;
    // A centre that has drawn next to nothing moves into a crowd: a point picked by chance is
    // likely to lie in one.
    centres = centres.map((centre, i) => {
      if (sizes[i] > sample.count / count / 8) return centre;
      const point = scramble(iteration * count + i) % sample.count;
      const beside = centres[assigned[point]].map((x) => 0.95 * x);
      return sample.addTo(beside, point, 0.05);
    });
  }
  return { centres: chained(centres, landmarks), squaredRadius };
}

/**
 * Orders the centres by going from each to the nearest that is left. Clusters that a search visits
 * together then lie together, and share requests.
 */
function chained(centres: Float32Array[], landmarks: Landmarks): Float32Array[] {
  const points = Points.of(centres);
  const order = [0];
  landmarks.hold(points);
  while (order.length < centres.length) {
    const dots = landmarks.dots(points, order[order.length - 1]);
    for (const taken of order) dots[taken] = Number.NEGATIVE_INFINITY;
    order.push(landmarks.nearest(dots));
  }
  return order.map((i) => centres[i]);
}
