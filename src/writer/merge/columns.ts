import { COLUMN_BLOCK_DOCS, type ColumnKind, ColumnWriter } from "../../codec/columns.js";
import { DROPPED, type MergeJob } from "./job.js";

export async function mergeColumn(
  { leaves, newDocs, out, io }: MergeJob,
  name: string,
  kind: ColumnKind,
): Promise<void> {
  if (!leaves.some((leaf) => leaf.column(name))) return;
  const writer = new ColumnWriter(kind);
  const offset = out.file.position;
  for (const [i, leaf] of leaves.entries()) {
    let doc = 0;
    for await (const block of leaf.column(name)?.scan(io) ?? []) {
      for (const end = Math.min(leaf.maxDoc, doc + COLUMN_BLOCK_DOCS); doc < end; doc++) {
        if (newDocs[i][doc] !== DROPPED) writer.add(block.valuesOf(doc % COLUMN_BLOCK_DOCS));
      }
      await out.write(writer.chunks.splice(0));
    }
    for (; doc < leaf.maxDoc; doc++) if (newDocs[i][doc] !== DROPPED) writer.add([]);
  }
  await out.addColumn(name, writer, offset);
}
