import { WASM_PAGE_BYTES, type WasmMemory, wasmLoader } from "../wasm/load.js";
import { BINARY } from "../wasm/vectors.generated.js";

/** A metric is passed to a kernel, and stored, as its place in this list. */
export const METRICS = ["cosine", "dot", "euclidean"] as const;

/**
 * The loops that vector search spends its time in. Arrays are addresses in `memory`; a width is a
 * multiple of 64.
 */
export interface Kernels {
  readonly memory: WasmMemory;
  /**
   * The closeness of each row to a query of f32, as f64: the dot product over the row's length, the
   * dot product, or minus half the squared distance.
   */
  compareFloats(
    metric: number,
    query: number,
    rows: number,
    count: number,
    dimensions: number,
    out: number,
  ): void;
  /** The same for rows of i8. */
  compareBytes(
    metric: number,
    query: number,
    rows: number,
    count: number,
    dimensions: number,
    out: number,
  ): void;
  /** The i32 dot product of each code's levels (0 to 3) with a query of i16 within ±2047. */
  dotCodes(query: number, codes: number, count: number, width: number, out: number): void;
  /**
   * Lists as u32 the places of those u32 `docs` whose bit is set in `allowed`, and returns how many
   * they are.
   */
  pick(allowed: number, docs: number, count: number, out: number): number;
  /** Writes the signs of up to 16 codes as one group (signs.ts). */
  gatherSigns(codes: number, count: number, width: number, out: number): void;
  /**
   * Sums what the tables give for each vector's signs, and lists as u32 the vectors for which (sum
   * × step + lift) × factor + pull × bias, in f32, is not below `floor`. Returns how many they are.
   */
  screen(
    tables: number,
    groups: number,
    count: number,
    width: number,
    step: number,
    lift: number,
    pull: number,
    floor: number,
    out: number,
  ): number;
  /** The i32 dot product of each row of i16 with a vector of i16. */
  dotShorts(vector: number, rows: number, count: number, width: number, out: number): void;
  /**
   * Sets to[i] = from[order[i]] × factors[i], then takes the Walsh-Hadamard transform of each run
   * of 64. All f32.
   */
  mix(from: number, order: number, factors: number, width: number, to: number): void;
}

export const simdKernels: () => Kernels | undefined = /* @__PURE__ */ wasmLoader<Kernels>(BINARY);

const laneOf = (row: number) => 2 * (row & 7) + (row >>> 3);

/** The same kernels in plain JavaScript, for runtimes without WebAssembly. */
export function scalarKernels(): Kernels {
  const memory = {
    buffer: new ArrayBuffer(0),
    grow(pages: number) {
      const larger = new Uint8Array(memory.buffer.byteLength + pages * WASM_PAGE_BYTES);
      larger.set(new Uint8Array(memory.buffer));
      memory.buffer = larger.buffer;
    },
  };
  const comparing =
    (Rows: Float32ArrayConstructor | Int8ArrayConstructor): Kernels["compareFloats"] =>
    (metric, query, rows, count, dimensions, out) => {
      const { buffer } = memory;
      const [q, x, results] = [
        new Float32Array(buffer, query),
        new Rows(buffer, rows),
        new Float64Array(buffer, out),
      ];
      const euclidean = METRICS[metric] === "euclidean";
      for (let n = 0; n < count; n++) {
        let product = 0;
        let square = 0;
        for (let i = 0; i < dimensions; i++) {
          const value = x[n * dimensions + i] - (euclidean ? q[i] : 0);
          product += value * q[i];
          square += value * value;
        }
        results[n] = euclidean
          ? -square / 2
          : METRICS[metric] === "cosine"
            ? product / Math.sqrt(square)
            : product;
      }
    };
  return {
    memory,
    compareFloats: comparing(Float32Array),
    compareBytes: comparing(Int8Array),
    dotCodes(query, codes, count, width, out) {
      const { buffer } = memory;
      const [q, words] = [new Int16Array(buffer, query), new Uint16Array(buffer, codes)];
      const results = new Int32Array(buffer, out);
      for (let n = 0; n < count; n++) {
        const first = (n * width) / 8;
        let sum = 0;
        for (let w = 0; w < width / 8; w++) {
          const word = words[first + w];
          const i = 8 * (w & ~7) + (w & 7);
          for (let field = 0; field < 8; field++)
            sum += ((word >>> (2 * field)) & 3) * q[i + 8 * field];
        }
        results[n] = sum;
      }
    },
    pick(allowed, docs, count, out) {
      const [words, numbers, kept] = [allowed, docs, out].map(
        (at) => new Uint32Array(memory.buffer, at),
      );
      let found = 0;
      for (let n = 0; n < count; n++)
        if ((words[numbers[n] >>> 5] >>> numbers[n]) & 1) kept[found++] = n;
      return found;
    },
    gatherSigns(codes, count, width, out) {
      const [words, bytes] = [
        new Uint16Array(memory.buffer, codes),
        new Uint8Array(memory.buffer, out),
      ];
      for (let n = 0; n < count; n++) {
        for (let w = 0; w < width / 8; w++) {
          const signs = words[(n * width) / 8 + w] & 0xaaaa;
          bytes[16 * w + laneOf(n)] = (signs >>> 1) | (signs >>> 8);
        }
      }
    },
    screen(tables, groups, count, width, step, lift, pull, floor, out) {
      const { buffer } = memory;
      const [bytes, floats, kept] = [
        new Uint8Array(buffer),
        new Float32Array(buffer),
        new Uint32Array(buffer, out),
      ];
      const f32 = Math.fround;
      let found = 0;
      for (let n = 0; n < count; n++) {
        const group = groups + (n >>> 4) * (2 * width + 128);
        let sum = 0;
        for (let w = 0; w < width / 8; w++) {
          const signs = bytes[group + 16 * w + laneOf(n & 15)];
          sum +=
            bytes[tables + 32 * w + (signs & 15)] + bytes[tables + 32 * w + 16 + (signs >>> 4)];
        }
        const factorAt = (group + 2 * width) / 4 + (n & 15);
        const along = f32(f32(sum * f32(step)) + f32(lift));
        const most = f32(f32(along * floats[factorAt]) + f32(f32(pull) * floats[factorAt + 16]));
        if (!(most < f32(floor))) kept[found++] = n;
      }
      return found;
    },
    dotShorts(vector, rows, count, width, out) {
      const { buffer } = memory;
      const [v, x, results] = [
        new Int16Array(buffer, vector),
        new Int16Array(buffer, rows),
        new Int32Array(buffer, out),
      ];
      for (let n = 0; n < count; n++) {
        let sum = 0;
        for (let i = 0; i < width; i++) sum += v[i] * x[n * width + i];
        results[n] = sum;
      }
    },
    mix(from, order, factors, width, to) {
      const [source, scale, x] = [from, factors, to].map(
        (at) => new Float32Array(memory.buffer, at, width),
      );
      const places = new Uint32Array(memory.buffer, order, width);
      for (let i = 0; i < width; i++) x[i] = source[places[i]] * scale[i];
      for (let span = 1; span < 64; span *= 2) {
        for (let group = 0; group < width; group += 2 * span) {
          for (let i = group; i < group + span; i++) {
            const a = x[i];
            x[i] = a + x[i + span];
            x[i + span] = a - x[i + span];
          }
        }
      }
    },
  };
}
