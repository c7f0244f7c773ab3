// Reads the postings that writer.ts describes. A block is checked when it is entered, so the loops
// over its documents need no checks.

import { lowestBit, NO_MORE_DOCS, popCount } from "../bit-set.js";
import { grow } from "../bytes.js";
import { maskFor, sumPacked } from "../packed.js";
import { type ByteOrigin, blame, IN_MEMORY } from "../source.js";
import type { BlockPositions } from "./block-positions.js";
import { BITSET_BLOCK, BLOCK_DOCS, SKIP_ENTRY_BYTES } from "./writer.js";

/** One term's entry in the dictionary, with the bytes that it points at. */
export interface TermPostings {
  readonly docFreq: number;
  /** Occurrences in all documents. */
  readonly totalFreq: number;
  /** The only document, when docFreq is 1. */
  readonly singleDoc: number;
  readonly hasFreqs: boolean;
  readonly postings: DataView;
  readonly postingsStart: number;
  /** A long list's skip table and impacts. Those of any other list begin its postings. */
  readonly skips: DataView | undefined;
  /** Absent unless positions were asked for. */
  readonly positions: DataView | undefined;
  readonly positionsStart: number;
  /** Where the attachments begin within `positions`, and their length. */
  readonly attachmentsStart: number;
  readonly attachmentsLength: number;
  readonly source: ByteOrigin;
}

/**
 * Scores one occurrence count at one field length. It must not fall with `freq`, nor rise with
 * `norm`.
 */
export interface ImpactScorer {
  score(freq: number, norm: number): number;
}

/** Up to this width, the gaps of a block cannot add up to an overflow. */
const SAFE_GAP_WIDTH = 22;
const MAX_FREQ_WIDTH = 25;

const NO_BYTES: DataView = new DataView(new ArrayBuffer(0));
const NO_POSITIONS = new Int32Array(0);

const SLAB_BYTES = 16 * 4 * BLOCK_DOCS;
let slab = new ArrayBuffer(0);
let slabUsed = 0;

/** Cursors share buffers, since allocating one is a large part of a search for a rare word. */
function newDocsArray(): Int32Array {
  if (slabUsed === slab.byteLength) [slab, slabUsed] = [new ArrayBuffer(SLAB_BYTES), 0];
  slabUsed += 4 * BLOCK_DOCS;
  return new Int32Array(slab, slabUsed - 4 * BLOCK_DOCS, BLOCK_DOCS);
}

/** Walks forward through one term's postings, and decodes no more than it is asked for. */
export class PostingsCursor {
  doc = -1;
  docFreq = 0;
  blockCount = 0;
  /** The current document's positions, after `readPositions`. */
  positions = NO_POSITIONS;
  /** The current block's documents, after `decodeBlock`. */
  readonly docs = newDocsArray();
  /** How many documents the current block holds. */
  blockSize = 0;
  /** The current block, and its last document. */
  block = -1;
  blockLast = -1;

  private source = IN_MEMORY;
  private totalFreq = 0;
  private view = NO_BYTES;
  private start = 0;
  private skips = NO_BYTES;
  private skipsStart = 0;
  private positionsView = NO_BYTES;
  private positionsStart = 0;
  private hasFreqs = false;
  private singleFreq = 0;
  /** The current document's index in its block. In a bitset block, `rank` works it out. */
  private index = 0;
  /** Where word 0 would stand if the current bitset began at document 0. */
  private wordsAt = 0;
  private inBitset = false;
  private rankWord = 0;
  private rankBefore = 0;
  private freqsAt = 0;
  private freqWidth = 0;
  private freqMask = 0;
  /** How many documents of the block have had their frequencies summed, and that sum. */
  private summedDocs = 0;
  private summedFreqs = 0;
  /** The width of the current block's positions, once `findPositions` has looked it up, or -1. */
  private positionWidth = -1;
  private positionsAt = 0;
  /** How many positions the block can hold at most. */
  private positionRoom = 0;

