import { type ByteWriter, compareBytes, grow } from "../bytes.js";
import { KERNEL_TEXT_BYTES, type SymbolKernel, symbolKernel } from "./kernel.js";
import type { SymbolTable } from "./symbols.js";

/**
 * A unit is base << 9 | label, where the label of a byte is that byte plus 1, and a free unit is 0.
 */
const LABEL_MASK = 511;
const NO_LABEL = 511;
/**
 * A table with fewer symbols was learned from so few documents that setting up the WebAssembly
 * kernel would cost more than it saves.
 */
const KERNEL_SYMBOLS = 2048;

/**
 * Cuts documents into the longest symbols of a table, by a double-array trie: the child of a node
 * for a byte is at the node's base plus that byte, if the label there is the byte. A step is one
 * load from a table that fits the CPU's cache. Nodes 0 to 255 are the single bytes, and a node
 * without children has base 0.
 */
export class SymbolEncoder {
  private units = new Int32Array(1024);
  /** For each node, the longest symbol on the way to it: its code << 8 | its length. */
  private longest = new Int32Array(1024);
  private usedBases = new Uint8Array(1024);
  private firstFree = 256;
  private lastUsed = 255;
  private readonly kernel: SymbolKernel | undefined;

  constructor(readonly table: SymbolTable) {
    const { starts } = table;
    const text = table.text.bytes;
    const codes = Array.from({ length: table.count }, (_, code) => code);
    codes.sort((a, b) =>
      compareBytes(text, starts[a], starts[a + 1], text, starts[b], starts[b + 1]),
    );
    this.units.fill(NO_LABEL, 0, 256);
    for (const [byte, group] of this.groups(codes, 0)) this.place(byte, group, 1, 0);
    if (table.count >= KERNEL_SYMBOLS)
      this.kernel = symbolKernel(this.units, this.longest, table.width);
  }

  get byteLength(): number {
    const trie = 4 * (this.units.length + this.longest.length) + this.usedBases.length;
    return this.table.byteLength + trie + (this.kernel?.byteLength ?? 0);
  }

  compress(bytes: Uint8Array, start: number, end: number, out: ByteWriter): void {
    if (this.kernel && end - start <= KERNEL_TEXT_BYTES)
      this.kernel.compress(bytes.subarray(start, end), out);
    else this.compressWithoutKernel(bytes, start, end, out);
  }

  compressWithoutKernel(bytes: Uint8Array, start: number, end: number, out: ByteWriter): void {
    const { units, longest } = this;
    const { width } = this.table;
    out.reserve(2 * (end - start) + 4);
    const { view } = out;
    let to = out.length;
    let pending = 0;
    let pendingBits = 0;
    for (let at = start; at < end; ) {
      let node = bytes[at];
      for (let next = at + 1, base = units[node] >> 9; next < end; next++) {
        const unit = units[base + bytes[next]];
        if ((unit & LABEL_MASK) !== bytes[next] + 1) break;
        node = base + bytes[next];
        base = unit >> 9;
      }
      const symbol = longest[node];
      at += symbol & 255;
      pending |= (symbol >> 8) << pendingBits;
      pendingBits += width;
      view.setInt32(to, pending, true);
      to += pendingBits >> 3;
      pending >>= pendingBits & ~7;
      pendingBits &= 7;
    }
    out.length = to + (pendingBits > 0 ? 1 : 0);
  }

  /** Splits sorted codes by their byte at `depth`. Those that end before it are left out. */
  private groups(codes: readonly number[], depth: number): [byte: number, codes: number[]][] {
    const { starts, text } = this.table;
    const groups: [number, number[]][] = [];
    for (const code of codes) {
      if (starts[code] + depth >= starts[code + 1]) continue;
      const byte = text.bytes[starts[code] + depth];
      const last = groups[groups.length - 1];
      if (last?.[0] === byte) last[1].push(code);
      else groups.push([byte, [code]]);
    }
    return groups;
  }

  /**
   * Lays out the node for the first `depth` bytes that all these codes share, and those below it.
   */
  private place(node: number, codes: readonly number[], depth: number, longestAbove: number): void {
    const { starts } = this.table;
    const longest =
      starts[codes[0] + 1] - starts[codes[0]] === depth ? (codes[0] << 8) | depth : longestAbove;
    this.longest[node] = longest;
    const children = this.groups(codes, depth);
    if (children.length === 0) return;
    const base = this.findBase(children.map(([byte]) => byte));
    this.units[node] |= base << 9;
    for (const [byte] of children) this.units[base + byte] = byte + 1;
    for (const [byte, group] of children) this.place(base + byte, group, depth + 1, longest);
  }

  /** No two nodes share a base, or one would take the other's children for its own. */
  private findBase(bytes: readonly number[]): number {
    // Gaps that were left far behind are given up, which keeps the search short.
    this.firstFree = Math.max(this.firstFree, this.lastUsed - 128);
    for (let base = Math.max(1, this.firstFree - bytes[0]); ; base++) {
      if (base + 256 >= this.units.length) {
        this.units = grow(this.units, base + 512);
        this.longest = grow(this.longest, base + 512);
        this.usedBases = grow(this.usedBases, base + 512);
      }
      let fits = this.usedBases[base] === 0;
      for (let i = 0; fits && i < bytes.length; i++) fits = this.units[base + bytes[i]] === 0;
      if (!fits) continue;
      this.usedBases[base] = 1;
      this.lastUsed = Math.max(this.lastUsed, base + bytes[bytes.length - 1]);
      return base;
    }
  }
}
