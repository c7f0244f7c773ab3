// Finds an exact phrase in some blocks of each of its terms. src/codec/postings/phrase-kernel.ts
// copies those here, and src/codec/postings/writer.ts describes them. Nothing is checked but what
// could make a loop run long: a trap tells the caller to take its own path, which checks
// everything.

/**
 * Memory that is there from the start, at address 0. Growing it would detach a buffer, after which
 * V8 checks for that in every access to any typed array of the process.
 */
export const SPACE = memory.data(384 * 1024);

const BLOCK_DOCS = 128;
const SKIP_ENTRY_BYTES = 12;
const BITSET_BLOCK = 255;
const NO_MORE_DOCS = 0x3fffffff;
const TERM_BYTES = 1280;
const DOCS_AT = 128;
const SUMS_AT = 704;
const SUMMED_AHEAD = 32;
const MAX_FREQ_WIDTH = 12;
/** An unaligned load of 64 bits always holds this many whole ones. */
const LOAD_BITS = 56;

/** A cursor over one term's blocks. DOCS_AT bytes after its start lie the block's documents, and
 * SUMS_AT bytes after it the sum of the frequencies before each, of which the first stays 0. */
@unmanaged
class Term {
  // The caller sets these seven.
  skips: usize;
  blocks: i32;
  lastBlockSize: i32;
  /** Where the term's postings and positions would begin, if all of them had been copied. */
  postings: usize;
  positions: usize;
  /** The last document before the first block. */
  previous: i32;
  /** The term's place in the phrase. */
  offset: i32;

  doc: i32;
  block: i32;
  blockLast: i32;
  inBitset: bool;
  /** Where the bit of document 0 would stand. */
  bits: usize;
  /** The current document's index in its block. In a bitset, that of the first from `rankedTo`. */
  index: i32;
  rankedTo: i32;
  freqs: usize;
  freqWidth: i32;
  summedDocs: i32;
  /** The packed gaps between the block's positions. */
  gaps: usize;
  gapWidth: i32;
}

function bitsAt(start: usize, bit: i32): u64 {
  return load<u64>(start + (bit >>> 3)) >> (bit & 7);
}

function lowBits(count: i32): u64 {
  return (u64(1) << count) - 1;
}

function enter(term: Term, block: i32): void {
  const entry = term.skips + block * SKIP_ENTRY_BYTES;
  let doc = block === 0 ? term.previous : load<i32>(entry - SKIP_ENTRY_BYTES);
  let at = term.postings + load<i32>(entry, 4);
  for (let impacts = i32(load<u8>(at++)); impacts > 0; impacts--) {
    while (load<u8>(at++) > 127);
    at++;
  }
  const width = i32(load<u8>(at++));
  term.block = block;
  term.blockLast = load<i32>(entry);
  term.index = 0;
  term.summedDocs = 0;
  term.inBitset = width === BITSET_BLOCK;
  if (width === BITSET_BLOCK) {
    term.rankedTo = doc + 1;
    term.bits = at - 4 * ((doc + 1) >>> 5);
    at = term.bits + 4 * (term.blockLast >>> 5) + 4;
  } else {
    const size = block + 1 === term.blocks ? term.lastBlockSize : BLOCK_DOCS;
    const docs = changetype<usize>(term) + DOCS_AT;
    const mask = lowBits(width);
    // Two at a time, which may decode one too many.
    if (2 * width > LOAD_BITS) unreachable();
    for (let i = 0, bit = 0; i < size; i += 2, bit += 2 * width) {
      const word = bitsAt(at, bit);
      doc += 1 + i32(word & mask);
      store<i32>(docs + 4 * i, doc);
      doc += 1 + i32((word >> width) & mask);
      store<i32>(docs + 4 * i, doc, 4);
    }
    if (load<i32>(docs + 4 * size - 4) !== term.blockLast) unreachable();
    at += (size * width + 7) >>> 3;
  }
  term.freqWidth = load<u8>(at);
  term.freqs = at + 1;
  at = term.positions + load<i32>(entry, 8);
  term.gapWidth = load<u8>(at);
  term.gaps = at + 1;
  if (term.freqWidth > MAX_FREQ_WIDTH) unreachable();
}

function advance(term: Term, target: i32): i32 {
  if (target > term.blockLast) {
    let block = term.block + 1;
    while (block < term.blocks && load<i32>(term.skips + block * SKIP_ENTRY_BYTES) < target)
      block++;
    if (block >= term.blocks) return NO_MORE_DOCS;
    enter(term, block);
  }
  let doc = target;
  if (term.inBitset) {
    while (bitsAt(term.bits, doc) === 0) doc += LOAD_BITS;
    doc += i32(ctz(bitsAt(term.bits, doc)));
  } else {
    const docs = changetype<usize>(term) + DOCS_AT;
    const wanted = i32x4.splat(target);
    let index = term.index;
    for (let found = 0; found === 0; ) {
      found = i32x4.bitmask(i32x4.ge_s(v128.load(docs + 4 * index), wanted));
      index += ctz(found | 16);
    }
    term.index = index;
    doc = load<i32>(docs + 4 * index);
  }
  term.doc = doc;
  return doc;
}

