import { ByteWriter } from "../codec/bytes.js";
import { type ColumnWriter, decodeColumnMap } from "../codec/columns.js";
import type { RecordsWriter } from "../codec/documents/writer.js";
import type { IndexOptions } from "../codec/terms/block.js";
import { TermsWriter } from "../codec/terms/writer.js";
import { thresholds } from "../codec/thresholds.js";
import { SEGMENT_FORMAT, type SegmentShape } from "../commit/segment-info.js";
import type { FileOutput } from "../store/file-output.js";
import { columnSection, DOCUMENTS, encodeHotArea, normsSection } from "./sections.js";
import { PAGED_DOCUMENTS, WARM } from "./warm-area.js";

/** Lays the sections of a new segment into a file. Flushes and merges both write through it. */
export class SegmentOutput {
  /**
   * Whether the segment gets the large layout. It may be set until the first section is written.
   */
  large: boolean;
  private readonly entries = new Map<string, Uint8Array>();
  private readonly bounds: [string, [number, number]][] = [];
  private readonly complete: string[] = [];
  private deflated = false;
  private readonly warm = new ByteWriter();

  constructor(
    readonly file: FileOutput,
    readonly maxDoc: number,
  ) {
    this.large = maxDoc >= thresholds.largeSegmentDocs;
  }

  /** Starts a field's terms at the file's present position, in the segment's layout. */
  termsWriter(
    indexOptions: IndexOptions,
    norms: Uint8Array | undefined,
    termsPerPage: number,
  ): TermsWriter {
    const warm = this.large ? this.warm : undefined;
    return new TermsWriter(this.file, indexOptions, norms, termsPerPage, warm);
  }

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
  async addDocuments(documents: RecordsWriter, offset = this.file.position): Promise<void> {
    this.deflated = documents.codec === "best";
    if (this.large || this.deflated) this.add(PAGED_DOCUMENTS, documents.finish(offset, this.warm));
    else this.add(DOCUMENTS, documents.finish(offset));
    await this.write(documents.chunks);
  }

  async addNorms(field: string, norms: Uint8Array): Promise<void> {
    this.addHere(normsSection(field));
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
      if (blocks.every(({ docs, docCount }) => docCount === docs)) this.complete.push(name);
    }
    await this.write([...column.chunks, lastBlock]);
  }

  /** Writes the warm and hot areas, and returns what the manifest must state besides the file. */
  finish(): SegmentShape {
    const { file, warm, maxDoc } = this;
    const warmOffset = file.position;
    if (warm.length > 0) this.addHere(WARM);
    file.write(warm.written());
    const hotOffset = file.position;
    file.write(encodeHotArea(maxDoc, this.entries));
    return {
      format: SEGMENT_FORMAT,
      ...(warm.length > 0 && { warmOffset }),
      hotOffset,
      maxDoc,
      ...(this.deflated && { compression: "best" }),
      bounds: Object.fromEntries(this.bounds),
      ...(this.complete.length > 0 && { complete: this.complete }),
    };
  }

  /** Notes a section that begins at the file's present position, and whose entry says only that. */
  private addHere(section: string): void {
    const entry = new ByteWriter();
    entry.varint(this.file.position);
    this.add(section, entry.written());
  }
}
