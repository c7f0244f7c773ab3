import { BitSet } from "../../codec/bit-set.js";

/** Sets of up to this many documents are kept for the next search, and no more than so many. */
const MAX_KEPT_DOCS = 2 ** 22;
const MAX_KEPT_SETS = 3;

const spare: BitSet[] = [];

/**
 * Lends `use` an empty set, which it must not keep. Allocating and collecting one would be a good
 * part of counting an intersection.
 */
export function withScratchBits<T>(size: number, use: (bits: BitSet) => T): T {
  const at = spare.findIndex((bits) => bits.size === size);
  const bits = at < 0 ? new BitSet(size) : spare.splice(at, 1)[0];
  if (at >= 0) bits.words.fill(0);
  const result = use(bits);
  if (size <= MAX_KEPT_DOCS && spare.push(bits) > MAX_KEPT_SETS) spare.shift();
  return result;
}
