// A norm is a field's length in tokens, in one byte as Lucene keeps it: exact below 32, and above
// that 24 plus (length - 24) rounded down to four significant bits. 0 means that the document has
// no token in the field.

const EXACT = 24;

export function lengthToNorm(length: number): number {
  const rest = length - EXACT;
  if (rest < 8) return length;
  const shift = 28 - Math.clz32(rest);
  return EXACT + (((shift + 1) << 3) | ((rest >>> shift) & 7));
}

/** The length that each norm stands for. */
export const NORM_LENGTHS = Float64Array.from({ length: 256 }, (_, norm) => {
  const rest = norm - EXACT;
  return rest < 8 ? norm : EXACT + (8 | (rest & 7)) * 2 ** ((rest >> 3) - 1);
});
