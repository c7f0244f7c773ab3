// One field's terms: pages (see block.ts), then the lexicon's blocks. Its entry in the hot area:
//
//   u8         detail: 1 documents only, 2 with frequencies and positions, 3 with attachments too
//   varint     terms, documents with the field, sum of docFreq, sum of totalFreq
//   key index  of the pages
//   key index  of the lexicon, which is empty for a field that is not text or has a single page

import { ByteWriter } from "../bytes.js";
import { type PostingsBuffer, writePostings } from "../postings/writer.js";
import { IndexOptions, TermBlockWriter } from "./block.js";
import { KeyIndexWriter } from "./key-index.js";

export const DEFAULT_TERM_BLOCK_SIZE = 64;
/** A page is closed at this size, and a term this large gets a page to itself: a read is mostly what was wanted. */
const PAGE_BYTES = 6 * 1024;
const LEXICON_BLOCK_BYTES = 4 * 1024;

/** Where encoded bytes go. `write` must copy them. */
export interface Sink {
  readonly position: number;
  write(bytes: Uint8Array): void;
}

export class TermsWriter {
  private readonly start: number;
  private readonly page = new TermBlockWriter();
  private readonly pages = new KeyIndexWriter();
  private readonly head = new ByteWriter();
  private readonly postings = new ByteWriter();
  private readonly positions = new ByteWriter();
  private readonly lexiconBlock = new TermBlockWriter();
  private readonly lexiconIndex = new KeyIndexWriter();
  private readonly lexicon = new ByteWriter();
  private pageCount = 0;
  private termCount = 0;
  private sumDocFreq = 0;
  private sumTotalFreq = 0;

  /** `norms` is given for text fields, and only for them. */
  constructor(
    private readonly out: Sink,
    private readonly detail: IndexOptions,
    private readonly norms: Uint8Array | undefined,
    private readonly termsPerPage: number,
  ) {
    this.start = out.position;
  }

  /** Terms come in ascending order. One without documents is left out. */
  add(bytes: Uint8Array, start: number, end: number, term: PostingsBuffer): void {
    if (term.count === 0) return;
    const { page, postings, positions, norms } = this;
    const postingsStart = postings.length;
    const positionsStart = positions.length;
    writePostings(term, norms, postings, positions);
    const postingsLength = postings.length - postingsStart;
    const positionsLength = positions.length - positionsStart;
    if (this.detail === IndexOptions.attachments) positions.raw(term.attachments.written());
    if (postingsLength + positions.length - positionsStart >= PAGE_BYTES)
      this.flushPage(postingsStart, positionsStart);

    page.add(bytes, start, end, term.count);
    page.entries.varint(term.count === 1 ? term.docs[0] : postingsLength);
    if (norms) {
      page.entries.varint(term.positionCount - term.count);
      page.entries.varint(positionsLength);
      if (this.detail === IndexOptions.attachments) page.entries.varint(term.attachments.length);
      this.lexiconBlock.add(bytes, start, end, term.count);
      if (this.lexiconBlock.entries.length >= LEXICON_BLOCK_BYTES) this.flushLexiconBlock();
    }
    this.termCount++;
    this.sumDocFreq += term.count;
    this.sumTotalFreq += norms ? term.positionCount : term.count;
    if (
      page.count >= this.termsPerPage ||
      page.entries.length + postings.length + positions.length >= PAGE_BYTES
    ) {
      this.flushPage(postings.length, positions.length);
    }
  }

  /** Returns the field's entry for the hot area. */
  finish(docCount: number): Uint8Array {
    this.flushPage(this.postings.length, this.positions.length);
    this.flushLexiconBlock();
    const entry = new ByteWriter();
    entry.u8(this.detail);
    for (const value of [this.termCount, docCount, this.sumDocFreq, this.sumTotalFreq])
      entry.varint(value);
    this.pages.writeTo(entry, this.start);
    const keepsLexicon = this.pageCount > 1;
    (keepsLexicon ? this.lexiconIndex : new KeyIndexWriter()).writeTo(entry, this.out.position);
    if (keepsLexicon) this.out.write(this.lexicon.written());
    return entry.written();
  }

  /** Writes a page of the terms so far, which own the given lengths. The bytes beyond start the next page. */
  private flushPage(postingsLength: number, positionsLength: number): void {
    if (this.page.count === 0) return;
    this.head.length = 0;
    this.page.flushTo(this.head);
    this.out.write(this.head.written());
    this.moveOut(this.postings, postingsLength);
    this.moveOut(this.positions, positionsLength);
    this.pages.add(this.page.key, this.head.length + postingsLength, positionsLength);
    this.pageCount++;
  }

  private moveOut(buffer: ByteWriter, length: number): void {
    this.out.write(buffer.bytes.subarray(0, length));
    buffer.bytes.copyWithin(0, length, buffer.length);
    buffer.length -= length;
  }

  private flushLexiconBlock(): void {
    if (this.lexiconBlock.count === 0) return;
    const before = this.lexicon.length;
    this.lexiconBlock.flushTo(this.lexicon);
    this.lexiconIndex.add(this.lexiconBlock.key, this.lexicon.length - before, 0);
  }
}
