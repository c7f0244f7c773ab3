/**
 * Comes after every document number. It is a small integer to the JavaScript engine, which keeps
 * loops fast.
 */
export const NO_MORE_DOCS = 0x3fffffff;

export function popCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** The number of the lowest set bit of a word that is not zero. */
export function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}

/** A set of the document numbers below `size`. */
export class BitSet {
  readonly words: Int32Array;

  constructor(readonly size: number) {
    this.words = new Int32Array((size + 31) >>> 5);
  }

  get byteLength(): number {
    return this.words.byteLength;
  }

  has(doc: number): boolean {
    return (this.words[doc >>> 5] & (1 << doc)) !== 0;
  }

  /** Checks the range: a stray bit past `size` would count as a document. */
  add(doc: number): void {
    if (!(doc >= 0 && doc < this.size))
      throw new RangeError(`document ${doc} is outside 0 to ${this.size - 1}`);
    this.words[doc >>> 5] |= 1 << doc;
  }

  /** Adds the documents from `from` up to `to`. */
  addRange(from: number, to: number): void {
    if (from >= to) return;
    const { words } = this;
    const [first, last] = [from >>> 5, (to - 1) >>> 5];
    const [fromMask, toMask] = [-1 << from, -1 >>> (31 - ((to - 1) & 31))];
    words[first] |= first === last ? fromMask & toMask : fromMask;
    words.fill(-1, first + 1, last);
    if (last > first) words[last] |= toMask;
  }

  remove(doc: number): void {
    this.words[doc >>> 5] &= ~(1 << doc);
  }

  count(): number {
    const { words } = this;
    let count = 0;
    for (let i = 0; i < words.length; i++) if (words[i] !== 0) count += popCount(words[i]);
    return count;
  }

  /** The first member at or after `from`, or NO_MORE_DOCS. */
  next(from: number): number {
    if (from >= this.size) return NO_MORE_DOCS;
    const { words } = this;
    let index = from >>> 5;
    let word = words[index] & (-1 << from);
    while (word === 0) {
      if (++index === words.length) return NO_MORE_DOCS;
      word = words[index];
    }
    return (index << 5) + lowestBit(word);
  }

  and(other: BitSet): this {
    const { words } = this;
    for (let i = 0; i < words.length; i++) words[i] &= other.words[i];
    return this;
  }

  andNot(other: BitSet): this {
    const { words } = this;
    for (let i = 0; i < words.length; i++) words[i] &= ~other.words[i];
    return this;
  }

  or(other: BitSet): this {
    const { words } = this;
    for (let i = 0; i < other.words.length; i++) words[i] |= other.words[i];
    return this;
  }

  /** Adds every document. */
  fill(): this {
    this.words.fill(-1);
    if (this.size & 31) this.words[this.words.length - 1] = ~(-1 << this.size);
    return this;
  }

  clone(): BitSet {
    return new BitSet(this.size).or(this);
  }

  *[Symbol.iterator](): Generator<number> {
    for (let doc = this.next(0); doc !== NO_MORE_DOCS; doc = this.next(doc + 1)) yield doc;
  }
}
