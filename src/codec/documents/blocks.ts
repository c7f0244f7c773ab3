// Stored documents: the symbol table (see symbols.ts), then blocks of about 3 KB.
//
//   block     packed, for each document: its stored length × 2, plus 1 if it is compressed; then the documents
//   hot area  varint offset of the table, varint its length (0: none), varint blocks,
//             and for each block varint documents, varint length

import { ByteReader, ByteWriter, viewOf } from "../bytes.js";
import { readPacked, writePacked } from "../packed.js";
import { SymbolEncoder } from "./encoder.js";
import { learnSymbols } from "./learn.js";
import type { SymbolTable } from "./symbols.js";

const BLOCK_BYTES = 3 * 1024;
const BLOCK_DOCS = 512;
const CHUNK_BYTES = 64 * 1024;
/** The table is learned from this much of a segment's start. */
export const SAMPLE_BYTES = 1024 * 1024;
/** Below this, a table would cost more than it saves. */
const MIN_SAMPLE_BYTES = 1024;

/** An earlier segment's table is kept while it leaves no more than this many times what it left there. */
const TOLERATED_DRIFT = 1.05;

/** A document as a block holds it. */
export interface StoredRecord {
  readonly bytes: Uint8Array;
  readonly compressed: boolean;
}

/** A table that was learned from a whole sample, and the share of their size that it left of that segment's documents. */
export interface ProvenTable {
  readonly encoder: SymbolEncoder;
  readonly share: number;
}

function suits({ encoder, share }: ProvenTable, sample: readonly Uint8Array[]): boolean {
  const out = new ByteWriter();
  let given = 0;
  for (let i = 0; i < sample.length; i += 4) {
    encoder.compress(sample[i], 0, sample[i].length, out);
    given += sample[i].length;
  }
  return out.length <= TOLERATED_DRIFT * share * given;
}

export class DocumentsWriter {
  /** Finished bytes, in order. A caller that streams them may take them out. */
  readonly chunks: Uint8Array[] = [];
  private readonly chunk = new ByteWriter();
  private readonly block = new ByteWriter();
  private readonly lengths = new Int32Array(BLOCK_DOCS);
  private readonly map = new ByteWriter();
  private blockDocs = 0;
  private blocks = 0;
  private chunkBytes = 0;
  /** The documents that wait for a table, one after another, and where each ends. */
  private sample: { text: ByteWriter; ends: number[] } | undefined = {
    text: new ByteWriter(),
    ends: [],
  };
  private encoder: SymbolEncoder | undefined;
  private tableLength = 0;
  private givenBytes = 0;

  /** It goes on with an `earlier` table if that suits the documents, so that a merge can copy them as they are. */
  constructor(private readonly earlier?: ProvenTable) {}

  /** The table for the next segment to try, after `finish`. */
  get provenTable(): ProvenTable | undefined {
    const { encoder, earlier, givenBytes } = this;
    if (!encoder || encoder === earlier?.encoder || givenBytes < SAMPLE_BYTES) return earlier;
    return { encoder, share: (this.chunkBytes - this.tableLength) / givenBytes };
  }

  /** Memory held, if no chunk has been taken out. */
  get byteLength(): number {
    const waiting = this.sample ? this.sample.text.bytes.length + 8 * this.sample.ends.length : 0;
    const buffers = this.chunk.bytes.length + this.block.bytes.length + this.map.bytes.length;
    return this.chunkBytes + waiting + buffers + (this.encoder?.byteLength ?? 0);
  }

  /** Learns no table, and takes this one. It must come before any document. */
  useTable(table: SymbolTable): void {
    this.sample = undefined;
    this.adopt(new SymbolEncoder(table));
  }

  /** Takes a document that is compressed with the table given to `useTable`. */
  addCompressed(bytes: Uint8Array): void {
    if (bytes.length > 2 * BLOCK_BYTES) this.closeBlock();
    this.block.raw(bytes);
    this.endDocument(bytes.length, true);
  }

  add(bytes: Uint8Array, start: number, end: number): void {
    const { sample, block } = this;
    if (sample) {
      sample.text.raw(bytes, start, end);
      sample.ends.push(sample.text.length);
      if (sample.text.length >= SAMPLE_BYTES) this.learn();
      return;
    }
    // A large document gets a block to itself, so that fetching a neighbour never reads it.
    if (end - start > 4 * BLOCK_BYTES) this.closeBlock();
    const before = block.length;
    this.encoder?.compress(bytes, start, end, block);
    const compressed = block.length > before && block.length - before < end - start;
    if (!compressed) {
      block.length = before;
      block.raw(bytes, start, end);
    }
    this.givenBytes += end - start;
    this.endDocument(block.length - before, compressed);
  }

