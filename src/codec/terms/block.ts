// A term block holds sorted, front-coded terms.
//
//   varint  length of the entries
//   entry   u8 min(shared, 15) << 4 | min(rest, 15); for each of the two that is 15, a varint of
//           what it exceeds 15 by; the rest of the term; varint docFreq
//           in a page:          varint the document if docFreq is 1, else the postings' length
//           with frequencies:   varint totalFreq - docFreq
//           with positions:     varint length of the positions
//           with attachments:   varint length of the attachments
//
// A page's head is a term block followed by its terms' postings, and its tail holds their positions
// and attachments. So one read gives a term together with its postings. In a large segment each
// term's postings begin with the packed norms of its documents, or, if it has one document, its
// entry ends with that document's norm. A text field lists its terms again in the lexicon, with
// docFreq alone, so that wildcards and typo correction need not read any postings.

import { ByteReader, ByteWriter, compareBytes, grow, viewOf } from "../bytes.js";
import { MAX_ZERO_WIDTH_VALUES, packedBytes } from "../packed.js";
import type { TermPostings } from "../postings/cursor.js";
import { BLOCK_DOCS } from "../postings/writer.js";
import { type ByteOrigin, blame, IN_MEMORY } from "../source.js";
import { decodeText } from "../text.js";
import { sharedPrefix } from "./key-index.js";

/** What is indexed for a term. Each level includes those before it. */
export const IndexOptions = {
  lexicon: 0,
  docs: 1,
  freqs: 2,
  positions: 3,
  attachments: 4,
} as const;
export type IndexOptions = (typeof IndexOptions)[keyof typeof IndexOptions];

/** Front-codes terms. The caller appends the rest of each entry to `entries`. */
export class TermBlockWriter {
  readonly entries = new ByteWriter();
  count = 0;
  /** The current block's key in the sparse index. */
  key: Uint8Array = new Uint8Array();
  private readonly previous = new ByteWriter();

  add(bytes: Uint8Array, start: number, end: number, docFreq: number): void {
    const { entries, previous } = this;
    let shared = sharedPrefix(previous.bytes, previous.length, bytes, start, end);
    previous.length = shared;
    previous.raw(bytes, start + shared, end);
    if (this.count++ === 0) {
      this.key = bytes.slice(start, Math.min(end, start + shared + 1));
      shared = 0;
    }
    const rest = end - start - shared;
    entries.u8((Math.min(shared, 15) << 4) | Math.min(rest, 15));
    if (shared >= 15) entries.varint(shared - 15);
    if (rest >= 15) entries.varint(rest - 15);
    entries.raw(bytes, start + shared, end);
    entries.varint(docFreq);
  }

  /** Moves the block to `out`, and starts the next. */
  flushTo(out: ByteWriter): void {
    out.sized(this.entries.written());
    this.entries.length = 0;
    this.count = 0;
  }
}

/** Most patterns reject a term within this many bytes. */
const BRANCH_DEPTH = 4;

function afterLexiconEntry(bytes: Uint8Array, start: number): number {
  const lengths = bytes[start];
  let at = start + 1;
  let rest = lengths & 15;
  if (lengths >= 0xf0) while (bytes[at++] > 127);
  for (let more = rest === 15, scale = 1; more; scale *= 128) {
    rest += (bytes[at] & 127) * scale;
    more = bytes[at++] > 127;
  }
  at += rest;
  while (bytes[at++] > 127);
  return at;
}

/** Where the entries of a lexicon block begin that share fewer than `BRANCH_DEPTH` bytes. */
function branchesOf(bytes: Uint8Array, end: number): Uint16Array {
  const header = new ByteReader(bytes);
  header.count();
  const starts: number[] = [];
  for (let at = header.position; at < end; at = afterLexiconEntry(bytes, at))
    if (bytes[at] >>> 4 < BRANCH_DEPTH) starts.push(at);
  return Uint16Array.from(starts);
}

/** Checked bytes with a view of them. */
export class Chunk {
  readonly view: DataView;
  /** For a lexicon block that a pattern has skipped in: see `branchesOf`. */
  branches: Uint16Array | undefined;

  constructor(readonly bytes: Uint8Array) {
    this.view = viewOf(bytes);
  }

  get byteLength(): number {
    return this.bytes.byteLength;
  }
}

/** The parts of a long list (postings/runs.ts) that a PostingsCursor reads. */
export interface LongList {
  readonly skips: DataView;
  readonly body: DataView;
}

/** Walks the terms of one block. In a page, it also gives the current term's postings. */
export class TermBlockCursor implements TermPostings {
  /** The current term is the first `termLength` bytes of this. */
  term = new Uint8Array(32);
  termLength = 0;
  /** How many leading bytes the current term is known to share with the one before. */
  shared = 0;
  docFreq = 0;
  totalFreq = 0;
  singleDoc = 0;
  readonly hasFreqs: boolean;
  readonly postings: DataView;
  readonly skips: DataView | undefined;
  /** In a page with norms: where the term's begin in `head`, or the norm of its only document. */
  normsStart = 0;
  singleNorm = 0;
  readonly positions: DataView | undefined;
  postingsStart = 0;
  positionsStart = 0;
  attachmentsStart = 0;
  attachmentsLength = 0;
  private nextPostings: number;
  /** How far `skipPrefix` has come in `head.branches`. */
  private branch = 0;
  private readonly input: ByteReader;
  private readonly end: number;