  /** Points the cursor before the first document of a term. */
  reset(term: TermPostings): this {
    this.doc = -1;
    this.docFreq = term.docFreq;
    this.blockCount = Math.ceil(term.docFreq / BLOCK_DOCS);
    this.source = term.source;
    this.totalFreq = term.totalFreq;
    this.view = term.postings;
    this.start = term.postingsStart;
    this.skips = term.skips ?? term.postings;
    this.skipsStart = term.skips ? 0 : term.postingsStart;
    this.positionsView = term.positions ?? NO_BYTES;
    this.positionsStart = term.positionsStart;
    this.hasFreqs = term.hasFreqs;
    this.singleFreq = term.docFreq === 1 ? term.totalFreq : 0;
    this.docs[0] = term.singleDoc;
    this.block = -1;
    this.blockLast = -1;
    if (this.blockCount === 1) this.enter(0);
    else if (this.skipsStart + this.blockCount * SKIP_ENTRY_BYTES > this.skips.byteLength)
      this.refuse("skip data");
    return this;
  }

  /** Moves to the first document at or after `target`, which must be past the current one. */
  advance(target: number): number {
    if (target > this.blockLast) {
      const block = this.findBlock(target);
      if (block === this.blockCount) {
        this.doc = NO_MORE_DOCS;
        return NO_MORE_DOCS;
      }
      this.enter(block);
    }
    if (this.inBitset) {
      let word = target >>> 5;
      let bits = this.view.getInt32(this.wordsAt + 4 * word, true) & (-1 << target);
      while (bits === 0) bits = this.view.getInt32(this.wordsAt + 4 * ++word, true);
      this.doc = (word << 5) + lowestBit(bits);
    } else {
      const { docs } = this;
      let index = this.index;
      while (docs[index] < target) index++;
      this.index = index;
      this.doc = docs[index];
    }
    return this.doc;
  }

  freq(): number {
    return this.freqAt(this.inBitset ? this.rank() : this.index);
  }

  /** The frequency of the current block's document number `index`. */
  freqAt(index: number): number {
    if (this.freqWidth === 0) return this.singleFreq || 1;
    const bit = index * this.freqWidth;
    return (
      ((this.view.getInt32(this.freqsAt + (bit >>> 3), true) >>> (bit & 7)) & this.freqMask) + 1
    );
  }

  /** Fills `positions` for the current document, and returns how many there are. */
  readPositions(): number {
    const index = this.inBitset ? this.rank() : this.index;
    const { positionsView, summedDocs } = this;
    const skipped = sumPacked(this.view, this.freqsAt, this.freqWidth, summedDocs, index);
    const before = this.summedFreqs + skipped + index - summedDocs;
    this.summedDocs = index;
    this.summedFreqs = before;

    const freq = this.freqAt(index);
    const at = this.findPositions(before + freq);
    const width = this.positionWidth;
    const mask = maskFor(width);
    if (freq > this.positions.length) this.positions = grow(this.positions, Math.max(16, freq));
    const { positions } = this;
    for (let i = 0, bit = before * width, position = 0; i < freq; i++, bit += width) {
      position += (positionsView.getInt32(at + (bit >>> 3), true) >>> (bit & 7)) & mask;
      positions[i] = position;
    }
    return freq;
  }

  /** Decodes the positions of the current block, which must have more than one document. */
  decodePositions(into: BlockPositions): void {
    if (into.block === this.block) return;
    const count = into.addUpFreqs(this.view, this.freqsAt, this.freqWidth, this.blockSize);
    const at = this.findPositions(count);
    into.addUpGaps(this.positionsView, at, this.positionWidth, count);
    into.block = this.block;
  }

  /** Moves forward to the document number `index` of a block that `decodeRest` has decoded. */
  moveTo(index: number): void {
    this.index = index;
    this.doc = this.docs[index];
  }

