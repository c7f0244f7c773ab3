// A sparse index over consecutive blocks of sorted terms. Each block has a head and a tail, read separately.
//
//   varint  offset of the first block in the file, varint number of blocks
//   each    varint bytes shared with the key before, sized rest of the key, varint head length, varint tail length
//
// A block's key is the shortest prefix of its first term that sorts after every term of the block before.

import { type ByteReader, ByteWriter, compareBytes, grow } from "../bytes.js";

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

export class KeyIndexWriter {
  private readonly entries = new ByteWriter();
  private count = 0;
  private previous: Uint8Array = new Uint8Array();

  add(key: Uint8Array, headLength: number, tailLength: number): void {
    const shared = sharedPrefix(this.previous, this.previous.length, key, 0, key.length);
    this.entries.varint(shared);
    this.entries.sized(key.subarray(shared));
    this.entries.varint(headLength);
    this.entries.varint(tailLength);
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
  /** Block b's head runs from `offsets[2b]` to `offsets[2b + 1]`, and its tail on to `offsets[2b + 2]`. */
  readonly offsets: Float64Array;
  private readonly keys: Uint8Array;
  private readonly keyStarts: Int32Array;

  constructor(input: ByteReader) {
    const first = input.varint();
    this.count = input.count();
    this.offsets = new Float64Array(2 * this.count + 1);
    this.keyStarts = new Int32Array(this.count + 1);
    const { offsets, keyStarts } = this;
    const { bytes } = input;
    let keys = new Uint8Array(8 * this.count);
    let offset = first;
    offsets[0] = first;
    // A new process runs this before it is compiled, so it makes few calls.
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
      offset += input.varint();
      offsets[2 * block + 1] = offset;
      offset += input.varint();
      offsets[2 * block + 2] = offset;
    }
    this.keys = keys;
  }

  get byteLength(): number {
    return this.offsets.byteLength + this.keys.byteLength + this.keyStarts.byteLength;
  }

  /** The only block that can hold `term`, or -1 if it sorts before them all. */
  find(term: Uint8Array): number {
    return this.search(term, 0, this.count);
  }

  /** As `find`, for a term that is known not to lie before block `from`, and is likely to be near it. */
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