  /** With `long`, the page is that of one long list, and `head` holds its directory. */
  constructor(
    private readonly indexOptions: IndexOptions,
    readonly head: Chunk,
    tail?: Chunk,
    readonly source: ByteOrigin = IN_MEMORY,
    readonly hasNorms = false,
    long?: LongList,
  ) {
    this.input = new ByteReader(head.bytes);
    this.end = this.input.count() + this.input.position;
    this.hasFreqs = indexOptions >= IndexOptions.freqs;
    this.postings = long ? long.body : head.view;
    this.skips = long?.skips;
    this.positions = tail?.view;
    this.nextPostings = long ? 0 : this.end;
  }

  next(): boolean {
    if (this.input.position >= this.end) return false;
    try {
      this.readEntry();
    } catch (error) {
      throw blame(this.source, error);
    }
    return true;
  }

  /**
   * In a lexicon, passes over the next terms that begin with the first `length` bytes of this one,
   * without decoding them.
   */
  skipPrefix(length: number): void {
    if (this.indexOptions !== IndexOptions.lexicon || length > Math.min(15, this.termLength))
      return;
    const { input, end, head } = this;
    const { bytes } = input;
    let at = input.position;
    if (length > BRANCH_DEPTH || end > 0xffff) {
      while (at < end && bytes[at] >>> 4 >= length) at = afterLexiconEntry(bytes, at);
    } else {
      head.branches ??= branchesOf(bytes, end);
      const { branches } = head;
      let i = this.branch;
      while (i < branches.length && (branches[i] < at || bytes[branches[i]] >>> 4 >= length)) i++;
      this.branch = i;
      at = i < branches.length ? branches[i] : end;
    }
    input.position = at;
  }

  private readEntry(): void {
    const { input, indexOptions } = this;
    const { bytes } = input;
    const lengths = bytes[input.position++];
    const shared = lengths >= 0xf0 ? 15 + input.varint() : lengths >>> 4;
    const rest = (lengths & 15) === 15 ? 15 + input.varint() : lengths & 15;
    if (shared > this.termLength)
      throw new RangeError("a term shares more bytes than the one before has");
    const from = input.skip(rest);
    if (shared + rest > this.term.length) this.term = grow(this.term, shared + rest);
    const { term } = this;
    for (let i = 0; i < rest; i++) term[shared + i] = bytes[from + i];
    this.shared = shared;
    this.termLength = shared + rest;
    this.docFreq = input.varint();
    if (!(this.docFreq > 0 && this.docFreq <= this.source.maxDoc))
      throw new RangeError(`a term's docFreq is ${this.docFreq}`);
    this.totalFreq = this.docFreq;
    if (indexOptions === IndexOptions.lexicon) return;

    const pointer = input.varint();
    this.postingsStart = this.nextPostings;
    this.nextPostings += this.docFreq === 1 ? 0 : pointer;
    this.singleDoc = this.docFreq === 1 ? pointer : 0;
    if (indexOptions === IndexOptions.docs) return;

    this.totalFreq += input.varint();
    if (indexOptions >= IndexOptions.positions) this.readPositionLengths();
    if (!this.hasNorms) return;
    if (this.docFreq === 1) {
      this.singleNorm = input.u8();
    } else {
      this.normsStart = this.postingsStart;
      this.postingsStart += 1 + packedBytes(this.docFreq, bytes[this.normsStart] | 0);
    }
  }

  private readPositionLengths(): void {
    const { input, indexOptions } = this;
    this.positionsStart = this.attachmentsStart + this.attachmentsLength;
    this.attachmentsStart = this.positionsStart + input.varint();
    if (indexOptions === IndexOptions.attachments) this.attachmentsLength = input.varint();
    if (!this.positions) return;
    // Readers allocate room for totalFreq positions, so it must be plausible. A position takes at
    // least a bit, except in a block whose positions are all 0.
    const room = this.attachmentsStart - this.positionsStart;
    const most = 8 * room + MAX_ZERO_WIDTH_VALUES * Math.ceil(this.docFreq / BLOCK_DOCS);
    if (
      this.totalFreq > most ||
      this.attachmentsStart + this.attachmentsLength > this.positions.byteLength
    ) {
      throw new RangeError("a term's positions run past the end of its page");
    }
  }

  /**
   * Moves to the first term at or after `term`, staying put if it is there already. Tells whether
   * they are equal.
   */
  seek(term: Uint8Array): boolean {
    let order = this.docFreq === 0 ? -1 : this.compareTo(term);
    // A term that shares more with the one before than that did with `term` is below `term` too.
    let agreed = Number.POSITIVE_INFINITY;
    while (order < 0 && this.next()) {
      if (this.shared > agreed) continue;
      agreed = sharedPrefix(this.term, this.termLength, term, 0, term.length);
      order = compareBytes(this.term, agreed, this.termLength, term, agreed, term.length);
    }
    return order === 0;
  }

  compareTo(term: Uint8Array): number {
    return compareBytes(this.term, 0, this.termLength, term, 0, term.length);
  }

  text(): string {
    return decodeText(this.term, 0, this.termLength);
  }
}
