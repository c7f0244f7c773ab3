import { DocumentsWriter, SAMPLE_BYTES, type StoredRecord } from "../../codec/documents/blocks.js";
import { CAN_DEFLATE, DeflatedWriter } from "../../codec/documents/deflated.js";
import type { Compression } from "../../codec/documents/map.js";
import type { SymbolTable } from "../../codec/documents/symbols.js";
import { isMostlyDeflated } from "../../commit/segment-info.js";
import type { SegmentDocuments } from "../../segment/documents.js";
import type { Leaf } from "../../segment/leaf.js";
import { SegmentLeaf } from "../../segment/segment-leaf.js";
import { UpdatedLeaf } from "../../segment/updated-leaf.js";
import type { Io } from "../../store/io.js";
import { yieldToEventLoop } from "../../util/platform.js";
import { DROPPED, type MergeJob } from "./job.js";
import { inNewOrder } from "./reorder.js";

/**
 * What a waiting record takes beyond its bytes: an object, a typed array, its buffer, and a slot in
 * a map.
 */
const RECORD_OVERHEAD = 280;

interface Copied {
  readonly table: SymbolTable;
  /** The leaves whose documents are compressed with it, and can be copied as they are. */
  readonly sources: ReadonlyMap<Leaf, SegmentDocuments>;
}

/** The table that most documents have, unless it came from too small a sample to be a good one. */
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

/** The writer's setting. Without one, documents stay compressed as most of them are. */
export function compressionFor(
  setting: Compression | undefined,
  segments: Parameters<typeof isMostlyDeflated>[0],
): Compression {
  return setting ?? (CAN_DEFLATE && isMostlyDeflated(segments) ? "best" : "fast");
}

function storageOf(leaf: Leaf): { maxDoc: number; compression?: Compression } {
  const main = leaf instanceof SegmentLeaf || leaf instanceof UpdatedLeaf ? leaf.main : undefined;
  return { maxDoc: leaf.maxDoc, compression: main?.documents().codec };
}

/** The leaves whose deflated blocks are full enough to be worth keeping as they are. */
function deflatedSources({ leaves }: MergeJob): Map<Leaf, SegmentDocuments> {
  return new Map(
    leaves.flatMap((leaf) => {
      const documents = leaf instanceof SegmentLeaf ? leaf.main.documents() : undefined;
      const worthIt = documents?.codec === "best" && documents.storedBytes >= SAMPLE_BYTES / 2;
      return worthIt ? [[leaf, documents]] : [];
    }),
  );
}

async function* expanded(leaf: Leaf, io: Io): AsyncGenerator<StoredRecord[]> {
  for await (const { bytes, starts } of leaf.records(io)) {
    yield starts
      .slice(1)
      .map((end, i) => ({ bytes: bytes.subarray(starts[i], end), compressed: false }));
  }
}

/** Copies whole blocks where it can, then compressed records, and compresses the rest anew. */
export async function mergeDocuments(job: MergeJob): Promise<void> {
  const { out, io } = job;
  const compression = compressionFor(job.compression, job.leaves.map(storageOf));
  const fast = compression === "fast" ? new DocumentsWriter() : undefined;
  const writer = fast ?? new DeflatedWriter();
  const copied = fast && (await prevailingTable(job));
  if (copied) fast.useTable(copied.table);
  const blockSources = fast ? copied?.sources : deflatedSources(job);
  const offset = out.file.position;
  const drain = async () => {
    await out.write(writer.chunks.splice(0));
    await yieldToEventLoop();
  };
  const addRecords = async (part: MergeJob) => {
    const records = inNewOrder<StoredRecord>(part, {
      scan: (leaf) => copied?.sources.get(leaf)?.stored(io) ?? expanded(leaf, io),
      detach: (record) => ({ ...record, bytes: record.bytes.slice() }),
      byteLength: (record) => record.bytes.length + RECORD_OVERHEAD,
    });
    for await (const batch of records) {
      for (const { bytes, compressed } of batch) {
        if (compressed) fast?.addCompressed(bytes);
        else writer.add(bytes, 0, bytes.length);
      }
      if (writer.chunks.length > 0) await drain();
    }
  };
  if (job.reordered) await addRecords(job);
  for (const [i, leaf] of job.reordered ? [] : job.leaves.entries()) {
    const source = job.newDocs[i].includes(DROPPED) ? undefined : blockSources?.get(leaf);
    if (!source) await addRecords({ ...job, leaves: [leaf], newDocs: [job.newDocs[i]] });
    for await (const { bytes, docs } of source?.blocks(io) ?? []) {
      writer.addBlock(bytes, docs);
      if (writer.chunks.length > 0) await drain();
    }
  }
  await out.addDocuments(writer, offset);
}
