// The postings of one term, in blocks of 128 documents. A term with one document has none: its
// entry in the dictionary names the document. A long list in a large segment is laid out in runs of
// these blocks instead (runs.ts).
//
//   with more than one block:
//     skip table   for each block: u32 last document, u32 start in the postings, u32 start in the
//                  positions
//     impacts      of the whole term (impacts.ts; text fields only)
//   each block:
//     impacts      of the block (text fields with more than one block only)
//     documents    u8 width, then packed gaps: document - previous document - 1, where the first
//                  counts from -1; or u8 255, then a bitset: the u32 words from that of the block's
//                  first possible document to that of its last
//     frequencies  u8 width, then packed frequency - 1 (text fields only)
//
// Positions are kept apart, so that only phrases read them. Each block has a u8 width, then for
// each of its documents the packed gaps between positions, where the first counts from 0.
//
// Attachments (offsets and payloads) follow the positions, as a sized entry for each document.

import { ByteWriter, grow } from "../bytes.js";
import { pack, packedBytes, widthFor, writePacked } from "../packed.js";
import { ImpactsWriter } from "./impacts.js";

export const BLOCK_DOCS = 128;
export const SKIP_ENTRY_BYTES = 12;
export const BITSET_BLOCK = 255;

/** One term's postings, decoded. A writer reuses one buffer for all terms of a field. */
export class PostingsBuffer {
  count = 0;
  docs = new Int32Array(16);
  freqs = new Int32Array(16);
  /** Each document's positions in turn, ascending within a document. */
  positions = new Int32Array(16);
  positionCount = 0;
  /** If set, `positions` holds gaps as they are stored, which is all that a merge needs. */
  positionsAreGaps = false;
  /** Each document's attachment in turn, as stored. */
  readonly attachments = new ByteWriter();

  /**
   * How many of the first documents have been written already. They stay, without their positions,
   * because the next block counts from them.
   */
  written = 0;

  clear(): void {
    this.count = 0;
    this.written = 0;
    this.positionCount = 0;
    this.attachments.length = 0;
  }

  /** Drops the first `docs` documents but for one block, and their `positions` positions. */
  dropWritten(docs: number, positions: number): void {
    this.docs.copyWithin(0, docs - BLOCK_DOCS, this.count);
    this.freqs.copyWithin(0, docs - BLOCK_DOCS, this.count);
    this.positions.copyWithin(0, positions, this.positionCount);
    this.count -= docs - BLOCK_DOCS;
    this.positionCount -= positions;
    this.written = BLOCK_DOCS;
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

let gaps = new Int32Array(1024);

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
  // A bitset can be searched without being decoded, so it may be somewhat larger than the gaps.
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
  if (postings.positionsAreGaps) {
    for (let i = from; i < to; i++) at += freqs[i];
    writePacked(out, positions, at - first, first);
    return at;
  }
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

/** Encodes the postings of one field's terms, a term at a time. */
export class PostingsWriter {
  /** The norm of each document of the current term, after `begin`. */
  norms = new Int32Array(16);
  /** How many of the buffer's positions have been written since `begin`. */
  nextPosition = 0;
  private readonly impacts = new ImpactsWriter();

  /** `fieldNorms` has one for each document of the segment. Without it, every norm is 1. */
  constructor(
    readonly hasFreqs: boolean,
    private readonly hasPositions: boolean,
    private readonly fieldNorms: Uint8Array | undefined,
  ) {}

  /** Starts on a term. Looks up its documents' norms once, since they lie far apart in memory. */
  begin({ count, docs }: PostingsBuffer): void {
    this.nextPosition = 0;
    if (!this.hasFreqs) return;
    if (count > this.norms.length) this.norms = grow(this.norms, count);
    const { norms, fieldNorms } = this;
    if (!fieldNorms) norms.fill(1, 0, count);
    else for (let i = 0; i < count; i++) norms[i] = fieldNorms[docs[i]];
  }

  /** Appends all of the term that was given to `begin`. */
  write(term: PostingsBuffer, out: ByteWriter, positionsOut: ByteWriter): void {
    const { count, docs, freqs } = term;
    if (count <= BLOCK_DOCS) {
      this.writeBlock(term, 0, out, positionsOut);
      return;
    }
    const start = out.length;
    const positionsStart = positionsOut.length;
    const tableBytes = Math.ceil(count / BLOCK_DOCS) * SKIP_ENTRY_BYTES;
    out.reserve(tableBytes);
    out.length += tableBytes;
    if (this.hasFreqs) this.impacts.addAll(freqs, this.norms, 0, count).flushTo(out);
    for (let from = 0, entry = start; from < count; from += BLOCK_DOCS, entry += SKIP_ENTRY_BYTES) {
      out.view.setInt32(entry, docs[Math.min(count, from + BLOCK_DOCS) - 1], true);
      out.view.setInt32(entry + 4, out.length - start, true);
      out.view.setInt32(entry + 8, positionsOut.length - positionsStart, true);
      this.writeBlock(term, from, out, positionsOut);
    }
  }

  /** Appends the term's next block, which begins at its posting number `from`. */
  writeBlock(
    term: PostingsBuffer,
    from: number,
    out: ByteWriter,
    positionsOut: ByteWriter,
    widerImpacts?: ImpactsWriter,
  ): void {
    const { count, docs, freqs } = term;
    const to = Math.min(count, from + BLOCK_DOCS);
    const hasSkips = count > BLOCK_DOCS;
    if (hasSkips && this.hasFreqs)
      this.impacts.addAll(freqs, this.norms, from, to).flushTo(out, widerImpacts);
    if (count > 1) writeDocs(out, docs, from, to, hasSkips);
    if (count > 1 && this.hasFreqs) {
      for (let i = from; i < to; i++) gaps[i - from] = freqs[i] - 1;
      writePacked(out, gaps, to - from);
    }
    if (this.hasPositions)
      this.nextPosition = writePositions(positionsOut, term, from, to, this.nextPosition);
  }
}
