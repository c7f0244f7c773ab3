// The standard tokenizer for ASCII, 64 bytes at a time. src/analysis/standard.ts has the rules in
// full.

const MAX_TOKEN_LENGTH = 255;

/**
 * Memory that is there from the start, at address 0. Growing it would detach a buffer, after which
 * V8 checks for that in every access to any typed array of the process.
 */
export const SPACE = memory.data(160 * 1024);

function within(bytes: v128, first: i8, count: i8): v128 {
  return i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(first)), i8x16.splat(count));
}

function letters(bytes: v128): v128 {
  return within(v128.or(bytes, i8x16.splat(32)), 0x61, 26);
}

function equal(bytes: v128, code: i8): v128 {
  return i8x16.eq(bytes, i8x16.splat(code));
}

/** Puts 16 bytes in lower case, and returns a bit for each that is part of a word. */
function wordBits(at: usize): u64 {
  const bytes = v128.load(at);
  const before = v128.load(at - 1);
  const after = v128.load(at + 1);
  const isLetter = letters(bytes);
  v128.store(at, v128.or(bytes, v128.and(isLetter, i8x16.splat(32))));
  const joinsAll = v128.or(equal(bytes, 0x2e), equal(bytes, 0x27));
  const joinsLetters = v128.and(
    v128.or(joinsAll, equal(bytes, 0x3a)),
    v128.and(letters(before), letters(after)),
  );
  const joinsDigits = v128.and(
    v128.or(joinsAll, v128.or(equal(bytes, 0x2c), equal(bytes, 0x3b))),
    v128.and(within(before, 0x30, 10), within(after, 0x30, 10)),
  );
  const isWord = v128.or(v128.or(isLetter, within(bytes, 0x30, 10)), equal(bytes, 0x5f));
  return u64(i8x16.bitmask(v128.or(isWord, v128.or(joinsLetters, joinsDigits))));
}

/**
 * Writes the start and end of each token to `bounds`, and returns how many numbers that took. A
 * zero must come before the text, and 65 after it. It returns -1 for the rare text in which a word
 * is too long, or begins with "_".
 */
export function asciiTokens(text: usize, length: i32, bounds: usize): i32 {
  let out = bounds;
  let carry: u64 = 0;
  for (let base = 0; base <= length; base += 64) {
    let bits: u64 = 0;
    for (let part = 0; part < 64; part += 16) bits |= wordBits(text + base + part) << part;
    for (let edges = bits ^ ((bits << 1) | carry); edges !== 0; edges &= edges - 1) {
      store<i32>(out, base + i32(ctz(edges)));
      out += 4;
    }
    carry = bits >> 63;
  }
  for (let at = bounds; at < out; at += 8) {
    const start = load<i32>(at);
    if (load<i32>(at, 4) - start > MAX_TOKEN_LENGTH || load<u8>(text + start) === 0x5f) return -1;
  }
  return i32((out - bounds) >> 2);
}
