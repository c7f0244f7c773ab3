import { DocumentsWriter, SAMPLE_BYTES, type StoredRecord } from "../../codec/documents/blocks.js";
import type { SymbolTable } from "../../codec/documents/symbols.js";
import type { SegmentDocuments } from "../../segment/documents.js";
import type { Leaf } from "../../segment/leaf.js";
import { SegmentLeaf } from "../../segment/segment-leaf.js";
import { yieldToEventLoop } from "../../util/platform.js";
import type { MergeJob } from "./job.js";
import { inNewOrder } from "./reorder.js";

/** What a waiting record takes beyond its bytes: an object, a typed array, its buffer, and a slot in a map. */
const RECORD_OVERHEAD = 280;

interface Copied {
  readonly table: SymbolTable;
  /** The leaves whose documents are compressed with it, and can be copied as they are. */
  readonly sources: ReadonlyMap<Leaf, SegmentDocuments>;
}

/** The table that most of the documents have, unless it was learned from so few that a new one would do better. */
async function prevailingTable({ leaves, maxDoc, io }: MergeJob): Promise<Copied | undefined> {
  const candidates = await Promise.all(
    leaves.map(async (leaf) => {
      const documents = leaf instanceof SegmentLeaf ? leaf.main.documents() : undefined;
      const table =
        documents &&
        (leaves.length === 1 || documents.storedBytes >= SAMPLE_BYTES / 2) &&
        documents.table(io);
      return documents && table ? [{ leaf, documents, table: await table }] : [];
    }),
  ).then((found) => found.flat());
  for (const { table } of candidates) {
    const alike = candidates.filter((other) => other.table.equals(table));
    const live = alike.reduce(
      (sum, { leaf }) => sum + leaf.maxDoc - (leaf.deleted?.count() ?? 0),
      0,
    );
    if (2 * live >= maxDoc)
      return { table, sources: new Map(alike.map(({ leaf, documents }) => [leaf, documents])) };
  }
  return undefined;
}

export async function mergeDocuments(job: MergeJob): Promise<void> {
  const { out, io } = job;
  const copied = await prevailingTable(job);
  const writer = new DocumentsWriter();
  if (copied) writer.useTable(copied.table);
  const offset = out.file.position;
  async function* expanded(leaf: Leaf) {
    for await (const { bytes, starts } of leaf.records(io)) {
      yield starts
        .slice(1)
        .map((end, i) => ({ bytes: bytes.subarray(starts[i], end), compressed: false }));
    }
  }
  const records = inNewOrder<StoredRecord>(job, {
    scan: (leaf) => copied?.sources.get(leaf)?.stored(io) ?? expanded(leaf),
    detach: (record) => ({ ...record, bytes: record.bytes.slice() }),
    byteLength: (record) => record.bytes.length + RECORD_OVERHEAD,
  });
  for await (const batch of records) {
    for (const { bytes, compressed } of batch) {
      if (compressed) writer.addCompressed(bytes);
      else writer.add(bytes, 0, bytes.length);
    }
    if (writer.chunks.length === 0) continue;
    await out.write(writer.chunks.splice(0));
    await yieldToEventLoop();
  }
  await out.addDocuments(writer, offset);
}
