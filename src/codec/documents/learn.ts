import { MAX_SYMBOL_BYTES, MAX_SYMBOLS, SymbolTable } from "./symbols.js";

const NODE_BITS = 18;
const NODE_MASK = (1 << NODE_BITS) - 1;

const mix = (key: number, bits: number): number => Math.imul(key, 0x9e3779b1) >>> (32 - bits);

/**
 * A trie of the symbols so far, in a hash table so that it can grow. Nodes 0 to 255 are the single
 * bytes.
 */
class GrowingTrie {
  /** Where the symbol that `match` found ends. */
  matchEnd = 0;
  /**
   * A pair of slots holds (node << 8 | byte) + 1 and the child, with a code above NODE_BITS if a
   * symbol ends there.
   */
  private edges = new Int32Array(2048);
  private bits = 10;
  private nodes = 256;

  get isFull(): boolean {
    return this.nodes + MAX_SYMBOL_BYTES > NODE_MASK;
  }

  /** The code of the longest symbol at `start`. */
  match(bytes: Uint8Array, start: number): number {
    let node = bytes[start];
    let code = node;
    this.matchEnd = start + 1;
    for (let at = start + 1; at < bytes.length; ) {
      const child = this.edges[this.slotOf(((node << 8) | bytes[at++]) + 1) + 1];
      if (child === 0) break;
      node = child & NODE_MASK;
      if (child === node) continue;
      code = child >>> NODE_BITS;
      this.matchEnd = at;
    }
    return code;
  }

  add({ text, starts }: SymbolTable, code: number): void {
    if (8 * (this.nodes + MAX_SYMBOL_BYTES) > this.edges.length) this.grow();
    const { edges } = this;
    let node = text.bytes[starts[code]];
    let slot = 0;
    for (let at = starts[code] + 1; at < starts[code + 1]; at++) {
      const key = ((node << 8) | text.bytes[at]) + 1;
      slot = this.slotOf(key);
      edges[slot] = key;
      edges[slot + 1] ||= this.nodes++;
      node = edges[slot + 1] & NODE_MASK;
    }
    edges[slot + 1] = (code << NODE_BITS) | node;
  }

  private slotOf(key: number): number {
    const { edges } = this;
    let slot = 2 * mix(key, this.bits);
    while (edges[slot] !== 0 && edges[slot] !== key) slot = (slot + 2) & (edges.length - 1);
    return slot;
  }

  private grow(): void {
    const old = this.edges;
    this.edges = new Int32Array(2 << ++this.bits);
    for (let from = 0; from < old.length; from += 2) {
      if (old[from] === 0) continue;
      const slot = this.slotOf(old[from]);
      this.edges[slot] = old[from];
      this.edges[slot + 1] = old[from + 1];
    }
  }
}

/**
 * Learns a table in one pass over a sample. Two symbols that have followed each other often enough
 * are joined into a new one.
 */
export function learnSymbols(sample: readonly Uint8Array[]): SymbolTable {
  const sampleBytes = sample.reduce((sum, piece) => sum + piece.length, 0);
  const capacity = Math.min(MAX_SYMBOLS, 2 ** Math.max(9, Math.round(Math.log2(sampleBytes / 48))));
  const threshold = Math.max(3, Math.round(sampleBytes / capacity / 22));
  const table = new SymbolTable(capacity);
  const trie = new GrowingTrie();
  const bits = Math.max(10, Math.ceil(Math.log2(sampleBytes)) - 2);
  /** A pair of slots holds two codes and how often they were seen together. */
  const pairs = new Int32Array(2 << bits);
  // A stride that is coprime to the count visits every piece once, and spreads early symbols over
  // the whole sample.
  const stride = sample.length % 7919 === 0 ? 1 : 7919;
  for (let i = 0; i < sample.length; i++) {
    const piece = sample[(i * stride) % sample.length];
    let previous = trie.match(piece, 0);
    while (trie.matchEnd < piece.length) {
      const code = trie.match(piece, trie.matchEnd);
      const key = previous * MAX_SYMBOLS + code + 1;
      const slot = 2 * mix(key, bits);
      // Pairs that share a slot wear each other down, so the more frequent one keeps it.
      if (pairs[slot] === key) pairs[slot + 1]++;
      else if (--pairs[slot + 1] <= 0) {
        pairs[slot] = key;
        pairs[slot + 1] = 1;
      }
      const joined =
        pairs[slot] === key && pairs[slot + 1] >= threshold && table.join(previous, code);
      previous = joined ? table.count - 1 : code;
      if (!joined) continue;
      pairs[slot + 1] = 0;
      trie.add(table, previous);
      if (table.count === capacity || trie.isFull) return table;
    }
  }
  return table;
}
