import type { IndexSort } from "../../commit/segment-info.js";
import { type Fields, ID_FIELD } from "../../schema/schema.js";
import type { Leaf } from "../../segment/leaf.js";
import { Segment } from "../../segment/segment.js";
import type { Io } from "../../store/io.js";
import type { SegmentContext } from "../context.js";
import { mergeField } from "../field-formats.js";
import { mergeDocuments } from "./documents.js";
import type { DocMap } from "./job.js";
import { mergeTerms } from "./terms.js";

/** The schema that a segment is made for, and the order of its documents. */
export interface Layout {
  readonly fields: Fields;
  readonly sort?: IndexSort;
}

interface Output {
  readonly holdBytes: number;
  /** Asks for the large layout, which otherwise follows from the number of documents. */
  readonly large?: boolean;
}

/**
 * Streams the documents of some leaves into one segment, section by section. A MergePolicy chooses
 * the segments, and the Merger runs this in the background. `map` must follow the
 * layout's sort.
 */
export async function writeMerged(
  leaves: readonly Leaf[],
  map: DocMap,
  { fields, sort, holdBytes, large }: Layout & Output,
  { staging, termsPerPage, compression, workBytes }: SegmentContext,
  io: Io,
): Promise<Segment> {
  const segment = await staging.writeSegment(map.maxDoc, holdBytes, io, async (out) => {
    out.large ||= large === true;
    const job = { ...map, leaves, out, termsPerPage, compression, workBytes, io };
    await mergeDocuments(job);
    await mergeTerms(job, ID_FIELD);
    for (const [name, field] of Object.entries(fields)) await mergeField(job, name, field);
  });
  return sort ? new Segment(segment.file, { ...segment.shape, sort }) : segment;
}