  /**
   * The first block, from the current one on, that reaches `target`; or `blockCount`. Decodes
   * nothing.
   */
  findBlock(target: number): number {
    if (target <= this.blockLast) return this.block;
    let low = this.block + 1;
    let high = low;
    for (let step = 1; high < this.blockCount && this.skipEntry(high, 0) < target; step *= 2) {
      low = high + 1;
      high += step;
    }
    high = Math.min(high, this.blockCount);
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.skipEntry(middle, 0) < target) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  lastDocOf(block: number): number {
    return this.blockCount === 1 ? this.blockLast : this.skipEntry(block, 0);
  }

  /**
   * The best score in a block, or in the whole term for block -1. Only for text terms with several
   * blocks.
   */
  bound(block: number, scorer: ImpactScorer): number {
    const view = block < 0 ? this.skips : this.view;
    let at =
      block < 0
        ? this.skipsStart + this.blockCount * SKIP_ENTRY_BYTES
        : this.start + this.skipEntry(block, 4);
    let best = 0;
    try {
      for (let left = view.getUint8(at++); left > 0; left--) {
        let freq = 0;
        for (let shift = 0, byte = 128; byte > 127; shift += 7) {
          byte = view.getUint8(at++);
          freq |= (byte & 127) << shift;
        }
        const score = scorer.score(freq, view.getUint8(at++));
        if (score > best) best = score;
      }
    } catch (error) {
      throw blame(this.source, error);
    }
    return best;
  }

  /**
   * Makes `block`, which must not lie behind the cursor, the current one, with all its documents in
   * `docs`.
   */
  decodeBlock(block: number): void {
    if (block !== this.block) this.enter(block);
    if (!this.inBitset) return;
    const { view, docs, wordsAt } = this;
    let count = 0;
    for (let word = this.firstWord(), last = this.blockLast >>> 5; word <= last; word++) {
      for (let bits = view.getInt32(wordsAt + 4 * word, true); bits !== 0; bits &= bits - 1) {
        docs[count++] = (word << 5) + lowestBit(bits);
      }
    }
    if (count !== this.blockSize) this.refuse("bitsets");
    this.inBitset = false;
  }

  /** Puts the current block's documents in `docs`, and returns the index of the current one. */
  decodeRest(): number {
    if (this.inBitset) this.index = this.rank();
    this.decodeBlock(this.block);
    return this.index;
  }

  /** Sets the bits of the documents in some blocks, by default all. It uses the cursor up. */
  addTo(words: Int32Array, firstBlock = 0, endBlock = this.blockCount): void {
    const { view, docs } = this;
    for (let block = firstBlock; block < endBlock; block++) {
      if (block !== this.block) this.enter(block);
      if (this.inBitset) {
        for (let word = this.firstWord(), last = this.blockLast >>> 5; word <= last; word++) {
          words[word] |= view.getInt32(this.wordsAt + 4 * word, true);
        }
      } else {
        for (let i = 0, size = this.blockSize; i < size; i++) words[docs[i] >>> 5] |= 1 << docs[i];
      }
    }
    this.doc = NO_MORE_DOCS;
  }

  /** Where the current block's packed positions begin. It must have at least `count`. */
  private findPositions(count: number): number {
    if (this.positionWidth < 0) {
      const { byteLength } = this.positionsView;
      const at = this.positionsStart + (this.blockCount > 1 ? this.skipEntry(this.block, 8) : 0);
      if (at < 0 || at >= byteLength) this.refuse("positions");
      this.positionWidth = this.positionsView.getUint8(at);
      this.positionsAt = at + 1;
      const bits = 8 * (byteLength - 5 - at);
      this.positionRoom = Math.min(this.totalFreq, Math.floor(bits / this.positionWidth), 2 ** 30);
    }
    if (!(count <= this.positionRoom)) this.refuse("positions");
    return this.positionsAt;
  }

  private skipEntry(block: number, member: number): number {
    return this.skips.getInt32(this.skipsStart + block * SKIP_ENTRY_BYTES + member, true);
  }

  private firstWord(): number {
    return this.block === 0 ? 0 : (this.skipEntry(this.block - 1, 0) + 1) >>> 5;
  }

