// Stored documents under the default compression: the symbol table (symbols.ts), then blocks of
// about 3 KB. Each document is compressed alone, so fetching ten decodes no more than ten.
//
//   block   packed, for each document: its stored length × 2, plus 1 if it is compressed; then the
//           documents

import { ByteReader, ByteWriter, viewOf } from "../bytes.js";
import { readPacked, writePacked } from "../packed.js";
import { SymbolEncoder } from "./encoder.js";
import { learnSymbols } from "./learn.js";
import { BLOCK_DOCS } from "./map.js";
import type { SymbolTable } from "./symbols.js";
import { RecordsWriter } from "./writer.js";

const BLOCK_BYTES = 3 * 1024;
/** The table is learned from this much of a segment's start. */
export const SAMPLE_BYTES = 1024 * 1024;
/** Below this, a table would cost more than it saves. */
const MIN_SAMPLE_BYTES = 1024;

/** An earlier segment's table is reused until it compresses this many times worse than it did. */
const TOLERATED_DRIFT = 1.05;

/** A document as a block holds it. */
export interface StoredRecord {
  readonly bytes: Uint8Array;
  readonly compressed: boolean;
}

/** A table that was learned from a full sample, with its compressed size ÷ given size there. */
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

export class DocumentsWriter extends RecordsWriter {
  readonly codec = "fast";
  private readonly block = new ByteWriter();
  private readonly lengths = new Int32Array(BLOCK_DOCS.fast);
  private blockDocs = 0;
  /** The documents that wait for a table, one after another, and where each ends. */
  private sample: { text: ByteWriter; ends: number[] } | undefined = {
    text: new ByteWriter(),
    ends: [],
  };
  private encoder: SymbolEncoder | undefined;
  private givenBytes = 0;

  /**
   * Reuses the `earlier` table if it suits the documents, so that a merge can copy the documents of
   * both segments without compressing them again.
   */
  constructor(private readonly earlier?: ProvenTable) {
    super();
  }

  /** The table for the next segment to try, after `finish`. */
  get provenTable(): ProvenTable | undefined {
    const { encoder, earlier, givenBytes } = this;
    if (!encoder || encoder === earlier?.encoder || givenBytes < SAMPLE_BYTES) return earlier;
    return { encoder, share: (this.chunkBytes - this.tableLength) / givenBytes };
  }

  override get byteLength(): number {
    const waiting = this.sample ? this.sample.text.bytes.length + 8 * this.sample.ends.length : 0;
    return super.byteLength + waiting + this.block.bytes.length + (this.encoder?.byteLength ?? 0);
  }

  /** Uses this table instead of learning one. Call it before the first document. */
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

  override finish(offset: number, warm?: ByteWriter): Uint8Array {
    this.learn();
    return super.finish(offset, warm);
  }

  private endDocument(length: number, compressed: boolean): void {
    this.lengths[this.blockDocs++] = length * 2 + (compressed ? 1 : 0);
    if (this.block.length >= BLOCK_BYTES || this.blockDocs === BLOCK_DOCS.fast) this.closeBlock();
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

  protected closeBlock(): void {
    const { chunk, block, blockDocs } = this;
    if (blockDocs === 0) return;
    const before = chunk.length;
    writePacked(chunk, this.lengths, blockDocs);
    chunk.raw(block.written());
    this.blockDocs = 0;
    block.length = 0;
    this.noteBlock(blockDocs, chunk.length - before);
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
