// A deletions file: all deleted documents of one segment, as of one deletion generation.
//
//   string  the id of the segment's file
//   varint  maxDoc, varint count
//   u8      0: count varints follow, each the gap since the document before, less one (the first counts from -1)
//           1: ceil(maxDoc / 32) u32 words follow, bit d % 32 of word d / 32 set when document d is deleted

import { Bits } from "./bits.js";
import { ByteReader, ByteWriter, viewOf } from "./bytes.js";

export function encodeDeletions(segmentId: string, deleted: Bits): Uint8Array {
  const out = new ByteWriter();
  const count = deleted.count();
  const dense = count > deleted.size / 8;
  out.string(segmentId);
  out.varint(deleted.size);
  out.varint(count);
  out.u8(dense ? 1 : 0);
  if (dense) {
    out.reserve(deleted.byteLength);
    for (const word of deleted.words) {
      out.view.setInt32(out.length, word, true);
      out.length += 4;
    }
  } else {
    let previous = -1;
    for (const doc of deleted) {
      out.varint(doc - previous - 1);
      previous = doc;
    }
  }
  return out.written();
}

/** Refuses a file that disagrees with the manifest in any way. */
export function decodeDeletions(
  bytes: Uint8Array,
  expected: { segmentId: string; maxDoc: number; count: number },
): Bits {
  const input = new ByteReader(bytes);
  const stated = `${input.string()} with maxDoc ${input.varint()} and ${input.varint()} deletions`;
  const wanted = `${expected.segmentId} with maxDoc ${expected.maxDoc} and ${expected.count} deletions`;
  if (stated !== wanted) throw new RangeError(`it is for segment ${stated}, expected ${wanted}`);
  const deleted = new Bits(expected.maxDoc);
  if (input.u8() === 1) {
    const view = viewOf(input.raw(deleted.byteLength));
    for (let i = 0; i < deleted.words.length; i++) deleted.words[i] = view.getInt32(4 * i, true);
    if (deleted.size & 31 && deleted.words[deleted.words.length - 1] >>> deleted.size !== 0) {
      throw new RangeError("it deletes a document past maxDoc");
    }
  } else {
    for (let i = 0, doc = -1; i < expected.count; i++) {
      doc += input.varint() + 1;
      deleted.add(doc);
    }
  }
  const count = deleted.count();
  if (count !== expected.count) throw new RangeError(`it deletes ${count} documents, expected ${expected.count}`);
  return deleted;
}