  /** Puts everything into `chunks`, and returns the entry for the hot area. More documents may still be added. */
  finish(offset: number): Uint8Array {
    this.learn();
    this.closeBlock();
    this.closeChunk();
    const entry = new ByteWriter();
    for (const value of [offset, this.tableLength, this.blocks]) entry.varint(value);
    entry.raw(this.map.written());
    return entry.written();
  }

  private endDocument(length: number, compressed: boolean): void {
    this.lengths[this.blockDocs++] = length * 2 + (compressed ? 1 : 0);
    if (this.block.length >= BLOCK_BYTES || this.blockDocs === BLOCK_DOCS) this.closeBlock();
  }

  private adopt(encoder: SymbolEncoder): void {
    this.encoder = encoder;
    this.chunk.raw(encoder.table.encode());
    this.tableLength = this.chunk.length;
  }

  private learn(): void {
    if (!this.sample) return;
    const { text, ends } = this.sample;
    this.sample = undefined;
    if (text.length >= MIN_SAMPLE_BYTES) {
      const pieces: Uint8Array[] = [];
      for (let at = 0, end = Math.min(text.length, SAMPLE_BYTES); at < end; at += 1024) {
        pieces.push(text.bytes.subarray(at, Math.min(end, at + 1024)));
      }
      const { earlier } = this;
      const keeps = earlier && text.length >= SAMPLE_BYTES && suits(earlier, pieces);
      this.adopt(keeps ? earlier.encoder : new SymbolEncoder(learnSymbols(pieces)));
    }
    for (let i = 0; i < ends.length; i++) this.add(text.bytes, i === 0 ? 0 : ends[i - 1], ends[i]);
  }

  private closeBlock(): void {
    if (this.blockDocs === 0) return;
    const { chunk, block, map } = this;
    const before = chunk.length;
    writePacked(chunk, this.lengths, this.blockDocs);
    chunk.raw(block.written());
    map.varint(this.blockDocs);
    map.varint(chunk.length - before);
    this.blocks++;
    this.blockDocs = 0;
    block.length = 0;
    if (chunk.length >= CHUNK_BYTES) this.closeChunk();
  }

  private closeChunk(): void {
    this.chunks.push(this.chunk.written().slice());
    this.chunkBytes += this.chunk.length;
    this.chunk.length = 0;
  }
}

/** Where each block of documents lies. */
export class DocumentMap {
  readonly tableOffset: number;
  readonly tableLength: number;
  /** Block b holds the documents from `firstDocs[b]` to `firstDocs[b + 1]`, at `offsets[b]` to `offsets[b + 1]`. */
  readonly firstDocs: Int32Array;
  readonly offsets: Float64Array;

  constructor(entry: Uint8Array, maxDoc: number) {
    const input = new ByteReader(entry);
    this.tableOffset = input.varint();
    this.tableLength = input.varint();
    const blocks = input.count();
    this.firstDocs = new Int32Array(blocks + 1);
    this.offsets = new Float64Array(blocks + 1);
    this.offsets[0] = this.tableOffset + this.tableLength;
    for (let block = 0; block < blocks; block++) {
      const docs = input.varint();
      if (docs > BLOCK_DOCS) throw new RangeError(`a block cannot hold ${docs} documents`);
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
    const { firstDocs } = this;
    let low = 0;
    let high = firstDocs.length - 1;
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if (firstDocs[middle] <= doc) low = middle;
      else high = middle;
    }
    return low;
  }
}

export class DocumentBlock {
  private readonly view: DataView;
  /** For each document: where it ends × 2, plus 1 if it is compressed. */
  private readonly ends: Int32Array;
  private readonly first: number;

  constructor(
    private readonly bytes: Uint8Array,
    docs: number,
  ) {
    const input = new ByteReader(bytes);
    this.view = viewOf(bytes);
    this.ends = readPacked(input, docs);
    this.first = input.position;
    for (let i = 0; i < docs; i++) {
      input.skip(this.ends[i] >>> 1);
      this.ends[i] = input.position * 2 + (this.ends[i] & 1);
    }
  }

  get byteLength(): number {
    return this.bytes.byteLength + this.ends.byteLength;
  }

  /** The block's documents, not expanded. */
  records(): StoredRecord[] {
    const records: StoredRecord[] = [];
    for (let i = 0, start = this.first; i < this.ends.length; start = this.ends[i++] >>> 1) {
      records.push({
        bytes: this.bytes.subarray(start, this.ends[i] >>> 1),
        compressed: (this.ends[i] & 1) === 1,
      });
    }
    return records;
  }

  /** Appends the block's document number `index`. */
  copyTo(out: ByteWriter, index: number, table: SymbolTable | undefined): void {
    const start = index === 0 ? this.first : this.ends[index - 1] >>> 1;
    const end = this.ends[index] >>> 1;
    if ((this.ends[index] & 1) === 0) out.raw(this.bytes, start, end);
    else if (table) table.expand(this.view, start, end - start, out);
    else throw new RangeError("a document is compressed, but there is no symbol table");
  }
}
