import { BitSet } from "../codec/bit-set.js";
import type { Reader } from "../reader/reader.js";
import type { LeafHandle } from "../segment/leaf.js";
import { type FieldUpdate, Segment } from "../segment/segment.js";
import type { DataFile } from "../store/data-file.js";
import { FRAME_CONTENT } from "../store/frames.js";
import type { Io } from "../store/io.js";
import type { WriterContext } from "./context.js";
import type { Flushed } from "./flushed-changes.js";
import { type Layout, writeMerged } from "./merge/merge.js";
import { isSameSort, orderLeaves } from "./merge/sort.js";

const RUN_BYTES = 512 * FRAME_CONTENT;

/** The copy gets a new id, so an index may take the same segment twice, or one of its own. */
function copyFile(
  source: DataFile,
  kind: string,
  { staging }: WriterContext,
  io: Io,
): Promise<DataFile> {
  return staging.writeFile(kind, 0, io, async (out) => {
    const read = (offset: number) =>
      source.read(offset, Math.min(RUN_BYTES, source.length - offset), io);
    for (let offset = 0; offset < source.length; offset += RUN_BYTES) {
      const [run] = await Promise.all([read(offset), out.drain()]);
      out.write(run);
    }
  });
}

/** The source's deleted documents cannot be undeleted here, where others may have their ids. */
async function copySegment(source: Segment, context: WriterContext, io: Io): Promise<Segment> {
  const file = await copyFile(source.file, "seg", context, io);
  const updates = new Map<string, FieldUpdate>();
  for (const [field, update] of source.updates) {
    updates.set(field, { ...update, file: await copyFile(update.file, "upd", context, io) });
  }
  const copy = new Segment(file, source.shape, undefined, updates);
  return copy.without((await source.deleted(io)) ?? new BitSet(0), io);
}

async function mergeLeaf(
  handle: LeafHandle,
  layout: Layout,
  context: WriterContext,
  io: Io,
): Promise<Segment | undefined> {
  const leaves = [await handle.open(io)];
  const map = await orderLeaves(leaves, layout.sort, io);
  return map.maxDoc > 0
    ? writeMerged(leaves, map, { ...layout, holdBytes: 0 }, context, io)
    : undefined;
}

/**
 * Makes a new segment from each leaf of the readers, in their order. A leaf that is a whole segment
 * in the index's sort order is copied byte for byte. Any other goes through a merge.
 */
export async function importReaders(
  readers: readonly Reader[],
  sort: Layout["sort"],
  context: WriterContext,
  io: Io,
): Promise<Flushed[]> {
  const flushes: Flushed[] = [];
  for (const { leaves, fields } of readers) {
    for (const leaf of leaves) {
      const copied = leaf instanceof Segment && (!sort || isSameSort(leaf.sort, sort));
      const segment = await (copied
        ? copySegment(leaf, context, io)
        : mergeLeaf(leaf, { fields, sort }, context, io));
      if (segment) flushes.push({ segment });
    }
  }
  return flushes;
}