/** Adds up the block's frequencies as far as its document number `index`, four at a time. */
function sumFreqs(term: Term, index: i32): void {
  const width = term.freqWidth;
  const mask = lowBits(width);
  const sums = changetype<usize>(term) + SUMS_AT;
  let i = term.summedDocs;
  let sum = load<i32>(sums + 4 * i);
  // Going a little further mostly saves the next call.
  for (const end = min(BLOCK_DOCS, index + SUMMED_AHEAD); i < end; i += 4) {
    let word = bitsAt(term.freqs, i * width);
    const at = sums + 4 * i;
    sum += i32(word & mask) + 1;
    store<i32>(at, sum, 4);
    word >>= width;
    sum += i32(word & mask) + 1;
    store<i32>(at, sum, 8);
    word >>= width;
    sum += i32(word & mask) + 1;
    store<i32>(at, sum, 12);
    word >>= width;
    sum += i32(word & mask) + 1;
    store<i32>(at, sum, 16);
  }
  term.summedDocs = i;
}

/**
 * The address of the number of positions before the current document's. That after them follows.
 */
function findPositions(term: Term): usize {
  let index = term.index;
  if (term.inBitset) {
    const doc = term.doc;
    let bit = term.rankedTo;
    do {
      index += i32(popcnt(bitsAt(term.bits, bit) & lowBits(min(LOAD_BITS, doc - bit))));
      bit += LOAD_BITS;
    } while (bit < doc);
    term.index = index + 1;
    term.rankedTo = doc + 1;
  }
  if (index >= term.summedDocs) {
    if (index >= BLOCK_DOCS) unreachable();
    sumFreqs(term, index);
  }
  return changetype<usize>(term) + SUMS_AT + 4 * index;
}

/** Writes the places at which the phrase would start by this term, and returns their number. */
function listStarts(term: Term, starts: usize): i32 {
  const sums = findPositions(term);
  const freq = load<i32>(sums, 4) - load<i32>(sums);
  const gaps = term.gaps;
  const width = term.gapWidth;
  const mask = lowBits(width);
  for (let i = 0, bit = load<i32>(sums) * width, start = -term.offset; i < freq; i++) {
    start += i32(bitsAt(gaps, bit) & mask);
    store<i32>(starts + 4 * i, start);
    bit += width;
  }
  return freq;
}

/** Keeps those of the `count` starts that fit this term too. */
function narrow(term: Term, starts: usize, count: i32): i32 {
  const sums = findPositions(term);
  const gaps = term.gaps;
  const width = term.gapWidth;
  const mask = lowBits(width);
  let left = load<i32>(sums, 4) - load<i32>(sums);
  let bit = load<i32>(sums) * width;
  let own = i32(bitsAt(gaps, bit) & mask) - term.offset;
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const start = load<i32>(starts + 4 * i);
    while (own < start) {
      if (--left === 0) return kept;
      bit += width;
      own += i32(bitsAt(gaps, bit) & mask);
    }
    store<i32>(starts + 4 * kept, start);
    kept += i32(own === start);
  }
  return kept;
}

/**
 * Writes each match from `from` up to `to` to `out`, as its document and its frequency, and returns
 * how many there are. The `count` terms begin at `terms`, the rarest first. `starts` has room for
 * 2^MAX_FREQ_WIDTH numbers.
 */
export function match(
  terms: usize,
  count: i32,
  from: i32,
  to: i32,
  starts: usize,
  out: usize,
): i32 {
  const end = terms + count * TERM_BYTES;
  for (let at = terms; at < end; at += TERM_BYTES) {
    const term = changetype<Term>(at);
    term.doc = -1;
    term.block = -1;
    term.blockLast = -1;
  }
  const lead = changetype<Term>(terms);
  let found = 0;
  for (let target = from; target < to; ) {
    const doc = advance(lead, target);
    if (doc < target) unreachable();
    if (doc >= to) break;
    target = doc;
    for (let at = terms + TERM_BYTES; at < end && target === doc; at += TERM_BYTES) {
      const term = changetype<Term>(at);
      target = term.doc < doc ? advance(term, doc) : term.doc;
    }
    if (target > doc) continue;
    let freq = listStarts(lead, starts);
    for (let at = terms + TERM_BYTES; at < end && freq > 0; at += TERM_BYTES)
      freq = narrow(changetype<Term>(at), starts, freq);
    store<i32>(out + 8 * found, doc);
    store<i32>(out + 8 * found, freq, 4);
    found += i32(freq > 0);
    target = doc + 1;
  }
  return found;
}
