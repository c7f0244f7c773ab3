import { PostingsCursor } from "../codec/postings/cursor.js";
import type { Leaf } from "../segment/leaf.js";
import type { Io } from "../store/io.js";
import { crc32 } from "../util/platform.js";

function mix(term: number, position: number): number {
  const mixed = Math.imul(term ^ Math.imul(position + 1, 0x9e3779b1), 0x85ebca6b);
  return Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35);
}

/**
 * For each document, a hash of its terms and their positions in some fields. It stands in for text
 * that is not stored. It reads all the postings of those fields.
 */
export async function textDigests(
  leaf: Leaf,
  fields: readonly string[],
  io: Io,
): Promise<Int32Array> {
  const digests = new Int32Array(leaf.maxDoc);
  const cursor = new PostingsCursor();
  for (const [seed, field] of fields.entries()) {
    for await (const page of leaf.terms(field)?.scan(io) ?? []) {
      while (page.next()) {
        const term = crc32(page.term.subarray(0, page.termLength), seed + 1);
        cursor.reset(page);
        for (let doc = cursor.advance(0); doc < leaf.maxDoc; doc = cursor.advance(doc + 1)) {
          const count = page.positions ? cursor.readPositions() : 0;
          digests[doc] += mix(term, -1 - cursor.freq());
          for (let i = 0; i < count; i++) digests[doc] += mix(term, cursor.positions[i]);
        }
      }
    }
  }
  return digests;
}
