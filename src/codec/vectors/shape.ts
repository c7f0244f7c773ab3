// What reading a stored vector takes. It lies apart from the kernels, which only a search needs.

import type { VectorField } from "../../schema/schema.js";

/** What decides how a field's vectors are kept and compared. */
export type VectorShape = Required<Omit<VectorField, "type">>;

export const vectorBytes = ({ dimensions, element }: VectorShape) =>
  (element === "float" ? 4 : 1) * dimensions;

/** The elements of vectors that are given as bytes, which must be aligned. */
export function elementsOf({ element }: VectorShape, bytes: Uint8Array): Float32Array | Int8Array {
  const { buffer, byteOffset, length } = bytes;
  return element === "float"
    ? new Float32Array(buffer, byteOffset, length / 4)
    : new Int8Array(buffer, byteOffset, length);
}
