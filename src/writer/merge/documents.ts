import { DocumentsWriter } from "../../codec/documents/blocks.js";
import type { Leaf } from "../../segment/leaf.js";
import { breathe } from "../../store/platform.js";
import type { MergeJob } from "./job.js";
import { inNewOrder } from "./reorder.js";

/** What a waiting record takes beyond its bytes: a typed array, its buffer, and a slot in a map. */
const RECORD_OVERHEAD = 240;

export async function mergeDocuments(job: MergeJob): Promise<void> {
  const { out, io } = job;
  const writer = new DocumentsWriter();
  const offset = out.file.position;
  const records = inNewOrder<Uint8Array>(job, {
    async *scan(leaf: Leaf) {
      for await (const { bytes, starts } of leaf.records(io)) {
        yield starts.slice(1).map((end, i) => bytes.subarray(starts[i], end));
      }
    },
    detach: (record) => record.slice(),
    byteLength: (record) => record.length + RECORD_OVERHEAD,
  });
  for await (const batch of records) {
    for (const record of batch) writer.add(record, 0, record.length);
    if (writer.chunks.length === 0) continue;
    await out.write(writer.chunks.splice(0));
    await breathe();
  }
  await out.addDocuments(writer, offset);
}
