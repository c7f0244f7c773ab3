import { BitSet } from "../../codec/bit-set.js";
import type { Centroids } from "../../codec/vectors/centroids.js";
import { CodeBlock, codedBytes } from "../../codec/vectors/codes.js";
import { type Clustering, encodeLayout } from "../../codec/vectors/layout.js";
import { rotate, widthOf } from "../../codec/vectors/rotation.js";
import {
  bytesOf,
  elementsOf,
  type VectorShape,
  vectorBytes,
} from "../../codec/vectors/workspace.js";
import { vectorsSection } from "../../segment/sections.js";
import type { SegmentOutput } from "../../segment/segment-output.js";
import { vectorWindows } from "../../segment/vectors/windows.js";
import { yieldToEventLoop } from "../../util/platform.js";
import type { Calibration } from "./calibration.js";
import { Landmarks, Points } from "./points.js";
import { train, type VectorSource } from "./training.js";

/** So few vectors are read in one request and scanned: clusters would save no time. */
const MAX_SCANNED_BYTES = 512 * 1024;
const MIN_CLUSTERED = 64;
const MIN_MEMORY_BYTES = 512 * 1024;
const MAX_WINDOW_BYTES = 2 * 1024 * 1024;
/** Other work gets its turn after this much has been coded. */
const STEP_BYTES = 256 * 1024;

/**
 * The memory that a slab needs for each vector. Its code, its cluster and its rank take half of
 * that.
 */
export const memoryPerVector = ({ dimensions }: VectorShape) =>
  2 * (codedBytes(widthOf(dimensions)) + 6);

/** How much to read at once. */
export const windowBytesFor = (memoryBytes: number) =>
  Math.min(MAX_WINDOW_BYTES, Math.max(MIN_MEMORY_BYTES, memoryBytes) / 16);

/** Gives each vector a cluster and a code, and holds the codes of one slab. */
class Coder {
  private readonly landmarks: Landmarks;
  private readonly slab: CodeBlock;
  private readonly assigned: Uint16Array;
  private readonly centred: Float32Array;
  private readonly point: Points;
  private readonly blockSizes: number[] = [];
  /** By cluster: its vectors, and the sum of their squared distances from its centroid. */
  private readonly sizes: Int32Array;
  private readonly squares: Float64Array;
  private held = 0;

  constructor(
    private readonly shape: VectorShape,
    private readonly centroids: Centroids,
    private readonly calibration: Calibration,
    slabSize: number,
  ) {
    const { count, width } = centroids;
    this.landmarks = new Landmarks().hold(
      Points.of(Array.from({ length: count }, (_, i) => centroids.offset(i))),
    );
    this.slab = CodeBlock.empty(slabSize, width);
    this.assigned = new Uint16Array(slabSize);
    this.centred = new Float32Array(width);
    this.point = new Points(1, width);
    this.sizes = new Int32Array(count);
    this.squares = new Float64Array(count);
  }

  add(doc: number, row: Uint8Array): void {
    const { shape, centroids, centred, point, landmarks } = this;
    const { mean } = centroids;
    rotate(shape, elementsOf(shape, row), centred);
    for (let i = 0; i < centred.length; i++) centred[i] -= mean[i];
    point.set(0, centred);
    const cluster = landmarks.nearest(landmarks.dots(point, 0));
    this.calibration.observe(doc, centred, point, cluster);
    this.squares[cluster] += this.slab.encode(this.held, centred, centroids, cluster, shape);
    this.sizes[cluster]++;
    this.slab.docs[this.held] = doc;
    this.assigned[this.held++] = cluster;
  }

  /** Ends a slab, and gives its blocks one at a time. */
  *blocks(): Generator<Uint8Array> {
    const { assigned, held } = this;
    const ends = new Int32Array(this.centroids.count + 1);
    for (let row = 0; row < held; row++) ends[assigned[row] + 1]++;
    for (let cluster = 1; cluster < ends.length; cluster++) ends[cluster] += ends[cluster - 1];
    const rows = new Int32Array(held);
    for (let row = 0; row < held; row++) rows[ends[assigned[row]]++] = row;
    for (let cluster = 0, start = 0; cluster < this.centroids.count; start = ends[cluster++]) {
      this.blockSizes.push(ends[cluster] - start);
      yield this.slab.select(rows.subarray(start, ends[cluster])).bytes;
    }
    this.held = 0;
  }

  finish(): Clustering {
    const { centroids, sizes, blockSizes } = this;
    centroids.radii.set(
      this.squares.map((sum, cluster) => Math.sqrt(sum / Math.max(1, sizes[cluster]))),
    );
    const reach = this.calibration.reach(sizes);
    return {
      count: centroids.count,
      slabSize: this.slab.count,
      reach,
      blockSizes,
      centroids: centroids.encode(),
    };
  }
}

/**
 * Writes a field's section (codec/vectors/layout.ts), or nothing if no document has a vector. The
 * vectors are read once for a sample and once in full. The sample, and later a slab's codes, take
 * half of the memory; windows take the rest.
 */
export async function writeVectors(
  out: SegmentOutput,
  name: string,
  given: Omit<VectorSource, "perWindow">,
  signal?: AbortSignal,
): Promise<void> {
  const { shape, docs, read } = given;
  if (docs.length === 0) return;
  const size = vectorBytes(shape);
  const memoryBytes = Math.max(MIN_MEMORY_BYTES, given.memoryBytes);
  const windowBytes = given.scattered ? memoryBytes / 6 : windowBytesFor(memoryBytes);
  const perWindow = windowBytes / Math.max(size, 256);
  const perStep = Math.ceil(STEP_BYTES / Math.max(size, 256));
  let coder: Coder | undefined;
  let slabSize = docs.length;
  if (docs.length >= MIN_CLUSTERED && docs.length * size > MAX_SCANNED_BYTES) {
    const { centroids, calibration } = await train({ ...given, memoryBytes, perWindow }, signal);
    slabSize = Math.min(slabSize, Math.ceil(memoryBytes / memoryPerVector(shape)));
    coder = new Coder(shape, centroids, calibration, slabSize);
  }
  const offset = out.file.position;
  await out.write([bytesOf(Uint32Array.of(docs.length))]);
  for (let first = 0; first < docs.length; first += slabSize) {
    for await (const window of vectorWindows(
      docs.subarray(first, first + slabSize),
      perWindow,
      read,
    )) {
      for (let from = 0; from < window.docs.length; from += perStep) {
        const rows = window.rows.subarray(from * size, (from + perStep) * size);
        await out.write([rows]);
        if (!coder) continue;
        for (let i = 0; i * size < rows.length; i++) {
          coder.add(window.docs[from + i], rows.subarray(i * size, (i + 1) * size));
        }
        await yieldToEventLoop();
      }
    }
    for (const block of coder?.blocks() ?? []) await out.write([block]);
  }
  const present = new BitSet(out.maxDoc);
  for (const doc of docs) present.add(doc);
  out.add(vectorsSection(name), encodeLayout(shape, offset, present, coder?.finish()));
}
