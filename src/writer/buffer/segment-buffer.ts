import type { FieldAnalyzers } from "../../analysis/registry.js";
import { DocumentsWriter, type ProvenTable } from "../../codec/documents/blocks.js";
import { DeflatedWriter } from "../../codec/documents/deflated.js";
import type { Compression } from "../../codec/documents/map.js";
import { thresholds } from "../../codec/thresholds.js";
import type { PreparedDocument } from "../../schema/prepare.js";
import type { Fields } from "../../schema/schema.js";
import type { SegmentOutput } from "../../segment/segment-output.js";
import { newFieldBuffer } from "../field-formats.js";
import type { FieldBuffer } from "./field-buffer.js";
import { IdBuffer } from "./id-buffer.js";

const encoder = new TextEncoder();
const scratch = new Uint8Array(96 * 1024);

/** How many tokens of a field are indexed, and whom to tell when a document has more. */
export interface TokenLimit {
  readonly limit: number;
  onCut(id: string, field: string): void;
}

/**
 * The documents that will make the next segment. The writer's WriteBuffer gives it prepared
 * documents. It compresses each record at once and hands the values to one FieldBuffer for each
 * field, which holds them in typed arrays, so that its memory can be counted. A flush writes all of
 * them through a SegmentOutput.
 */
export class SegmentBuffer {
  /** How many documents the same writer has flushed before these. */
  docsBefore = 0;
  readonly ids = new IdBuffer();
  private readonly documents: DocumentsWriter | DeflatedWriter;
  private readonly fields: FieldBuffer[];
  private readonly names: string[];

  constructor(
    fields: Fields,
    analyzers: FieldAnalyzers,
    private readonly tokenLimit?: TokenLimit,
    table?: ProvenTable,
    compression?: Compression,
  ) {
    this.documents = compression === "best" ? new DeflatedWriter() : new DocumentsWriter(table);
    this.names = Object.keys(fields);
    this.fields = Object.entries(fields).map(([name, field]) =>
      newFieldBuffer(name, field, analyzers.get(name)),
    );
  }

  get maxDoc(): number {
    return this.ids.count;
  }

  /** What the next buffer may compress its documents with, once this one has been written. */
  get provenTable(): ProvenTable | undefined {
    return this.documents instanceof DocumentsWriter ? this.documents.provenTable : undefined;
  }

  get byteLength(): number {
    let bytes = this.ids.byteLength + this.documents.byteLength;
    for (const field of this.fields) bytes += field.byteLength;
    return bytes;
  }

  /** The fields are written one after another, so the largest need counts. */
  get flushBytes(): number {
    let bytes = this.ids.flushBytes;
    for (const field of this.fields) bytes = Math.max(bytes, field.flushBytes ?? 0);
    return bytes;
  }

  /** Adds the whole document, or if an analyzer throws, none of it. */
  add({ id, record, values }: PreparedDocument): void {
    const { fields, tokenLimit } = this;
    try {
      for (let i = 0; i < fields.length; i++) fields[i].analyze?.(values[i]);
    } catch (error) {
      for (const field of fields) field.abandon?.();
      throw error;
    }
    const cut = tokenLimit && this.names.filter((_, i) => fields[i].keepTokens?.(tokenLimit.limit));
    for (let i = 0; i < fields.length; i++) fields[i].add(values[i]);
    this.ids.add(id);
    if (typeof record === "string" && record.length * 3 <= scratch.length) {
      this.documents.add(scratch, 0, encoder.encodeInto(record, scratch).written);
    } else {
      const bytes = typeof record === "string" ? encoder.encode(record) : record;
      this.documents.add(bytes, 0, bytes.length);
    }
    if (cut) for (const name of cut) tokenLimit?.onCut(id, name);
  }

  /** Loses nothing, so a flush that fails can be repeated. */
  async write(out: SegmentOutput, termsPerPage: number): Promise<void> {
    // A search of a large index would read the norms and indexes of all its lesser segments whole.
    const { largeSegmentDocs } = thresholds;
    out.large ||=
      this.docsBefore + this.maxDoc >= largeSegmentDocs && this.maxDoc >= largeSegmentDocs / 8;
    await out.addDocuments(this.documents);
    await this.ids.write(out, termsPerPage);
    for (const field of this.fields) await field.write(out, termsPerPage);
  }
}
