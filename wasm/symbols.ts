// `SymbolEncoder.compress` of src/codec/documents/encoder.ts, which describes the trie, without
// checks of bounds.

/**
 * Memory that is there from the start, at address 0. Growing it would detach a buffer, after which
 * V8 checks for that in every access to any typed array of the process.
 */
export const SPACE = memory.data(448 * 1024);

/** Returns how many bytes it wrote to `out`. It may write four more. */
export function compress(
  units: usize,
  longest: usize,
  width: i32,
  text: usize,
  length: i32,
  out: usize,
): i32 {
  const end = text + length;
  let to = out;
  let pending = 0;
  let pendingBits = 0;
  for (let at = text; at < end; ) {
    let node = i32(load<u8>(at));
    for (let next = at + 1, base = load<i32>(units + (node << 2)) >> 9; next < end; next++) {
      const byte = i32(load<u8>(next));
      const unit = load<i32>(units + ((base + byte) << 2));
      if ((unit & 511) !== byte + 1) break;
      node = base + byte;
      base = unit >> 9;
    }
    const symbol = load<i32>(longest + (node << 2));
    at += symbol & 255;
    pending |= (symbol >> 8) << pendingBits;
    pendingBits += width;
    store<i32>(to, pending);
    to += pendingBits >> 3;
    pending >>= pendingBits & ~7;
    pendingBits &= 7;
  }
  return i32(to - out) + (pendingBits > 0 ? 1 : 0);
}
