import { createHash } from "node:crypto";
import { expect, onTestFinished, test, vi } from "vitest";
import { Centroids } from "../../src/codec/vectors/centroids.js";
import { CodeBlock } from "../../src/codec/vectors/codes.js";
import { Estimator } from "../../src/codec/vectors/estimator.js";
import { METRICS, scalarKernels, simdKernels } from "../../src/codec/vectors/kernels.js";
import { rotate, widthOf } from "../../src/codec/vectors/rotation.js";
import { SignTables, signBytes } from "../../src/codec/vectors/signs.js";
import { bytesOf, dot, Workspace } from "../../src/codec/vectors/workspace.js";
import {
  CLUSTERED,
  cloud,
  documents,
  indexOf,
  knn,
  schemaOf,
  some,
} from "../search/vectors/support.js";
import { idsOf } from "../support/helpers.js";
import { seeded } from "../support/random.js";

const random = seeded(1);
const floats = (length) => Float32Array.from({ length }, () => 2 * random.next() - 1);
const integers = (Type, length, min, max) => Type.from({ length }, () => random.int(min, max));

/** Lays `inputs` in the memory of each version of the kernels, and returns what `call` leaves after them. */
function bothVersions(inputs, Result, count, call) {
  const simd = simdKernels();
  expect(simd).toBeDefined();
  return [simd, scalarKernels()].map((kernels) => {
    const work = new Workspace(kernels);
    const addresses = [0];
    for (const input of inputs)
      addresses.push(addresses.at(-1) + 8 * Math.ceil(input.byteLength / 8));
    work.reserve(addresses.at(-1) + 8 * count);
    for (const [i, input] of inputs.entries()) work.bytes.set(bytesOf(input), addresses[i]);
    call(kernels, ...addresses);
    return [...new Result(work.bytes.buffer, addresses.at(-1), count)];
  });
}

test.each(METRICS)(
  "the SIMD and scalar kernels agree on %s, for floats and bytes of any length",
  (metric) => {
    for (const length of [1, 2, 3, 4, 5, 7, 8, 63, 384, 1001]) {
      const kinds = {
        compareFloats: floats(5 * length),
        compareBytes: integers(Int8Array, 5 * length, -128, 127),
      };
      for (const [name, rows] of Object.entries(kinds)) {
        const [simd, scalar] = bothVersions(
          [floats(length), rows],
          Float64Array,
          5,
          (kernels, query, at, out) =>
            kernels[name](METRICS.indexOf(metric), query, at, 5, length, out),
        );
        const scale = Math.max(...scalar.map(Math.abs));
        for (const [i, value] of simd.entries())
          expect(Math.abs(value - scalar[i])).toBeLessThan(1e-5 * scale);
      }
    }
  },
);

test.each([64, 384, 16384])(
  "the integer kernels agree exactly at width %i, with the largest inputs too",
  (width) => {
    const cases = [
      [integers(Int16Array, width, -2047, 2047), integers(Uint8Array, width, 0, 255)],
      [new Int16Array(width).fill(-2047), new Uint8Array(width).fill(255)],
    ];
    const [, largest] = cases.map(([query, codes]) => {
      const [simd, scalar] = bothVersions([query, codes], Int32Array, 3, (kernels, q, c, out) =>
        kernels.dotCodes(q, c, 3, width, out),
      );
      expect(simd).toEqual(scalar);
      return simd[0];
    });
    expect(largest).toBe(-2047 * 3 * width);

    const shorts = [width, 3 * width].map((length) => integers(Int16Array, length, -250, 250));
    const [simd, scalar] = bothVersions(shorts, Int32Array, 3, (kernels, vector, rows, out) =>
      kernels.dotShorts(vector, rows, 3, width, out),
    );
    expect(simd).toEqual(scalar);
  },
);

test.each([64, 384, 16384])(
  "both versions gather the same signs at width %i, and keep the same vectors",
  (width) => {
    const block = CodeBlock.empty(37, width);
    const query = floats(width);
    block.codes.set(integers(Uint8Array, block.codes.length, 0, 255));
    block.factors.set(floats(37).map(Math.abs));
    block.biases.set(floats(37));
    const gathered = bothVersions([block.codes], Uint8Array, 2 * width, (kernels, codes, out) =>
      kernels.gatherSigns(codes, 13, width, out),
    );
    expect(gathered[0]).toEqual(gathered[1]);
    expect(block.signs).toHaveLength(signBytes(37, width));

    const { tables, step, offset } = new SignTables(query);
    const [simd, scalar] = bothVersions(
      [tables, block.signs],
      Int32Array,
      38,
      (kernels, t, groups, out) => {
        const count = kernels.screen(t, groups, 37, width, step, offset, 0.5, 0.25, out + 4);
        new Int32Array(kernels.memory.buffer, out)[0] = count;
      },
    );
    expect(simd).toEqual(scalar);
    expect(simd[0]).toSatisfy((count) => count > 5 && count < 32);
  },
);

