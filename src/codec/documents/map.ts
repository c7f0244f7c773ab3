// The map of stored documents says where each block of them lies. It has one of two forms.
//
//   flat   varint offset, varint length of the symbol table (0: none), varint blocks, and for each
//          block: varint documents, varint length. The table lies at the offset, the blocks after
//          it
//   paged  u8 codec (0 symbols, 1 deflate), varint offset, varint length of the symbol table,
//          varint offset in the warm area, varint pages, and for each page: varint documents,
//          varint length of its blocks, varint its own length in the warm area, varint before,
//          varint after
//
// A page is a flat map of its own blocks. Reading it first would cost a round, so a document's
// offset is also estimated by interpolation: its block lies between `before` bytes before that
// estimate and `after` bytes after it. A reader fetches that window and the page side by side.

import { ByteReader, ByteWriter } from "../bytes.js";
import { thresholds } from "../thresholds.js";

export const CODECS = ["fast", "best"] as const;
/** `fast` codes each document against a table of symbols. `best` deflates many at a time. */
export type Compression = (typeof CODECS)[number];

/** The most documents that a block may hold. */
export const BLOCK_DOCS: Readonly<Record<Compression, number>> = { fast: 512, best: 2 ** 16 };

/** The last of the ascending `starts` that is not above `value`, leaving out the final entry. */
function rangeOf(starts: Int32Array, value: number): number {
  let low = 0;
  for (let high = starts.length - 1; high - low > 1; ) {
    const middle = (low + high) >>> 1;
    if (starts[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

/** Where a page's document number `doc` would begin if all were equally long. */
const estimate = (doc: number, docs: number, length: number) => Math.floor((doc * length) / docs);

export class DocumentMapWriter {
  private readonly entries = new ByteWriter();
  private blocks = 0;

  get byteLength(): number {
    return this.entries.bytes.length;
  }

  add(docs: number, length: number): void {
    this.entries.varint(docs);
    this.entries.varint(length);
    this.blocks++;
  }

  flat(offset: number, tableLength: number): Uint8Array {
    const entry = new ByteWriter();
    for (const value of [offset, tableLength, this.blocks]) entry.varint(value);
    entry.raw(this.entries.written());
    return entry.written();
  }

  /** Appends the pages to `warm`, and returns the entry for the hot area. */
  paged(codec: Compression, offset: number, tableLength: number, warm: ByteWriter): Uint8Array {
    const { mapPageBlocks } = thresholds;
    const entry = new ByteWriter();
    entry.u8(CODECS.indexOf(codec));
    const pages = Math.ceil(this.blocks / mapPageBlocks);
    for (const value of [offset, tableLength, warm.length, pages]) entry.varint(value);
    const input = new ByteReader(this.entries.written());
    for (let first = 0, start = offset + tableLength; first < this.blocks; first += mapPageBlocks) {
      const page = new DocumentMapWriter();
      let [docs, length] = [0, 0];
      const blocks = Array.from({ length: Math.min(mapPageBlocks, this.blocks - first) }, () => {
        const block = { firstDoc: docs, start: length, docs: input.varint(), size: input.varint() };
        page.add(block.docs, block.size);
        docs += block.docs;
        length += block.size;
        return block;
      });
      let [before, after] = [0, 0];
      for (const block of blocks) {
        const lastDoc = block.firstDoc + block.docs - 1;
        before = Math.max(before, estimate(lastDoc, docs, length) - block.start);
        after = Math.max(after, block.start + block.size - estimate(block.firstDoc, docs, length));
      }
      const bytes = page.flat(start, 0);
      warm.raw(bytes);
      for (const value of [docs, length, bytes.length, before, after]) entry.varint(value);
      start += length;
    }
    return entry.written();
  }
}

/** A flat map, or one page of a paged one, whose documents count from the page's first. */
export class DocumentMap {
  readonly tableOffset: number;
  readonly tableLength: number;
  /** Block b holds the documents from `firstDocs[b]` up to `firstDocs[b + 1]`. */
  readonly firstDocs: Int32Array;
  /** Block b lies from `offsets[b]` up to `offsets[b + 1]`. */
  readonly offsets: Float64Array;

  constructor(entry: Uint8Array, maxDoc: number, codec: Compression = "fast") {
    const input = new ByteReader(entry);
    this.tableOffset = input.varint();
    this.tableLength = input.varint();
    const blocks = input.count();
    this.firstDocs = new Int32Array(blocks + 1);
    this.offsets = new Float64Array(blocks + 1);
    this.offsets[0] = this.tableOffset + this.tableLength;
    const mostDocs = BLOCK_DOCS[codec];
    for (let block = 0; block < blocks; block++) {
      const docs = input.varint();
      if (docs > mostDocs) throw new RangeError(`a block cannot hold ${docs} documents`);
      this.firstDocs[block + 1] = this.firstDocs[block] + docs;
      this.offsets[block + 1] = this.offsets[block] + input.varint();
    }
    if (this.firstDocs[blocks] !== maxDoc) {
      throw new RangeError(
        `it stores ${this.firstDocs[blocks]} documents, but maxDoc is ${maxDoc}`,
      );
    }
  }

  get byteLength(): number {
    return this.firstDocs.byteLength + this.offsets.byteLength;
  }

  blockOf(doc: number): number {
    return rangeOf(this.firstDocs, doc);
  }
}

/** The upper level of a paged map. */
export class PagedDocumentMap {
  readonly codec: Compression;
  readonly tableOffset: number;
  readonly tableLength: number;
  /** As in a DocumentMap, but for pages of blocks. */
  readonly firstDocs: Int32Array;
  readonly offsets: Float64Array;
  /** Where the pages themselves lie in the warm area. */
  readonly warmOffsets: Float64Array;
  /** For each page, `before` and `after`. */
  private readonly margins: Float64Array;

  constructor(entry: Uint8Array, maxDoc: number) {
    const input = new ByteReader(entry);
    this.codec = CODECS[input.u8()];
    if (!this.codec) throw new RangeError("its documents are compressed in no known way");
    this.tableOffset = input.varint();
    this.tableLength = input.varint();
    const warmOffset = input.varint();
    const pages = input.count();
    this.firstDocs = new Int32Array(pages + 1);
    this.offsets = new Float64Array(pages + 1).fill(this.tableOffset + this.tableLength);
    this.warmOffsets = new Float64Array(pages + 1).fill(warmOffset);
    this.margins = new Float64Array(2 * pages);
    let docs = 0;
    for (let page = 0; page < pages; page++) {
      docs += input.varint();
      this.firstDocs[page + 1] = docs;
      this.offsets[page + 1] = this.offsets[page] + input.varint();
      this.warmOffsets[page + 1] = this.warmOffsets[page] + input.varint();
      this.margins[2 * page] = input.varint();
      this.margins[2 * page + 1] = input.varint();
    }
    if (docs !== maxDoc)
      throw new RangeError(`it stores ${docs} documents, but maxDoc is ${maxDoc}`);
  }

  pageOf(doc: number): number {
    return rangeOf(this.firstDocs, doc);
  }

  /** A range of the file that holds the document's block. */
  windowOf(doc: number): { start: number; end: number } {
    const { firstDocs, offsets, margins } = this;
    const page = this.pageOf(doc);
    const [start, end] = [offsets[page], offsets[page + 1]];
    const docs = firstDocs[page + 1] - firstDocs[page];
    const middle = start + estimate(doc - firstDocs[page], docs, end - start);
    return {
      start: Math.max(start, middle - margins[2 * page]),
      end: Math.min(end, middle + margins[2 * page + 1]),
    };
  }

  decodePage(page: number, bytes: Uint8Array): DocumentMap {
    const { firstDocs, offsets } = this;
    const map = new DocumentMap(bytes, firstDocs[page + 1] - firstDocs[page], this.codec);
    if (map.offsets[0] !== offsets[page] || map.offsets.at(-1) !== offsets[page + 1])
      throw new RangeError("the two levels of its map of documents disagree");
    return map;
  }
}
