import { Centroids } from "../../codec/vectors/centroids.js";
import { rotate, scramble, widthOf } from "../../codec/vectors/rotation.js";
import { elementsOf, type VectorShape, vectorBytes } from "../../codec/vectors/workspace.js";
import { sparseWindow, vectorWindows } from "../../segment/vectors/windows.js";
import { Calibration } from "./calibration.js";
import { kMeans } from "./k-means.js";
import { Points } from "./points.js";

/**
 * Every search reads the hot area, text searches too. This many coordinates of centroids take 24 to
 * 96 kB of it.
 */
const MAX_COORDINATES = 96 * 1024;
const MAX_CLUSTERS = 512;
const SAMPLE_PER_CLUSTER = 40;
const MIN_SAMPLE_PER_CLUSTER = 8;
const QUERIES = 128;

/** The vectors that will make a section. */
export interface VectorSource {
  readonly shape: VectorShape;
  /** The documents that have one, ascending. */
  readonly docs: Int32Array;
  /** How much memory the work may take, and how many vectors should be read at once. */
  readonly memoryBytes: number;
  readonly perWindow: number;
  /**
   * Any window is spread over all that is stored, and may cost a pass through it. `read` bounds its
   * own memory.
   */
  readonly scattered?: boolean;
  read(docs: Int32Array): Uint8Array | Promise<Uint8Array>;
}

/**
 * Finds centroids from a sample that is spread evenly over the documents. The same vectors give the
 * same result.
 */
export async function train(
  source: VectorSource,
  signal?: AbortSignal,
): Promise<{ centroids: Centroids; calibration: Calibration }> {
  const { shape, docs } = source;
  const width = widthOf(shape.dimensions);
  const size = vectorBytes(shape);
  const room = Math.floor(
    Math.max(
      2 * MIN_SAMPLE_PER_CLUSTER,
      Math.min(docs.length / 2, source.memoryBytes / (4 * width)),
    ),
  );
  const bounds = [
    0.8 * Math.sqrt(docs.length),
    MAX_COORDINATES / width,
    MAX_CLUSTERS,
    room / MIN_SAMPLE_PER_CLUSTER,
  ];
  const clusters = Math.floor(Math.min(...bounds));
  const sample = new Points(Math.min(room, SAMPLE_PER_CLUSTER * clusters), width);
  const queryCount = Math.min(QUERIES, sample.count >>> 1);
  const total = sample.count + queryCount;
  const edge = (i: number) => Math.floor((i * docs.length) / total);
  const picks = Int32Array.from(
    { length: total },
    (_, i) => docs[edge(i) + (scramble(i) % (edge(i + 1) - edge(i)))],
  );

  const queries: Float32Array[] = [];
  const queryDocs: number[] = [];
  const vector = new Float32Array(width);
  // Until the mean is known, points are taken from the first of them: an offset that all share
  // would cost precision.
  let origin: Float32Array | undefined;
  let taken = 0;
  const perWindow = source.scattered
    ? source.perWindow
    : sparseWindow(source.perWindow, total, docs.length);
  for await (const window of vectorWindows(picks, perWindow, source.read)) {
    for (const [row, doc] of window.docs.entries()) {
      rotate(shape, elementsOf(shape, window.rows.subarray(row * size, (row + 1) * size)), vector);
      origin ??= vector.slice();
      for (let i = 0; i < width; i++) vector[i] -= origin[i];
      // Queries are kept out of the sample, as centroids lean towards the points that made them.
      if (queries.length < Math.floor(((taken + 1) * queryCount) / total)) {
        queries.push(vector.slice());
        queryDocs.push(doc);
      } else {
        sample.set(taken - queries.length, vector);
      }
      taken++;
    }
  }

  const shift = new Float32Array(width);
  for (let point = 0; point < sample.count; point++) sample.addTo(shift, point, -1 / sample.count);
  for (let point = 0; point < sample.count; point++) {
    vector.set(shift);
    sample.set(point, sample.addTo(vector, point));
  }
  for (const query of queries) for (let i = 0; i < width; i++) query[i] += shift[i];
  const mean = (origin as Float32Array).map((x, i) => x - shift[i]);
  const { centres, squaredRadius } = await kMeans(sample, clusters, signal);
  const centroids = Centroids.round(mean, centres, squaredRadius);
  return { centroids, calibration: new Calibration(shape, centroids, queries, queryDocs) };
}
