import { Writer } from "../api/writer.js";
import { BitSet } from "../codec/bit-set.js";
import { segmentOf } from "../reader/leaf-view.js";
import type { Schema } from "../schema/schema.js";
import type { Abortable } from "../store/directory.js";
import { InvalidInputError } from "../util/errors.js";
import { ABORTABLE, checkOptions } from "../util/options.js";
import { LeafReader } from "./leaf-reader.js";

/**
 * Deletes documents by their numbers in a leaf of the writer's own index: all of them, or none if
 * there is an error. The numbers are resolved to ids at once, so a merge before the commit cannot
 * redirect the deletion to other documents.
 */
export async function deleteDocuments<S extends Schema>(
  writer: Writer<S>,
  leaf: LeafReader,
  docs: Iterable<number>,
  options?: Abortable,
): Promise<void> {
  checkOptions("deleteDocuments", options, ABORTABLE);
  if (!(writer instanceof Writer && leaf instanceof LeafReader)) {
    throw new InvalidInputError(
      "deleteDocuments takes a writer, a leaf from leavesOf, and numbers in that leaf",
    );
  }
  const chosen = new BitSet(leaf.maxDoc);
  for (const doc of leaf.live(docs)) chosen.add(doc);
  await writer.deleteDocs([{ segment: segmentOf(leaf.handle), docs: chosen }], options?.signal);
}
