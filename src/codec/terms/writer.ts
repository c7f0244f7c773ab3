// One field's terms are its pages (block.ts), then the blocks of its lexicon. Its entry in the hot
// area is:
//
//   u8         what is indexed: 1 documents only, 2 with frequencies and positions, 3 with
//              attachments too, 4 with frequencies alone. Plus 16 for the large layout, and plus 32
//              more if its postings carry norms
//   varint     terms, documents with the field, sum of docFreq, sum of totalFreq
//   key index  of the pages, or in the large layout of their groups (key-index.ts)
//   key index  likewise of the lexicon, which is empty if the field is not text or has one page

import { ByteWriter } from "../bytes.js";
import { writePacked } from "../packed.js";
import { RunsWriter } from "../postings/runs.js";
import { BLOCK_DOCS, type PostingsBuffer, PostingsWriter } from "../postings/writer.js";
import { thresholds } from "../thresholds.js";
import { IndexOptions, TermBlockWriter } from "./block.js";
import { TermIndexWriter } from "./key-index.js";

export const DEFAULT_TERM_BLOCK_SIZE = 64;
/** By their stored numbers. Frequencies without positions came last, with format 2. */
export const STORED_INDEX_OPTIONS: readonly (IndexOptions | undefined)[] = [
  undefined,
  IndexOptions.docs,
  IndexOptions.positions,
  IndexOptions.attachments,
  IndexOptions.freqs,
];
export const LARGE_LAYOUT = 16;
export const POSTINGS_WITH_NORMS = 32;

/**
 * A page is closed at this size, and a term of this size gets a page to itself, so that most of
 * what a lookup reads is what it wanted.
 */
const PAGE_BYTES = 6 * 1024;
const LEXICON_BLOCK_BYTES = 4 * 1024;

/** Where encoded bytes go. `write` must copy them. */
export interface Sink {
  readonly position: number;
  write(bytes: Uint8Array): void;
}

/** Streams one field's terms and postings into a segment, a page at a time. */
export class TermsWriter {
  private readonly start: number;
  private readonly page = new TermBlockWriter();
  private readonly pages: TermIndexWriter;
  private readonly head = new ByteWriter();
  private readonly postings = new ByteWriter();
  private readonly positions = new ByteWriter();
  private readonly lexiconBlock = new TermBlockWriter();
  private readonly lexiconIndex: TermIndexWriter;
  private readonly lexicon = new ByteWriter();
  private readonly encoder: PostingsWriter;
  private readonly runs: RunsWriter | undefined;
  private readonly longListDocs = 2 * thresholds.runBlocks * BLOCK_DOCS;
  private readonly withNorms: boolean;
  /** What has been encoded of the current long list. */
  private long = { docFreq: 0, totalFreq: 0 };
  private pageCount = 0;
  private termCount = 0;
  private sumDocFreq = 0;
  private sumTotalFreq = 0;

  /**
   * `norms` is given for a text field that keeps them. With the segment's `warm` area, the field
   * gets the large layout.
   */
  constructor(
    private readonly out: Sink,
    private readonly indexOptions: IndexOptions,
    norms: Uint8Array | undefined,
    private readonly termsPerPage: number,
    warm?: ByteWriter,
  ) {
    this.start = out.position;
    this.pages = new TermIndexWriter(warm);
    this.lexiconIndex = new TermIndexWriter(warm);
    this.withNorms = warm !== undefined && norms !== undefined;
    this.encoder = new PostingsWriter(
      indexOptions >= IndexOptions.freqs,
      indexOptions >= IndexOptions.positions,
      norms,
    );
    this.runs = warm && new RunsWriter(this.encoder, thresholds.runBlocks, this.withNorms);
  }

  /** Terms must come in ascending order. A term without documents is left out. */
  add(bytes: Uint8Array, start: number, end: number, term: PostingsBuffer): void {
    if (term.count === 0) return;
    const docFreq = term.written > 0 ? this.long.docFreq + term.count - term.written : term.count;
    if (this.runs && docFreq > this.longListDocs)
      this.addLong(bytes.subarray(start, end), term, this.runs);
    else this.addShort(bytes, start, end, term);
    this.termCount++;
    this.sumDocFreq += docFreq;
    if (!this.encoder.hasFreqs) return;
    this.lexiconBlock.add(bytes, start, end, docFreq);
    if (this.lexiconBlock.entries.length >= LEXICON_BLOCK_BYTES) this.flushLexiconBlock();
  }

  /**
   * May be called while the next term's postings are being gathered. It encodes the start of a long
   * list and drops that from `term`, since decoded postings take ten times the memory.
   */
  addStart(term: PostingsBuffer): void {
    const { runs } = this;
    const waiting = term.count - term.written;
    if (!runs || waiting <= this.longListDocs + runs.runDocs) return;
    const end = term.count - (waiting % runs.runDocs);
    this.writeRuns(term, end, runs);
    term.dropWritten(end, this.encoder.nextPosition);
  }

