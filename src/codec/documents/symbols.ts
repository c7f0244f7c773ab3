// Documents are compressed one by one against a table of symbols that their segment shares, so that fetching one
// decodes nothing else. Codes 0 to 255 are the single bytes, and every later symbol joins two earlier ones.
//
//   table     varint number of joined symbols, then packed codes: the left and right part of each in turn
//   document  packed codes, as wide as the highest code of the table

import { ByteReader, ByteWriter, grow } from "../bytes.js";
import { maskFor, pack, readPacked, widthFor, writePacked } from "../packed.js";

const MAX_SYMBOLS = 8192;
const MAX_SYMBOL_BYTES = 64;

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
      if (!table.join(parts[2 * i], parts[2 * i + 1])) throw new RangeError("a symbol has impossible parts");
    }
    return table;
  }

  get byteLength(): number {
    return this.parts.byteLength + this.starts.byteLength + this.text.bytes.byteLength;
  }

  get width(): number {
    return widthFor(this.count - 1);
  }

  encode(): Uint8Array {
    const out = new ByteWriter();
    out.varint(this.count - 256);
    writePacked(out, this.parts, 2 * (this.count - 256));
    return out.written();
  }

  /** Adds the symbol that is `left` followed by `right`, unless it would be too long. */
  join(left: number, right: number): boolean {
    const { starts, text } = this;
    if (!(starts[left + 1] - starts[left] + starts[right + 1] - starts[right] <= MAX_SYMBOL_BYTES)) return false;
    if (left >= this.count || right >= this.count) return false;
    text.raw(text.bytes, starts[left], starts[left + 1]);
    text.raw(text.bytes, starts[right], starts[right + 1]);
    this.parts[2 * (this.count - 256)] = left;
    this.parts[2 * (this.count - 256) + 1] = right;
    starts[++this.count] = text.length;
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

const mix = (key: number, shift: number): number => Math.imul(key, 0x9e3779b1) >>> shift;

/** Learns a table from a sample, and then cuts documents into its longest symbols. */
export class SymbolEncoder {
  readonly table: SymbolTable;
  /**
   * A trie, hashed: a pair of slots holds (node << 8 | byte) + 1 and the child. A child is its node number,
   * with its symbol's code from bit 18 up if it ends one. Nodes 0 to 255 are the single bytes.
   */
  private edges = new Int32Array(2048);
  private shift = 22;
  private nodes = 256;
  private codes = new Int32Array(256);
  private matchEnd = 0;

  /** Joins two neighbouring symbols whenever the sample has shown them often enough. */
  constructor(sample: readonly Uint8Array[]) {
    const sampleBytes = sample.reduce((sum, piece) => sum + piece.length, 0);
    const capacity = Math.min(MAX_SYMBOLS, 2 ** Math.max(9, Math.round(Math.log2(sampleBytes / 48))));
    const threshold = Math.max(3, Math.min(12, Math.round(sampleBytes / capacity / 18)));
    this.table = new SymbolTable(capacity);
    const bits = Math.max(10, Math.ceil(Math.log2(sampleBytes)) - 1);
    const pairs = new Int32Array(2 << bits);
    // A stride that is coprime to the count visits every piece once, and spreads early symbols over the whole sample.
    const stride = sample.length % 7919 === 0 ? 1 : 7919;
    for (let i = 0; i < sample.length && this.table.count < capacity; i++) {
      const piece = sample[(i * stride) % sample.length];
      for (let at = 0, previous = -1; at < piece.length && this.table.count < capacity; at = this.matchEnd) {
        const code = this.match(piece, at, piece.length);
        if (previous >= 0) {
          const key = ((previous << 13) | code) + 1;
          const slot = 2 * mix(key, 32 - bits);
          // Pairs that share a slot wear each other down, so the more frequent one keeps it.
          if (pairs[slot] === key) pairs[slot + 1]++;
          else if (--pairs[slot + 1] <= 0) pairs.set([key, 1], slot);
          if (pairs[slot] === key && pairs[slot + 1] >= threshold && this.learn(previous, code)) {
            pairs[slot + 1] = 0;
            previous = this.table.count - 1;
            continue;
          }
        }
        previous = code;
      }
    }
  }

  get byteLength(): number {
    return this.table.byteLength + this.edges.byteLength + this.codes.byteLength;
  }

  compress(bytes: Uint8Array, start: number, end: number, out: ByteWriter): void {
    if (end - start > this.codes.length) this.codes = grow(this.codes, end - start);
    const { codes } = this;
    let count = 0;
    for (let at = start; at < end; at = this.matchEnd) codes[count++] = this.match(bytes, at, end);
    pack(out, codes, count, this.table.width);
  }

  /** The longest symbol at `start`. It ends at `matchEnd`. */
  private match(bytes: Uint8Array, start: number, end: number): number {
    const { edges, shift } = this;
    const mask = edges.length - 1;
    let node = bytes[start];
    let code = node;
    let matchEnd = start + 1;
    for (let at = matchEnd; at < end; ) {
      const key = ((node << 8) | bytes[at++]) + 1;
      let slot = mix(key, shift) << 1;
      let found = edges[slot];
      while (found !== key && found !== 0) {
        slot = (slot + 2) & mask;
        found = edges[slot];
      }
      if (found === 0) break;
      const child = edges[slot + 1];
      node = child & 0x3ffff;
      if (child >>> 18 !== 0) {
        code = child >>> 18;
        matchEnd = at;
      }
    }
    this.matchEnd = matchEnd;
    return code;
  }

  private learn(left: number, right: number): boolean {
    const { table } = this;
    if (this.nodes + MAX_SYMBOL_BYTES > 0x3ffff || !table.join(left, right)) return false;
    if (8 * (this.nodes + MAX_SYMBOL_BYTES) > this.edges.length) this.growEdges();
    const code = table.count - 1;
    const text = table.text.bytes;
    let node = text[table.starts[code]];
    let slot = 0;
    for (let at = table.starts[code] + 1; at < table.starts[code + 1]; at++) {
      const key = ((node << 8) | text[at]) + 1;
      slot = this.slotOf(key);
      if (this.edges[slot] === 0) this.edges.set([key, this.nodes++], slot);
      node = this.edges[slot + 1] & 0x3ffff;
    }
    this.edges[slot + 1] = (code << 18) | node;
    return true;
  }

  private slotOf(key: number): number {
    const { edges } = this;
    let slot = mix(key, this.shift) << 1;
    while (edges[slot] !== 0 && edges[slot] !== key) slot = (slot + 2) & (edges.length - 1);
    return slot;
  }

  private growEdges(): void {
    const old = this.edges;
    this.edges = new Int32Array(2 * old.length);
    this.shift--;
    for (let slot = 0; slot < old.length; slot += 2) {
      if (old[slot] !== 0) this.edges.set(old.subarray(slot, slot + 2), this.slotOf(old[slot]));
    }
  }
}