  private rank(): number {
    const { view, wordsAt, doc } = this;
    const word = doc >>> 5;
    let before = this.rankBefore;
    for (let w = this.rankWord; w < word; w++)
      before += popCount(view.getInt32(wordsAt + 4 * w, true));
    this.rankWord = word;
    this.rankBefore = before;
    const rank = before + popCount(view.getInt32(wordsAt + 4 * word, true) & ~(-1 << doc));
    return rank < this.blockSize ? rank : this.refuse("bitsets");
  }

  private refuse(what: string): never {
    throw this.source.damaged(`a term has impossible ${what}`);
  }

  private enter(block: number): void {
    try {
      this.decode(block);
    } catch (error) {
      throw blame(this.source, error);
    }
    if (!(this.blockLast >= 0 && this.blockLast < this.source.maxDoc))
      this.refuse("document numbers");
  }

  private decode(block: number): void {
    const { view, docs } = this;
    const size = Math.min(BLOCK_DOCS, this.docFreq - block * BLOCK_DOCS);
    this.block = block;
    this.blockSize = size;
    this.index = 0;
    this.summedDocs = 0;
    this.summedFreqs = 0;
    this.positionWidth = -1;
    this.freqWidth = 0;
    this.inBitset = false;
    if (this.docFreq === 1) {
      this.blockLast = docs[0];
      return;
    }
    let at = this.start;
    if (this.blockCount > 1) {
      at += this.skipEntry(block, 4);
      for (let impacts = this.hasFreqs ? view.getUint8(at++) : 0; impacts > 0; impacts--) {
        while (view.getUint8(at++) > 127);
        at++;
      }
    }
    const width = view.getUint8(at++);
    const previous = block === 0 ? -1 : this.skipEntry(block - 1, 0);
    if (previous < -1 || previous >= NO_MORE_DOCS) this.refuse("skip data");
    if (width === BITSET_BLOCK && this.blockCount > 1) {
      this.inBitset = true;
      this.blockLast = this.skipEntry(block, 0);
      this.rankWord = this.firstWord();
      this.rankBefore = 0;
      this.wordsAt = at - 4 * this.rankWord;
      at = this.wordsAt + 4 * (this.blockLast >>> 5) + 4;
      const early = view.getInt32(this.wordsAt + 4 * this.rankWord, true) & ~(-1 << (previous + 1));
      if (
        this.blockLast <= previous ||
        early !== 0 ||
        view.getInt32(at - 4, true) >>> this.blockLast !== 1
      ) {
        this.refuse("bitsets");
      }
    } else {
      const mask = maskFor(width);
      let doc = previous;
      let i = 0;
      let bit = 0;
      // One load holds two narrow gaps.
      for (; width <= 12 && i + 1 < size; i += 2, bit += 2 * width) {
        const word = view.getInt32(at + (bit >>> 3), true) >> (bit & 7);
        doc = (doc + 1 + (word & mask)) | 0;
        docs[i] = doc;
        doc = (doc + 1 + ((word >> width) & mask)) | 0;
        docs[i + 1] = doc;
      }
      for (; i < size; i++, bit += width) {
        doc = (doc + 1 + ((view.getInt32(at + (bit >>> 3), true) >>> (bit & 7)) & mask)) | 0;
        docs[i] = doc;
      }
      for (let i = 0; width > SAFE_GAP_WIDTH && i < size; i++) {
        if (docs[i] <= (i === 0 ? previous : docs[i - 1])) this.refuse("document numbers");
      }
      if (this.blockCount > 1 && doc !== this.skipEntry(block, 0)) this.refuse("skip data");
      this.blockLast = doc;
      at += (size * width + 7) >>> 3;
    }
    if (this.hasFreqs) {
      this.freqWidth = view.getUint8(at);
      this.freqMask = maskFor(this.freqWidth);
      this.freqsAt = at + 1;
      if (
        this.freqWidth > MAX_FREQ_WIDTH ||
        at + ((size * this.freqWidth) >>> 3) + 5 > view.byteLength
      ) {
        this.refuse("frequencies");
      }
    }
  }
}
