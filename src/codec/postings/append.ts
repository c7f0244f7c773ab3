// Reads what writer.ts describes, all of a term at once: far faster than a cursor's steps, for a merge that wants it all.

import { maskFor, packedBytes } from "../packed.js";
import type { PostingsCursor, TermPostings } from "./cursor.js";
import type { PostingsBuffer } from "./writer.js";

/** Appends the positions of the documents from `first` on. Returns where the next block's begin. */
function appendPositions(
  into: PostingsBuffer,
  first: number,
  count: number,
  view: DataView,
  start: number,
): number {
  const { freqs, positions } = into;
  const width = view.getUint8(start);
  const mask = maskFor(width);
  let to = into.positionCount;
  for (let i = first, bit = 0; i < into.count; i++) {
    for (let position = 0, end = to + freqs[i]; to < end; to++, bit += width) {
      position += (view.getInt32(start + 1 + (bit >>> 3), true) >>> (bit & 7)) & mask;
      positions[to] = position;
    }
  }
  into.positionCount = to;
  return start + 1 + packedBytes(count, width);
}

/** Appends a term's documents, with their frequencies and positions if it has them. */
export function appendPostings(
  into: PostingsBuffer,
  term: TermPostings,
  cursor: PostingsCursor,
): void {
  into.reserve(term.docFreq, term.positions ? term.totalFreq : 0);
  cursor.reset(term);
  const { docs, freqs } = into;
  const view = term.positions;
  let left = term.totalFreq;
  for (let block = 0, at = term.positionsStart; block < cursor.blockCount; block++) {
    cursor.decodeBlock(block);
    const first = into.count;
    const size = cursor.blockSize;
    const decoded = cursor.docs;
    for (let i = 0; i < size; i++) docs[first + i] = decoded[i];
    into.count += size;
    if (!term.hasFreqs) continue;
    let count = 0;
    for (let i = 0; i < size; i++) {
      freqs[first + i] = cursor.freqAt(i);
      count += freqs[first + i];
    }
    if (!view) continue;
    left -= count;
    const end = term.attachmentsStart;
    if (left < 0 || at >= end || at + 1 + packedBytes(count, view.getUint8(at)) > end) {
      throw term.source.damaged("a term has impossible positions");
    }
    at = appendPositions(into, first, count, view, at);
  }
}
