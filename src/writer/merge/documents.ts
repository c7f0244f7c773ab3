import { DocumentsWriter } from "../../codec/documents/blocks.js";
import { breathe } from "../../store/platform.js";
import { DROPPED, type MergeJob } from "./job.js";

export async function mergeDocuments({ leaves, newDocs, out, io }: MergeJob): Promise<void> {
  const writer = new DocumentsWriter();
  const offset = out.file.position;
  for (const [leaf, docs] of newDocs.entries()) {
    for await (const { firstDoc, bytes, starts } of leaves[leaf].records(io)) {
      for (let i = 0; i + 1 < starts.length; i++) {
        if (docs[firstDoc + i] !== DROPPED) writer.add(bytes, starts[i], starts[i + 1]);
      }
      if (writer.chunks.length === 0) continue;
      await out.write(writer.chunks.splice(0));
      await breathe();
    }
  }
  await out.addDocuments(writer, offset);
}
