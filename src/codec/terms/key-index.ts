// A sparse index over consecutive blocks of sorted terms. Each block has a head and a tail, which
// are read separately.
//
//   varint  offset of the first block in the file, varint number of blocks
//   each    varint bytes shared with the key before, sized rest of the key, varint head length,
//           varint tail length
//
// A block's key is the shortest prefix of its first term that sorts after every term of the block
// before. In the groups of a large segment's index, the head length is doubled. If 1 is added to
// it, the block is a long list (postings/runs.ts): its key is its whole term, and the varint
// lengths of its norms and its term block follow the tail length. The rest of its head is its body.

import { type ByteReader, ByteWriter, compareBytes, grow } from "../bytes.js";
import { thresholds } from "../thresholds.js";

export function sharedPrefix(
  a: Uint8Array,
  aLength: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
): number {
  const most = Math.min(aLength, bEnd - bStart);
  let shared = 0;
  while (shared < most && a[shared] === b[bStart + shared]) shared++;
  return shared;
}

/** How the head of a long list's page divides. The term block is followed by the run directory. */
export interface LongHead {
  readonly normsLength: number;
  readonly blockLength: number;
}

export class KeyIndexWriter {
  private readonly entries = new ByteWriter();
  count = 0;
  private previous: Uint8Array = new Uint8Array();

  constructor(private readonly isGroup = false) {}

  get byteLength(): number {
    return this.entries.length;
  }

  add(key: Uint8Array, headLength: number, tailLength: number, long?: LongHead): void {
    const shared = sharedPrefix(this.previous, this.previous.length, key, 0, key.length);
    this.entries.varint(shared);
    this.entries.sized(key.subarray(shared));
    this.entries.varint(this.isGroup ? 2 * headLength + (long ? 1 : 0) : headLength);
    this.entries.varint(tailLength);
    if (long) {
      this.entries.varint(long.normsLength);
      this.entries.varint(long.blockLength);
    }
    this.previous = key;
    this.count++;
  }

  writeTo(out: ByteWriter, firstOffset: number): void {
    out.varint(firstOffset);
    out.varint(this.count);
    out.raw(this.entries.written());
  }
}

export class KeyIndex {
  readonly count: number;
  /**
   * Block b's head runs from `offsets[2b]` to `offsets[2b + 1]`, and its tail on to
   * `offsets[2b + 2]`.
   */
  readonly offsets: Float64Array;
  /** The blocks that are long lists. */
  readonly long = new Map<number, LongHead>();
  private readonly keys: Uint8Array;
  private readonly keyStarts: Int32Array;

  constructor(input: ByteReader, isGroup = false) {
    const first = input.varint();
    this.count = input.count();
    this.offsets = new Float64Array(2 * this.count + 1);
    this.keyStarts = new Int32Array(this.count + 1);
    const { offsets, keyStarts } = this;
    const { bytes } = input;
    let keys = new Uint8Array(8 * this.count);
    let offset = first;
    offsets[0] = first;
    // A cold search runs this loop before the engine has compiled it, so it avoids calls.
    for (let block = 0, previous = 0, end = 0; block < this.count; block++) {
      const shared = input.varint();
      const rest = input.varint();
      if (shared > end - previous)
        throw new RangeError("a key shares more bytes than the one before has");
      let at = input.skip(rest);
      if (end + shared + rest > keys.length) keys = grow(keys, end + shared + rest);
      keys.copyWithin(end, previous, previous + shared);
      previous = end;
      for (end += shared; at < input.position; ) keys[end++] = bytes[at++];
      keyStarts[block + 1] = end;
      const head = input.varint();
      offset += isGroup ? Math.floor(head / 2) : head;
      offsets[2 * block + 1] = offset;
      offset += input.varint();
      offsets[2 * block + 2] = offset;
      if (!isGroup || head % 2 === 0) continue;
      const long = { normsLength: input.varint(), blockLength: input.varint() };
      if (!(long.blockLength > 0 && long.normsLength + long.blockLength < (head - 1) / 2))
        throw new RangeError("the parts of a long list are longer than its page");
      this.long.set(block, long);
    }
    this.keys = keys;
  }

  get byteLength(): number {
    return this.offsets.byteLength + this.keys.byteLength + this.keyStarts.byteLength;
  }

  keyOf(block: number): Uint8Array {
    return this.keys.subarray(this.keyStarts[block], this.keyStarts[block + 1]);
  }

  /** The only block that can hold `term`, or -1 if it sorts before them all. */
  find(term: Uint8Array): number {
    return this.search(term, 0, this.count);
  }

  /**
   * As `find`, for a term that is known not to lie before block `from`, and is likely to be near
   * it.
   */
  findFrom(term: Uint8Array, from: number): number {
    const { keys, keyStarts, count } = this;
    let low = from + 1;
    let high = low;
    for (let step = 1; high < count; low = high + 1, high += step, step *= 2) {
      if (compareBytes(keys, keyStarts[high], keyStarts[high + 1], term, 0, term.length) > 0) break;
    }
    return this.search(term, low, Math.min(high, count));
  }

  private search(term: Uint8Array, from: number, to: number): number {
    const { keys, keyStarts } = this;
    let low = from;
    let high = to;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (compareBytes(keys, keyStarts[middle], keyStarts[middle + 1], term, 0, term.length) <= 0)
        low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }
}

/**
 * Writes an index of one level, or, given the segment's warm area, of two. The lower level is cut
 * into groups, each a key index of its own, which go into the warm area. The upper level is a key
 * index of those groups, with offsets that count from the start of the warm area.
 */
export class TermIndexWriter {
  private readonly upper = new KeyIndexWriter();
  /** The groups so far, with the length of the blocks that each describes. */
  private readonly groups: { key: Uint8Array; index: KeyIndexWriter; length: number }[] = [];

  constructor(private readonly warm: ByteWriter | undefined) {}

  add(key: Uint8Array, headLength: number, tailLength: number, long?: LongHead): void {
    if (!this.warm) {
      this.upper.add(key, headLength, tailLength);
      return;
    }
    let group = this.groups.at(-1);
    if (!group || group.index.byteLength >= thresholds.indexGroupBytes) {
      group = { key, index: new KeyIndexWriter(true), length: 0 };
      this.groups.push(group);
    }
    group.index.add(key, headLength, tailLength, long);
    group.length += headLength + tailLength;
  }

  /** `firstOffset` is where the first block lies in the file. */
  writeTo(entry: ByteWriter, firstOffset: number): void {
    const { warm, upper } = this;
    if (!warm) {
      upper.writeTo(entry, firstOffset);
      return;
    }
    const warmOffset = warm.length;
    let offset = firstOffset;
    for (const { key, index, length } of this.groups) {
      const before = warm.length;
      index.writeTo(warm, offset);
      upper.add(key, warm.length - before, 0);
      offset += length;
    }
    upper.writeTo(entry, warmOffset);
  }
}
