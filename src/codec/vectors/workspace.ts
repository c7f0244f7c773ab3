import { WASM_PAGE_BYTES } from "../wasm/load.js";
import { type Kernels, METRICS, scalarKernels, simdKernels } from "./kernels.js";
import { elementsOf, type VectorShape, vectorBytes } from "./shape.js";

export { elementsOf, type VectorShape, vectorBytes };

/** A module's memory never shrinks, so long inputs pass through it in pieces of this size. */
export const PIECE_BYTES = 128 * 1024;

export const bytesOf = (array: ArrayBufferView) =>
  new Uint8Array(array.buffer, array.byteOffset, array.byteLength);

export function dot(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/**
 * The kernels, with views of their memory. The views are replaced when `reserve` has to grow it.
 */
export class Workspace {
  bytes = new Uint8Array();
  shorts = new Int16Array();
  ints = new Int32Array();
  floats = new Float32Array();
  doubles = new Float64Array();

  constructor(readonly kernels: Kernels = simdKernels() ?? scalarKernels()) {}

  reserve(size: number): void {
    if (size <= this.bytes.length) return;
    const { memory } = this.kernels;
    memory.grow(Math.max(0, Math.ceil((size - memory.buffer.byteLength) / WASM_PAGE_BYTES)));
    this.bytes = new Uint8Array(memory.buffer);
    this.shorts = new Int16Array(memory.buffer);
    this.ints = new Int32Array(memory.buffer);
    this.floats = new Float32Array(memory.buffer);
    this.doubles = new Float64Array(memory.buffer);
  }
}

let shared: Workspace | undefined;

/** A shared workspace for synchronous calls. The next call overwrites whatever they leave in it. */
export function sharedWorkspace(size: number): Workspace {
  shared ??= new Workspace();
  shared.reserve(size);
  return shared;
}

/**
 * How close each of the vectors in `rows` is to a query: the cosine (for a query of length 1), the
 * dot product, or minus half the squared distance. Higher is closer under every metric.
 */
export function closenessOf(
  shape: VectorShape,
  query: Float32Array,
  rows: Uint8Array,
): Float64Array {
  const size = vectorBytes(shape);
  const perPiece = Math.ceil(PIECE_BYTES / Math.max(size, 8));
  const queryAt = 8 * perPiece;
  const rowsAt = queryAt + query.byteLength;
  const { kernels, bytes, floats, doubles } = sharedWorkspace(rowsAt + perPiece * size);
  const compare = shape.element === "float" ? kernels.compareFloats : kernels.compareBytes;
  const results = new Float64Array(rows.length / size);
  floats.set(query, queryAt / 4);
  for (let first = 0; first < results.length; first += perPiece) {
    const count = Math.min(perPiece, results.length - first);
    bytes.set(rows.subarray(first * size, (first + count) * size), rowsAt);
    compare(METRICS.indexOf(shape.metric), queryAt, rowsAt, count, shape.dimensions, 0);
    results.set(doubles.subarray(0, count), first);
  }
  return results;
}
