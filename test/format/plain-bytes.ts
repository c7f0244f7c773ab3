// The notation of docs/format.md.

import assert from "node:assert/strict";

export const times = (length, make) => Array.from({ length }, (_, i) => make(i));
export const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

export function crc32(bytes, seed = 0) {
  let crc = ~seed;
  for (let i = 0; i < bytes.length; i++) {
    crc ^= bytes[i];
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

export function wtf8(bytes) {
  const surrogate = (run) =>
    String.fromCharCode(0xd000 + ((run.charCodeAt(1) & 63) << 6) + (run.charCodeAt(2) & 63));
  const runs = bytes.toString("latin1").split(/(\xed[\xa0-\xbf].)/s);
  return runs.map((run, i) => (i % 2 ? surrogate(run) : `${Buffer.from(run, "latin1")}`)).join("");
}

export class Input {
  at = 0;

  constructor(readonly bytes: Buffer) {}

  take(length) {
    this.at += length;
    assert(this.at <= this.bytes.length, "a structure runs past its end");
    return this.bytes.subarray(this.at - length, this.at);
  }

  u8() {
    return this.take(1)[0];
  }

  u32() {
    return this.take(4).readUInt32LE();
  }

  f32() {
    return this.take(4).readFloatLE();
  }

  f64() {
    return this.take(8).readDoubleLE();
  }

  varint() {
    const byte = this.u8();
    return byte < 128 ? byte : byte - 128 + 128 * this.varint();
  }

  sized() {
    return this.take(this.varint());
  }

  values(count, width) {
    const bytes = this.take(Math.ceil((count * width) / 8));
    return times(count, (i) => {
      let value = 0;
      for (let b = (i + 1) * width - 1; b >= i * width; b--)
        value = 2 * value + ((bytes[b >> 3] >> (b & 7)) & 1);
      return value;
    });
  }

  packed(count) {
    return this.values(count, this.u8());
  }

  /** The numbers of the bits that are set. */
  bitset(words) {
    return this.values(32 * words, 1).flatMap((bit, d) => (bit ? d : []));
  }

  /** A count, and so many items, each paired with what `after` reads behind it. */
  frontCoded(after = () => undefined) {
    let item = Buffer.of();
    return times(this.varint(), () => {
      item = Buffer.concat([item.subarray(0, this.varint()), this.sized()]);
      return [item, after()];
    });
  }
}
