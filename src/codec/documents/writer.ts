import { ByteWriter } from "../bytes.js";
import { type Compression, DocumentMapWriter } from "./map.js";

const CHUNK_BYTES = 64 * 1024;

/** Gathers documents' records into blocks, and keeps the blocks' map. Each codec is a subclass. */
export abstract class RecordsWriter {
  abstract readonly codec: Compression;
  /** Finished bytes, in order. A caller that streams them may take them out. */
  readonly chunks: Uint8Array[] = [];
  protected readonly chunk = new ByteWriter();
  protected readonly map = new DocumentMapWriter();
  protected chunkBytes = 0;
  protected tableLength = 0;

  /** Memory held, if no chunk has been taken out. */
  get byteLength(): number {
    return this.chunkBytes + this.chunk.bytes.length + this.map.byteLength;
  }

  abstract add(bytes: Uint8Array, start: number, end: number): void;

  /** Takes a whole block of another segment, which must be compressed as this writer's are. */
  addBlock(bytes: Uint8Array, docs: number): void {
    this.closeBlock();
    this.chunk.raw(bytes);
    this.noteBlock(docs, bytes.length);
  }

  /**
   * Puts everything into `chunks`, and returns the entry for the hot area: a paged map if the
   * segment's `warm` area is given, and otherwise a flat one. More documents may still be added.
   */
  finish(offset: number, warm?: ByteWriter): Uint8Array {
    this.closeBlock();
    this.closeChunk();
    return warm
      ? this.map.paged(this.codec, offset, this.tableLength, warm)
      : this.map.flat(offset, this.tableLength);
  }

  /** Appends the documents that wait to `chunk` as a block, and calls `noteBlock`. */
  protected abstract closeBlock(): void;

  protected noteBlock(docs: number, length: number): void {
    this.map.add(docs, length);
    if (this.chunk.length >= CHUNK_BYTES) this.closeChunk();
  }

  private closeChunk(): void {
    this.chunks.push(this.chunk.written().slice());
    this.chunkBytes += this.chunk.length;
    this.chunk.length = 0;
  }
}
