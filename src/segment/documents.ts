import { ByteWriter } from "../codec/bytes.js";
import { DocumentBlock, type DocumentMap, type StoredRecord } from "../codec/documents/blocks.js";
import { SymbolTable } from "../codec/documents/symbols.js";
import { decodeRecord, type StoredDocument } from "../schema/record.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import type { RecordBatch } from "./leaf.js";
import { scanBlocks } from "./scan.js";

const SCRATCH_BYTES = 64 * 1024;
const BATCH_BYTES = 128 * 1024;
/** About how much heap a document takes for each byte of its record. */
const DECODED_RATIO = 2;
let scratch = new ByteWriter(SCRATCH_BYTES);

export class SegmentDocuments {
  constructor(
    private readonly file: DataFile,
    private readonly map: DocumentMap,
  ) {}

  get storedBytes(): number {
    const { offsets } = this.map;
    return offsets[offsets.length - 1] - offsets[0];
  }

  async get(docs: readonly number[], io: Io): Promise<StoredDocument[]> {
    const { file, map } = this;
    const { firstDocs, offsets } = map;
    const numbers = docs.map((doc) => map.blockOf(doc));
    const [table, ...blocks] = await Promise.all([
      this.table(io),
      ...numbers.map((b) =>
        file.load(offsets[b], offsets[b + 1] - offsets[b], io, (bytes) =>
          this.decodeBlock(bytes, b),
        ),
      ),
    ]);
    return file.decoding(() =>
      docs.map((doc, i) => {
        scratch.length = 0;
        blocks[i].copyTo(scratch, doc - firstDocs[numbers[i]], table);
        io.memory?.charge(DECODED_RATIO * scratch.length, "documents");
        const document = decodeRecord(scratch.written());
        if (scratch.length > SCRATCH_BYTES) scratch = new ByteWriter(SCRATCH_BYTES);
        return document;
      }),
    );
  }

  async *scan(io: Io): AsyncGenerator<RecordBatch> {
    const { firstDocs, offsets } = this.map;
    const table = await this.table(io);
    const count = firstDocs.length - 1;
    let out = new ByteWriter();
    let starts = [0];
    for await (const { block, bytes } of scanBlocks(this.file, count, (b) => offsets[b], io)) {
      this.file.decoding(() => {
        const decoded = this.decodeBlock(bytes, block);
        for (let i = 0; i < firstDocs[block + 1] - firstDocs[block]; i++) {
          decoded.copyTo(out, i, table);
          starts.push(out.length);
        }
      });
      if (out.length < BATCH_BYTES && block + 1 < count) continue;
      yield {
        firstDoc: firstDocs[block + 1] - (starts.length - 1),
        bytes: out.written(),
        starts,
        file: this.file,
      };
      out = new ByteWriter(1.25 * BATCH_BYTES);
      starts = [0];
    }
  }

  /** Every document as it is stored, block by block and past the cache. */
  async *stored(io: Io): AsyncGenerator<StoredRecord[]> {
    const { offsets } = this.map;
    for await (const { block, bytes } of scanBlocks(
      this.file,
      offsets.length - 1,
      (b) => offsets[b],
      io,
    )) {
      yield this.file.decoding(() => this.decodeBlock(bytes, block).records());
    }
  }

  private decodeBlock(bytes: Uint8Array, block: number): DocumentBlock {
    return new DocumentBlock(bytes, this.map.firstDocs[block + 1] - this.map.firstDocs[block]);
  }

  table(io: Io): SymbolTable | Promise<SymbolTable> | undefined {
    const { tableOffset, tableLength } = this.map;
    return tableLength > 0
      ? this.file.load(tableOffset, tableLength, io, SymbolTable.decode)
      : undefined;
  }
}
