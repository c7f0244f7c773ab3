// Integers are little-endian. A varint holds 7 bits a byte, lowest first, with the top bit set on
// all but the last.

import { SLACK } from "../store/frames.js";
import { decodeText, encodeText } from "./text.js";

/**
 * A view that reaches into the slack after `bytes`, so that decoders may load a whole word at the
 * very end.
 */
export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset);
}

/** Copies an array into a longer one of its kind, with room for `needed` elements. */
export function grow<T extends Uint8Array | Int32Array | Float32Array | Float64Array>(
  array: T,
  needed: number,
): T {
  const longer = new (array.constructor as new (length: number) => T)(
    Math.max(needed, Math.ceil(array.length * 1.5)),
  );
  longer.set(array);
  return longer;
}

/** Compares two runs of bytes as unsigned numbers, first byte first. */
export function compareBytes(
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
): number {
  for (let i = aStart, j = bStart; i < aEnd && j < bEnd; i++, j++) {
    if (a[i] !== b[j]) return a[i] - b[j];
  }
  return aEnd - aStart - (bEnd - bStart);
}

export function compareKeys(a: Uint8Array, b: Uint8Array): number {
  return compareBytes(a, 0, a.length, b, 0, b.length);
}

/**
 * A growing buffer. Hot encoders call `reserve`, then write to `bytes` or `view` and move `length`
 * themselves.
 */
export class ByteWriter {
  bytes: Uint8Array;
  view: DataView;
  length = 0;

  constructor(capacity = 56) {
    this.bytes = new Uint8Array(capacity + SLACK);
    this.view = viewOf(this.bytes);
  }

  reserve(count: number): void {
    if (this.length + count + SLACK <= this.bytes.length) return;
    this.bytes = grow(this.bytes, this.length + count + SLACK);
    this.view = viewOf(this.bytes);
  }

  u8(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  f64(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.length, value, true);
    this.length += 8;
  }

  /** Takes any whole number from 0 to 2^53 - 1. */
  varint(value: number): void {
    this.reserve(8);
    let rest = value;
    for (; rest > 0x7fffffff; rest = Math.floor(rest / 128))
      this.bytes[this.length++] = (rest % 128) | 128;
    for (; rest > 127; rest >>>= 7) this.bytes[this.length++] = rest | 128;
    this.bytes[this.length++] = rest;
  }

  raw(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    if (end - start > 48) this.bytes.set(source.subarray(start, end), this.length);
    else for (let i = start, to = this.length; i < end; i++) this.bytes[to++] = source[i];
    this.length += end - start;
  }

  /** A varint length, then the bytes. */
  sized(source: Uint8Array): void {
    this.varint(source.length);
    this.raw(source);
  }

  string(text: string): void {
    this.sized(encodeText(text));
  }

  /** What has been written, valid until the next write. */
  written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }
}

/** Reads what a ByteWriter wrote, and throws rather than pass the end. */
export class ByteReader {
  constructor(
    readonly bytes: Uint8Array,
    public position = 0,
  ) {}

  get remaining(): number {
    return this.bytes.length - this.position;
  }

  /** Moves past `count` bytes, and returns where they began. */
  skip(count: number): number {
    if (!(count >= 0 && count <= this.bytes.length - this.position))
      throw new RangeError("a structure runs past its end");
    this.position += count;
    return this.position - count;
  }

  u8(): number {
    return this.bytes[this.skip(1)];
  }

  f64(): number {
    return viewOf(this.bytes).getFloat64(this.skip(8), true);
  }

  varint(): number {
    let byte = this.bytes[this.position++];
    if (byte < 128) return byte;
    let value = byte & 127;
    for (let scale = 128; scale < 2 ** 56 && this.position < this.bytes.length; scale *= 128) {
      byte = this.bytes[this.position++];
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new RangeError("a number runs past its end");
  }

  /** The number of entries that follow, each at least a byte long: safe to allocate for. */
  count(): number {
    const count = this.varint();
    if (count > this.remaining)
      throw new RangeError(`${count} entries cannot fit in ${this.remaining} bytes`);
    return count;
  }

  raw(length: number): Uint8Array {
    return this.bytes.subarray(this.skip(length), this.position);
  }

  sized(): Uint8Array {
    return this.raw(this.varint());
  }

  string(): string {
    return decodeText(this.sized());
  }
}
