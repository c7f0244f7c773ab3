// Documents are compressed one by one against a table of symbols that their segment shares, so that
// fetching one decodes nothing else. Codes 0 to 255 are the single bytes, and every later symbol
// joins two earlier ones.
//
//   table     varint number of joined symbols, then packed codes: the left and right part of each
//             in turn
//   document  packed codes, as wide as the highest code of the table

import { ByteReader, ByteWriter } from "../bytes.js";
import { maskFor, readPacked, widthFor, writePacked } from "../packed.js";

export const MAX_SYMBOLS = 8192;
export const MAX_SYMBOL_BYTES = 64;

export class SymbolTable {
  count = 256;
  readonly parts: Int32Array;
  /** Symbol s is `text` from `starts[s]` to `starts[s + 1]`. */
  readonly starts: Int32Array;
  readonly text = new ByteWriter(1024);

  constructor(capacity: number) {
    this.parts = new Int32Array(2 * (capacity - 256));
    this.starts = new Int32Array(capacity + 1);
    for (let byte = 0; byte < 256; byte++) {
      this.text.u8(byte);
      this.starts[byte + 1] = byte + 1;
    }
  }

  static decode(bytes: Uint8Array): SymbolTable {
    const input = new ByteReader(bytes);
    const joined = input.varint();
    if (joined > MAX_SYMBOLS - 256) throw new RangeError(`a table cannot hold ${joined} symbols`);
    const parts = readPacked(input, 2 * joined);
    const table = new SymbolTable(256 + joined);
    for (let i = 0; i < joined; i++) {
      if (!table.join(parts[2 * i], parts[2 * i + 1]))
        throw new RangeError("a symbol has impossible parts");
    }
    return table;
  }

  get byteLength(): number {
    return this.parts.byteLength + this.starts.byteLength + this.text.bytes.byteLength;
  }

  get width(): number {
    return widthFor(this.count - 1);
  }

  equals({ count, parts }: SymbolTable): boolean {
    return (
      count === this.count &&
      parts.subarray(0, 2 * (count - 256)).every((part, i) => part === this.parts[i])
    );
  }

  encode(): Uint8Array {
    const out = new ByteWriter();
    out.varint(this.count - 256);
    writePacked(out, this.parts, 2 * (this.count - 256));
    return out.written();
  }

  /** Adds the symbol that is `left` followed by `right`, unless it would be too long. */
  join(left: number, right: number): boolean {
    const { starts, text, parts, count } = this;
    const middle = text.length + starts[left + 1] - starts[left];
    const end = middle + starts[right + 1] - starts[right];
    if (!(end - text.length <= MAX_SYMBOL_BYTES) || left >= count || right >= count) return false;
    text.reserve(MAX_SYMBOL_BYTES);
    // A new process decodes a table before any of this is compiled, so the copying is left to the
    // runtime.
    text.bytes
      .copyWithin(text.length, starts[left], starts[left + 1])
      .copyWithin(middle, starts[right], starts[right + 1]);
    parts[2 * (count - 256)] = left;
    parts[2 * (count - 256) + 1] = right;
    text.length = end;
    starts[++this.count] = end;
    return true;
  }

  /** Appends the document whose codes take `length` bytes at `start`. */
  expand(codes: DataView, start: number, length: number, out: ByteWriter): void {
    const { starts, width } = this;
    const mask = maskFor(width);
    const text = this.text.view;
    let { view, length: at } = out;
    let room = out.bytes.length - MAX_SYMBOL_BYTES - 16;
    for (let bit = 0, last = length * 8 - width; bit <= last; bit += width) {
      if (at > room) {
        out.length = at;
        out.reserve(MAX_SYMBOL_BYTES + 16 + length);
        view = out.view;
        room = out.bytes.length - MAX_SYMBOL_BYTES - 16;
      }
      const code = (codes.getInt32(start + (bit >>> 3), true) >>> (bit & 7)) & mask;
      const from = starts[code];
      const size = (starts[code + 1] - from) | 0;
      for (let i = 0; i < size; i += 8) {
        view.setInt32(at + i, text.getInt32(from + i, true), true);
        view.setInt32(at + i + 4, text.getInt32(from + i + 4, true), true);
      }
      at += size;
    }
    out.length = at;
  }
}
