import { BitSet } from "../../codec/bit-set.js";
import { CodeBlock } from "../../codec/vectors/codes.js";
import { rotate } from "../../codec/vectors/rotation.js";
import { elementsOf, vectorBytes } from "../../codec/vectors/workspace.js";
import type { VectorField } from "../../schema/schema.js";
import { vectorProblem } from "../../schema/vectors/values.js";
import type { Io } from "../../store/io.js";
import { quote } from "../../util/errors.js";
import { crc32 } from "../../util/platform.js";
import type { Leaf, Vectors } from "../leaf.js";
import type { Clusters } from "./clusters.js";
import { listOf, vectorWindows } from "./windows.js";

const WINDOW_BYTES = 1024 * 1024;

/** A digest of a code, its factor and its bias. */
function digestOf({ codes, factors, biases, width }: CodeBlock, row: number): number {
  const numbers = new Uint8Array(Float32Array.of(factors[row], biases[row]).buffer);
  return crc32(numbers, crc32(codes.subarray((row * width) / 4, ((row + 1) * width) / 4))) | 0;
}

/**
 * Reads every code, and returns a function that tells whether a document's vector gives its stored
 * code.
 */
async function readCodes(
  vectors: Vectors,
  clusters: Clusters,
  fail: (problem: string) => never,
  io: Io,
) {
  const { field, docs } = vectors;
  const seen = new BitSet(docs.size);
  const [clusterOf, digests] = [new Uint16Array(docs.size), new Int32Array(docs.size)];
  for await (const { cluster, block } of clusters.scan(io)) {
    for (const [row, doc] of block.docs.entries()) {
      if (seen.has(doc)) fail(`has two codes for document ${doc}`);
      seen.add(doc);
      clusterOf[doc] = cluster;
      digests[doc] = digestOf(block, row);
    }
  }
  const centroids = clusters.centroids();
  if (!(clusters.reach > 0 && centroids.radii.every((radius) => radius >= 0)))
    fail("has a reach or radius below 0");
  const { width, mean } = centroids;
  const [again, centred] = [CodeBlock.empty(1, width), new Float32Array(width)];
  return (doc: number, vector: Float32Array | Int8Array) => {
    rotate(field, vector, centred);
    for (let i = 0; i < width; i++) centred[i] -= mean[i];
    again.encode(0, centred, centroids, clusterOf[doc], field);
    return digestOf(again, 0) === digests[doc];
  };
}

/**
 * Checks that a leaf's vectors are of the schema's kind and valid, and that each has exactly one
 * code, which is the one that it gives. Throws a RangeError if not.
 */
export async function checkVectors(
  leaf: Leaf,
  name: string,
  field: VectorField,
  io: Io,
): Promise<void> {
  const vectors = leaf.vectors(name);
  if (!vectors) return;
  const fail = (problem: string): never => {
    throw new RangeError(`vector field ${quote(name)} ${problem}`);
  };
  const shape = vectors.field;
  if (
    shape.dimensions !== field.dimensions ||
    shape.metric !== field.metric ||
    shape.element !== field.element
  ) {
    fail(`is ${JSON.stringify(shape)}, and the schema says ${JSON.stringify(field)}`);
  }
  const givesItsCode = vectors.clusters
    ? await readCodes(vectors, vectors.clusters, fail, io)
    : undefined;
  if (!vectors.clusters) await vectors.all(io);
  const size = vectorBytes(shape);
  const read = (docs: Int32Array) => vectors.read(docs, io);
  for await (const { docs, rows } of vectorWindows(
    listOf(vectors.docs),
    WINDOW_BYTES / size,
    read,
  )) {
    for (const [i, doc] of docs.entries()) {
      const vector = elementsOf(shape, rows.subarray(i * size, (i + 1) * size));
      const problem = vectorProblem(vector, shape);
      if (problem) fail(`of document ${doc} ${problem}`);
      if (givesItsCode?.(doc, vector) === false) fail(`of document ${doc} does not match its code`);
    }
  }
}
