// Reads all of a term's postings (writer.ts) at once, for a merge. That is far faster than stepping
// through them with a cursor.

import { packedBytes, unpack } from "../packed.js";
import type { PostingsCursor, TermPostings } from "./cursor.js";
import type { PostingsBuffer } from "./writer.js";

/**
 * Appends a term's documents, each raised by `shift`, with their frequencies and positions if it
 * has them. Positions are appended as gaps.
 */
export function appendPostings(
  into: PostingsBuffer,
  term: TermPostings,
  cursor: PostingsCursor,
  shift: number,
): void {
  const view = term.positions;
  into.reserve(term.docFreq, view ? term.totalFreq : 0);
  into.positionsAreGaps = true;
  cursor.reset(term);
  const { docs, freqs } = into;
  let left = term.totalFreq;
  for (let block = 0, at = term.positionsStart; block < cursor.blockCount; block++) {
    cursor.decodeBlock(block);
    const first = into.count;
    const size = cursor.blockSize;
    const decoded = cursor.docs;
    for (let i = 0; i < size; i++) docs[first + i] = decoded[i] + shift;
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
    const width = at < end ? view.getUint8(at) : 0;
    const next = at + 1 + packedBytes(count, width);
    if (left < 0 || next > end) throw term.source.damaged("a term has impossible positions");
    unpack(view, at + 1, width, count, into.positions, into.positionCount);
    into.positionCount += count;
    at = next;
  }
}
