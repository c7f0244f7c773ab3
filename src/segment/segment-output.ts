import { ByteWriter } from "../codec/bytes.js";
import { type ColumnWriter, decodeColumnMap } from "../codec/columns.js";
import type { DocumentsWriter } from "../codec/documents/blocks.js";
import { SEGMENT_FORMAT, type SegmentShape } from "../commit/segment-info.js";
import type { FileOutput } from "../store/file-output.js";
import { columnSection, DOCUMENTS, encodeHotArea, normsSection } from "./sections.js";

/** Lays the sections of a new segment into a file. Flushes and merges both write through it. */
export class SegmentOutput {
  private readonly entries = new Map<string, Uint8Array>();
  private readonly bounds: [string, [number, number]][] = [];

  constructor(
    readonly file: FileOutput,
    readonly maxDoc: number,
  ) {}

  /** Notes a section that has been written. */
  add(section: string, entry: Uint8Array): void {
    this.entries.set(section, entry);
  }

  async write(chunks: readonly Uint8Array[]): Promise<void> {
    for (const chunk of chunks) {
      this.file.write(chunk);
      if (this.file.full) await this.file.drain();
    }
  }

  /** `offset` is where the section began, if some of its chunks have been written already. */
  async addDocuments(documents: DocumentsWriter, offset = this.file.position): Promise<void> {
    this.add(DOCUMENTS, documents.finish(offset));
    await this.write(documents.chunks);
  }

  async addNorms(field: string, norms: Uint8Array): Promise<void> {
    const entry = new ByteWriter();
    entry.varint(this.file.position);
    this.add(normsSection(field), entry.written());
    await this.write([norms]);
  }

  /** A column without any value is left out. `offset` is as for `addDocuments`. */
  async addColumn(name: string, column: ColumnWriter, offset = this.file.position): Promise<void> {
    const { lastBlock, entry } = column.finish(offset);
    const { kind, blocks } = decodeColumnMap(entry, this.maxDoc);
    const filled = blocks.filter((block) => block.docCount > 0);
    if (filled.length === 0) return;
    this.add(columnSection(name), entry);
    if (kind === "numbers") {
      const min = filled.reduce(
        (lowest, block) => Math.min(lowest, block.min as number),
        Number.POSITIVE_INFINITY,
      );
      const max = filled.reduce(
        (highest, block) => Math.max(highest, block.max as number),
        Number.NEGATIVE_INFINITY,
      );
      this.bounds.push([name, [min, max]]);
    }
    await this.write([...column.chunks, lastBlock]);
  }

  /** Writes the hot area, and returns what the manifest must state besides the file. */
  finish(): SegmentShape {
    const hotOffset = this.file.position;
    this.file.write(encodeHotArea(this.maxDoc, this.entries));
    return {
      format: SEGMENT_FORMAT,
      hotOffset,
      maxDoc: this.maxDoc,
      bounds: Object.fromEntries(this.bounds),
    };
  }
}
