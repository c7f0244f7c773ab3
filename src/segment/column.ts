import { ColumnBlock, type ColumnBlockInfo, type ColumnKind } from "../codec/columns.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import type { Column } from "./leaf.js";
import { scanBlocks } from "./scan.js";

export class SegmentColumn implements Column {
  constructor(
    private readonly file: DataFile,
    readonly kind: ColumnKind,
    readonly blocks: readonly ColumnBlockInfo[],
  ) {}

  block(index: number, io: Io): ColumnBlock | Promise<ColumnBlock> {
    const { offset, length, docs } = this.blocks[index];
    const decode = (bytes: Uint8Array) => new ColumnBlock(bytes, this.kind, docs);
    return length === 0 ? decode(new Uint8Array()) : this.file.load(offset, length, io, decode);
  }

  async *scan(io: Io): AsyncGenerator<ColumnBlock> {
    const { blocks, file } = this;
    const last = blocks[blocks.length - 1];
    const offsetOf = (block: number) => blocks[block]?.offset ?? last.offset + last.length;
    for await (const { block, bytes } of scanBlocks(file, blocks.length, offsetOf, io)) {
      yield file.decoding(() => new ColumnBlock(bytes, this.kind, blocks[block].docs));
    }
  }
}
