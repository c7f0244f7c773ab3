// The postings of one term, in blocks of 128 documents. A term with one document keeps it in the dictionary.
//
//   with more than one block:
//     skip table   for each block: u32 last document, u32 start in the postings, u32 start in the positions
//     impacts      of the whole term (text fields only)
//   each block:
//     impacts      of the block (text fields with more than one block only)
//     documents    u8 width, then packed gaps: document - previous document - 1 (the first counts from -1); or
//                  u8 255, then a bitset: the u32 words from that of the block's first possible document to its last
//     frequencies  u8 width, then packed frequency - 1 (text fields only)
//
//   impacts        u8 count, then pairs of varint frequency and u8 norm. No document has both a higher frequency and
//                  a lower norm than all of them, so they bound the score whatever the collection's statistics.
//
// Positions are kept apart, so that only phrases read them. For each block: u8 width, then for each of its documents
// the packed gaps between positions (the first counts from 0).
//
// Attachments (offsets and payloads) follow the positions: for each document, a varint length and that many bytes.

import { ByteWriter, grow } from "../bytes.js";
import { pack, packedBytes, widthFor, writePacked } from "../packed.js";

export const BLOCK_DOCS = 128;
export const SKIP_ENTRY_BYTES = 12;
export const BITSET_BLOCK = 255;

/** One term's postings, decoded. It is filled and emptied for term after term. */
export class PostingsBuffer {
  count = 0;
  docs = new Int32Array(16);
  freqs = new Int32Array(16);
  /** Each document's positions in turn, ascending within a document. */
  positions = new Int32Array(16);
  positionCount = 0;
  /** Each document's attachment in turn, as stored. */
  readonly attachments = new ByteWriter();

  clear(): void {
    this.count = 0;
    this.positionCount = 0;
    this.attachments.length = 0;
  }

  reserve(docs: number, positions: number): void {
    if (this.count + docs > this.docs.length) {
      this.docs = grow(this.docs, this.count + docs);
      this.freqs = grow(this.freqs, this.count + docs);
    }
    if (this.positionCount + positions > this.positions.length) {
      this.positions = grow(this.positions, this.positionCount + positions);
    }
  }
}

/** Frequencies from here up share one impact, which keeps the table small and the bound valid. */
const TOP_FREQ = 63;
const lowestNorms = new Int32Array(TOP_FREQ + 1);
let gaps = new Int32Array(1024);

function writeImpacts(
  out: ByteWriter,
  postings: PostingsBuffer,
  from: number,
  to: number,
  norms: Uint8Array,
): void {
  const { docs, freqs } = postings;
  let maxFreq = 0;
  lowestNorms.fill(256);
  for (let i = from; i < to; i++) {
    const freq = freqs[i];
    const slot = Math.min(freq, TOP_FREQ);
    const norm = norms[docs[i]];
    if (norm < lowestNorms[slot]) lowestNorms[slot] = norm;
    if (freq > maxFreq) maxFreq = freq;
  }
  const countAt = out.length;
  out.u8(0);
  for (let slot = Math.min(maxFreq, TOP_FREQ), best = 256; slot > 0; slot--) {
    if (lowestNorms[slot] >= best) continue;
    best = lowestNorms[slot];
    out.varint(slot === TOP_FREQ ? maxFreq : slot);
    out.u8(best);
    out.bytes[countAt]++;
  }
}

function writeDocs(
  out: ByteWriter,
  docs: Int32Array,
  from: number,
  to: number,
  mayBeBitset: boolean,
): void {
  let previous = from === 0 ? -1 : docs[from - 1];
  const firstWord = (previous + 1) >>> 5;
  let any = 0;
  for (let i = from; i < to; i++) {
    const gap = docs[i] - previous - 1;
    gaps[i - from] = gap;
    any |= gap;
    previous = docs[i];
  }
  const width = widthFor(any);
  const bitsetBytes = 4 * ((previous >>> 5) - firstWord + 1);
  // A bitset is searched without being decoded, which is worth some room.
  if (mayBeBitset && bitsetBytes <= 1.5 * packedBytes(to - from, width) + 24) {
    out.u8(BITSET_BLOCK);
    out.reserve(bitsetBytes);
    const { bytes } = out;
    const base = out.length - 4 * firstWord;
    bytes.fill(0, out.length, out.length + bitsetBytes);
    for (let i = from; i < to; i++) bytes[base + (docs[i] >>> 3)] |= 1 << (docs[i] & 7);
    out.length += bitsetBytes;
  } else {
    out.u8(width);
    pack(out, gaps, to - from, width);
  }
}

/** Returns the index of the first position after these documents. */
function writePositions(
  out: ByteWriter,
  postings: PostingsBuffer,
  from: number,
  to: number,
  first: number,
): number {
  const { freqs, positions } = postings;
  let at = first;
  for (let i = from; i < to; i++) {
    const end = at + freqs[i];
    if (end - first > gaps.length) gaps = grow(gaps, end - first);
    for (let previous = 0; at < end; at++) {
      gaps[at - first] = positions[at] - previous;
      previous = positions[at];
    }
  }
  writePacked(out, gaps, at - first);
  return at;
}

/** Appends one term's postings and positions. `norms` is given for text fields, which alone have frequencies. */
export function writePostings(
  postings: PostingsBuffer,
  norms: Uint8Array | undefined,
  out: ByteWriter,
  positionsOut: ByteWriter,
): void {
  const { count, docs, freqs } = postings;
  const start = out.length;
  const positionsStart = positionsOut.length;
  const hasSkips = count > BLOCK_DOCS;
  if (hasSkips) {
    const tableBytes = Math.ceil(count / BLOCK_DOCS) * SKIP_ENTRY_BYTES;
    out.reserve(tableBytes);
    out.length += tableBytes;
    if (norms) writeImpacts(out, postings, 0, count, norms);
  }
  for (
    let from = 0, entry = start, position = 0;
    from < count;
    from += BLOCK_DOCS, entry += SKIP_ENTRY_BYTES
  ) {
    const to = Math.min(count, from + BLOCK_DOCS);
    if (hasSkips) {
      out.view.setInt32(entry, docs[to - 1], true);
      out.view.setInt32(entry + 4, out.length - start, true);
      out.view.setInt32(entry + 8, positionsOut.length - positionsStart, true);
      if (norms) writeImpacts(out, postings, from, to, norms);
    }
    if (count > 1) writeDocs(out, docs, from, to, hasSkips);
    if (!norms) continue;
    if (count > 1) {
      for (let i = from; i < to; i++) gaps[i - from] = freqs[i] - 1;
      writePacked(out, gaps, to - from);
    }
    position = writePositions(positionsOut, postings, from, to, position);
  }
}
