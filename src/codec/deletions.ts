// A deletions file: the set of all deleted documents of one segment, as of one deletion generation.
// If later puts took the ids of any of them, the set of those follows: they can never be undeleted.
// Each set is:
//
//   string  the id of the segment's file
//   varint  maxDoc, varint count
//   u8      0: count varints follow, each the gap since the document before, less one (the first
//           counts from -1)
//           1: ceil(maxDoc / 32) u32 words follow, bit d % 32 of word d / 32 set when document d is
//           deleted

import { BitSet } from "./bit-set.js";
import { ByteReader, ByteWriter, viewOf } from "./bytes.js";

function encodeDeletions(segmentId: string, deleted: BitSet): Uint8Array {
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

/** What the manifest states. */
interface Expected {
  readonly segmentId: string;
  readonly maxDoc: number;
  readonly count: number;
}

/** The deleted documents of a segment, and those among them that later puts have replaced. */
export class DeletedDocs {
  constructor(
    readonly all: BitSet,
    readonly replaced: BitSet,
  ) {}

  static none(maxDoc: number): DeletedDocs {
    return new DeletedDocs(new BitSet(maxDoc), new BitSet(maxDoc));
  }

  /** Refuses a file that disagrees with the manifest in any way. */
  static decode(bytes: Uint8Array, expected: Expected): DeletedDocs {
    const input = new ByteReader(bytes);
    const all = readSet(input, expected);
    const replaced =
      input.remaining > 0
        ? readSet(input, { ...expected, count: undefined })
        : new BitSet(all.size);
    if (replaced.clone().andNot(all).count() > 0)
      throw new RangeError("a replaced document is not deleted");
    return new DeletedDocs(all, replaced);
  }

  get byteLength(): number {
    return this.all.byteLength + this.replaced.byteLength;
  }

  /** The parts of the file, in order. */
  encode(segmentId: string): Uint8Array[] {
    const sets = this.replaced.count() > 0 ? [this.all, this.replaced] : [this.all];
    return sets.map((set) => encodeDeletions(segmentId, set));
  }

  equals(other: DeletedDocs): boolean {
    const same = (a: BitSet, b: BitSet) => a.words.every((word, i) => word === b.words[i]);
    return same(this.all, other.all) && same(this.replaced, other.replaced);
  }
}

function readSet(
  input: ByteReader,
  given: Omit<Expected, "count"> & { count: number | undefined },
): BitSet {
  const header = { segmentId: input.string(), maxDoc: input.varint(), count: input.varint() };
  const expected = { ...given, count: given.count ?? header.count };
  const [stated, wanted] = [header, expected].map(
    ({ segmentId, maxDoc, count }) => `${segmentId} with maxDoc ${maxDoc} and ${count} deletions`,
  );
  if (stated !== wanted) throw new RangeError(`it is for segment ${stated}, expected ${wanted}`);
  const deleted = new BitSet(expected.maxDoc);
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
  if (count !== expected.count)
    throw new RangeError(`it deletes ${count} documents, expected ${expected.count}`);
  return deleted;
}
