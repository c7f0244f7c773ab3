import { ByteWriter } from "../codec/bytes.js";
import { decodeRecord, encodeRecord, type StoredDocument } from "../schema/record.js";
import type { Leaf, RecordBatch } from "../segment/leaf.js";
import type { Io } from "../store/io.js";

const encoder = new TextEncoder();

async function* eachRecord(leaf: Leaf, io: Io): AsyncGenerator<Uint8Array, void> {
  for await (const { bytes, starts } of leaf.records(io)) {
    for (let i = 0; i + 1 < starts.length; i++) yield bytes.subarray(starts[i], starts[i + 1]);
  }
}

/**
 * The records of a view whose documents `combine` makes from those of `sources`, which are read in step.
 * A document that the view does not show keeps its place, with nothing in it.
 */
export async function* rewriteRecords(
  view: Pick<Leaf, "deleted">,
  sources: readonly Leaf[],
  combine: (documents: StoredDocument[]) => StoredDocument,
  io: Io,
): AsyncGenerator<RecordBatch> {
  const others = sources.slice(1).map((leaf) => eachRecord(leaf, io));
  for await (const { firstDoc, bytes, starts } of sources[0].records(io)) {
    const out = new ByteWriter(bytes.length);
    const ends = [0];
    for (let i = 0; i + 1 < starts.length; i++) {
      const records = [bytes.subarray(starts[i], starts[i + 1])];
      for (const other of others) records.push((await other.next()).value as Uint8Array);
      const document = view.deleted?.has(firstDoc + i) ? { id: "" } : combine(records.map(decodeRecord));
      const record = encodeRecord(document, document.id);
      out.raw(typeof record === "string" ? encoder.encode(record) : record);
      ends.push(out.length);
    }
    yield { firstDoc, bytes: out.written(), starts: ends };
  }
}
