import { ByteWriter } from "../codec/bytes.js";
import { encodeRecord, type StoredDocument } from "../schema/record.js";
import type { Fields } from "../schema/schema.js";
import type { Leaf, RecordBatch } from "../segment/leaf.js";
import type { Io } from "../store/io.js";
import { leafDocuments } from "./documents.js";

const BATCH_BYTES = 128 * 1024;
const encoder = new TextEncoder();

/** How a view makes its documents from those of other leaves. */
export interface Rewriting {
  readonly sources: readonly Leaf[];
  /** The fields whose vectors `combine` must be given. Other vectors stay placeholders. */
  readonly fields: Fields;
  combine(documents: StoredDocument[]): StoredDocument;
}

/**
 * Builds the records of a view by reading its sources in step. A deleted document gets an empty
 * record, so that document numbers stay aligned.
 */
export async function* rewriteRecords(
  view: Leaf,
  rewriting: Rewriting,
  io: Io,
): AsyncGenerator<RecordBatch> {
  const sources = rewriting.sources.map((leaf) => leafDocuments(leaf, rewriting.fields, io));
  for (let doc = 0; doc < view.maxDoc; ) {
    const firstDoc = doc;
    const out = new ByteWriter();
    const starts = [0];
    for (; doc < view.maxDoc && out.length < BATCH_BYTES; doc++) {
      const parts: StoredDocument[] = [];
      for (const source of sources) parts.push((await source.next()).value[1]);
      const document = view.deleted?.has(doc) ? { id: "" } : rewriting.combine(parts);
      const record = encodeRecord(document, document.id);
      out.raw(typeof record === "string" ? encoder.encode(record) : record);
      starts.push(out.length);
    }
    yield { firstDoc, bytes: out.written(), starts };
  }
}
