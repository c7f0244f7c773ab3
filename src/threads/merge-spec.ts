// A merge as plain data, so that a worker thread or another machine can run it.

import type { SegmentInfo } from "../commit/segment-info.js";
import { Segment } from "../segment/segment.js";
import { Io } from "../store/io.js";
import type { WriterContext } from "../writer/context.js";
import type { MergeResult } from "../writer/merge/carry-over.js";
import { type Layout, writeMerged } from "../writer/merge/merge.js";
import { orderLeaves } from "../writer/merge/sort.js";
import { type PackedDeletions, packDeletions, withPackedDeletions } from "./built-segment.js";
import type { ThreadStaging } from "./thread-staging.js";

export interface MergeSpec
  extends Pick<WriterContext, "termsPerPage" | "compression" | "workBytes"> {
  /** What messages call the index. */
  readonly location: string;
  readonly layout: Layout;
  /** A writer's deletions may have no file yet, so they travel with the spec. */
  readonly sources: readonly { info: SegmentInfo; deletions: PackedDeletions | undefined }[];
}

export async function describeMerge(
  sources: readonly Segment[],
  { fields, sort }: Layout,
  { termsPerPage, compression, workBytes }: WriterContext,
  io: Io,
): Promise<MergeSpec> {
  const described = await Promise.all(
    sources.map(async (source) => ({
      info: new Segment(source.file, source.shape, undefined, source.updates).info,
      deletions: await packDeletions(source, io),
    })),
  );
  const { location } = sources[0].file.store;
  const layout = { fields, sort };
  return { location, layout, sources: described, termsPerPage, compression, workBytes };
}

/** Reads the sources, and writes the merged segment, through `staging`. */
export async function runMergeSpec(spec: MergeSpec, staging: ThreadStaging): Promise<MergeResult> {
  const { layout, sources, termsPerPage, compression, workBytes } = spec;
  const io = new Io();
  const leaves = await Promise.all(
    sources.map(({ info, deletions }) =>
      withPackedDeletions(Segment.of(info, staging.target), deletions).open(io),
    ),
  );
  const map = await orderLeaves(leaves, layout.sort, io);
  const context = { staging, termsPerPage, compression, workBytes };
  return { segment: await writeMerged(leaves, map, { ...layout, holdBytes: 0 }, context, io), map };
}