  /** Returns the field's entry for the hot area. */
  finish(docCount: number): Uint8Array {
    this.flushPage(this.postings.length, this.positions.length);
    this.flushLexiconBlock();
    const entry = new ByteWriter();
    const layout = (this.runs ? LARGE_LAYOUT : 0) + (this.withNorms ? POSTINGS_WITH_NORMS : 0);
    entry.u8(STORED_INDEX_OPTIONS.indexOf(this.indexOptions) + layout);
    for (const value of [this.termCount, docCount, this.sumDocFreq, this.sumTotalFreq])
      entry.varint(value);
    this.pages.writeTo(entry, this.start);
    const keepsLexicon = this.pageCount > 1;
    const lexicon = keepsLexicon ? this.lexiconIndex : new TermIndexWriter(undefined);
    lexicon.writeTo(entry, this.out.position);
    if (keepsLexicon) this.out.write(this.lexicon.written());
    return entry.written();
  }

  private addShort(bytes: Uint8Array, start: number, end: number, term: PostingsBuffer): void {
    const { page, postings, positions, encoder } = this;
    const postingsStart = postings.length;
    const positionsStart = positions.length;
    encoder.begin(term);
    if (this.withNorms && term.count > 1) writePacked(postings, encoder.norms, term.count);
    encoder.write(term, postings, positions);
    const postingsLength = postings.length - postingsStart;
    const positionsLength = positions.length - positionsStart;
    if (this.indexOptions === IndexOptions.attachments) positions.raw(term.attachments.written());
    if (postingsLength + positions.length - positionsStart >= PAGE_BYTES)
      this.flushPage(postingsStart, positionsStart);

    page.add(bytes, start, end, term.count);
    const pointer = term.count === 1 ? term.docs[0] : postingsLength;
    const { indexOptions } = this;
    const totalFreq =
      indexOptions >= IndexOptions.positions ? term.positionCount : this.sumFreqs(term, term.count);
    this.finishEntry(term, pointer, term.count, totalFreq, positionsLength);
    if (this.withNorms && term.count === 1) page.entries.u8(encoder.norms[0]);
    const pageBytes = page.entries.length + postings.length + positions.length;
    if (page.count >= this.termsPerPage || pageBytes >= PAGE_BYTES)
      this.flushPage(postings.length, positions.length);
  }

  /** A long list has a page to itself, in which its directory stands where postings would. */
  private addLong(key: Uint8Array, term: PostingsBuffer, runs: RunsWriter): void {
    const { page, head, positions } = this;
    this.writeRuns(term, term.count, runs);
    runs.finish();
    const { docFreq, totalFreq } = this.long;
    page.add(key, 0, key.length, docFreq);
    this.finishEntry(term, runs.directory.length, docFreq, totalFreq, positions.length);
    if (this.indexOptions === IndexOptions.attachments) positions.raw(term.attachments.written());
    head.length = 0;
    page.flushTo(head);
    head.raw(runs.directory.written());
    for (const part of [runs.norms, head, runs.body, positions]) this.out.write(part.written());
    const long = { normsLength: runs.norms.length, blockLength: head.length };
    const headLength = runs.norms.length + head.length + runs.body.length;
    this.pages.add(key.slice(), headLength, positions.length, long);
    positions.length = 0;
    this.pageCount++;
  }

  /** Encodes the postings of a long list that are not written yet, up to number `end`. */
  private writeRuns(term: PostingsBuffer, end: number, runs: RunsWriter): void {
    if (term.written === 0) {
      this.flushPage(this.postings.length, this.positions.length);
      runs.begin();
      this.long = { docFreq: 0, totalFreq: 0 };
    }
    this.encoder.begin(term);
    runs.write(term, term.written, end, this.positions);
    this.long.docFreq += end - term.written;
    this.long.totalFreq += this.sumFreqs(term, end);
  }

  /** The occurrences in the documents that are not written yet, up to number `end`. */
  private sumFreqs({ freqs, written }: PostingsBuffer, end: number): number {
    if (!this.encoder.hasFreqs) return end - written;
    let sum = 0;
    for (let i = written; i < end; i++) sum += freqs[i];
    return sum;
  }

  /** Appends what follows docFreq in the term's entry. */
  private finishEntry(
    term: PostingsBuffer,
    pointer: number,
    docFreq: number,
    totalFreq: number,
    positionsLength: number,
  ): void {
    const { indexOptions } = this;
    const { entries } = this.page;
    this.sumTotalFreq += totalFreq;
    entries.varint(pointer);
    if (indexOptions >= IndexOptions.freqs) entries.varint(totalFreq - docFreq);
    if (indexOptions >= IndexOptions.positions) entries.varint(positionsLength);
    if (indexOptions === IndexOptions.attachments) entries.varint(term.attachments.length);
  }

  /**
   * Writes a page of the terms so far, whose postings and positions have the given lengths. Any
   * bytes beyond those belong to the next page.
   */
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