test("both versions pick the rows whose documents a filter allows", () => {
  const inputs = [Int32Array.of(0b101, 1 << 31), Uint32Array.of(0, 1, 2, 32, 63, 62)];
  const picked = bothVersions(inputs, Int32Array, 3, (kernels, allowed, docs, out) => {
    expect(kernels.pick(allowed, docs, 6, out)).toBe(3);
  });
  for (const rows of picked) expect(rows).toEqual([0, 2, 4]);
});

test("both versions rotate to the same bits, so that either can check the other's codes", () => {
  const order = Uint32Array.from({ length: 192 }, (_, i) => (i * 7) % 192);
  const [simd, scalar] = bothVersions(
    [floats(192), order, floats(192)],
    Float32Array,
    192,
    (kernels, x, o, f, to) => kernels.mix(x, o, f, 192, to),
  );
  expect(simd).toEqual(scalar);
});

test("the rotation keeps lengths and angles, and is the one that stored codes were made with", () => {
  const shape = { dimensions: 100, metric: "dot", element: "float" } as const;
  const [a, b] = [floats(100), floats(100)];
  const rotated = (vector) => rotate(shape, vector, new Float32Array(widthOf(100)));
  expect(dot(rotated(a), rotated(a))).toBeCloseTo(dot(a, a), 4);
  expect(dot(rotated(a), rotated(b))).toBeCloseTo(dot(a, b), 4);
  const ramp = rotated(Float32Array.from(a.keys()));
  expect(createHash("sha256").update(ramp).digest("hex").slice(0, 16)).toBe("4aa61df59df7366a");
});

test("a code's estimate has no bias, and the error that it states", () => {
  const shape = { dimensions: 128, metric: "euclidean", element: "float" } as const;
  const centroids = Centroids.round(new Float32Array(128), [floats(128)], 40);
  const centroid = centroids.offset(0);
  const rotated = some(2000, () =>
    rotate(shape, floats(128), new Float32Array(128)).map((x, i) => x + centroid[i]),
  );
  const block = CodeBlock.empty(2000, 128);
  for (const [row, vector] of rotated.entries()) {
    block.encode(row, vector, centroids, 0, shape);
    block.docs[row] = row;
  }
  const query = floats(128);
  const misses = [];
  const offer = (doc, estimate, error) => {
    const difference = rotated[doc].map((x, i) => x - query[i]);
    misses.push((estimate + dot(difference, difference) / 2) / error);
  };
  new Estimator(centroids.bearing("euclidean", query)).scan(block, 0, undefined, 2000, {
    floor: -1e9,
    errors: 0,
    offer,
  });
  expect(misses).toHaveLength(2000);
  expect(Math.abs(misses.reduce((sum, x) => sum + x) / 2000)).toBeLessThan(0.15);
  expect(Math.sqrt(misses.reduce((sum, x) => sum + x * x, 0) / 2000)).toSatisfy(
    (rms) => rms > 0.8 && rms < 1.1,
  );
});

test.each([64, 384, 8704])(
  "at width %i, signs rule out most vectors, and none that is close",
  (width) => {
    const shape = { dimensions: width, metric: "dot", element: "float" } as const;
    const centroids = Centroids.round(new Float32Array(width), [new Float32Array(width)], 1);
    const rotated = (vector) => rotate(shape, vector, new Float32Array(width));
    const query = floats(width);
    const block = CodeBlock.empty(100, width);
    for (let row = 0; row < 100; row++) {
      const vector = floats(width).map((x, i) => (row % 9 === 0 ? 0.3 * x + query[i] : x));
      block.encode(row, rotated(vector), centroids, 0, shape);
    }
    const { tables, step, offset } = new SignTables(rotated(query));
    const [[count, ...kept]] = bothVersions(
      [tables, block.signs],
      Int32Array,
      101,
      (kernels, t, groups, out) => {
        const floor = 0.6 * dot(query, query);
        new Int32Array(kernels.memory.buffer, out)[0] = kernels.screen(
          t,
          groups,
          100,
          width,
          step,
          offset,
          0,
          floor,
          out + 4,
        );
      },
    );
    expect(kept.slice(0, count)).toEqual(random.times(12, (i) => 9 * i));
  },
);

test("a runtime without WebAssembly finds the same neighbours, and writes what one with it accepts", async () => {
  const next = cloud(2);
  const [docs, query] = [documents(CLUSTERED, next), next()];
  const { directory, index } = await indexOf([docs]);
  const expected = idsOf(await index.search(knn(query)));

  vi.resetModules();
  const plain = await import("../../src/index.js");
  const kernels = await import("../../src/codec/vectors/kernels.js");
  vi.stubGlobal("WebAssembly", undefined);
  onTestFinished(() => vi.unstubAllGlobals());
  expect(kernels.simdKernels()).toBeUndefined();
  const scalar = await plain.openIndex(directory, { schema: schemaOf() });
  expect(idsOf(await scalar.search(knn(query)))).toEqual(expected);
  await scalar.put(docs);
  vi.unstubAllGlobals();
  expect(await index.check()).toMatchObject({ ok: true });
});
