import type { FileRef } from "../store/frames.js";

/** The format of the segments that this release writes. */
export const SEGMENT_FORMAT = 2;

/**
 * Everything that a commit states about one segment. A reader never has to ask the store for a
 * file's length, or whether it exists.
 */
export interface SegmentInfo {
  readonly file: FileRef;
  /** The format in which the segment's own file was written. Format 1 did not state it. */
  readonly format?: number;
  /** Where the file's warm area begins, if it has one. It runs up to the hot area. */
  readonly warmOffset?: number;
  /** Where the file's hot area begins. It runs to the end of the content. */
  readonly hotOffset: number;
  readonly maxDoc: number;
  /** Set if its stored documents are deflated. */
  readonly compression?: "best";
  /**
   * The lowest and highest value of each number, date and boolean field that has any, updates
   * included.
   */
  readonly bounds: Readonly<Record<string, readonly [number, number]>>;
  /** The fields of `bounds` in which every document has a value. Format 1 did not state them. */
  readonly complete?: readonly string[];
  readonly deletions?: {
    readonly generation: number;
    readonly count: number;
    readonly file: FileRef;
  };
  /** For each updated field, a file in the segment format that stands in for that field. */
  readonly updates?: Readonly<Record<string, UpdateInfo>>;
  /** The order of the segment's documents, if they are sorted. */
  readonly sort?: IndexSort;
  /** All its documents are deleted, and it is kept only for `undelete`. Readers leave it out. */
  readonly emptied?: true;
}

/** What a manifest states of a segment, besides its files. */
export type SegmentShape = Pick<
  SegmentInfo,
  "format" | "compression" | "warmOffset" | "hotOffset" | "maxDoc" | "bounds" | "complete" | "sort"
>;

export interface UpdateInfo {
  readonly generation: number;
  readonly file: FileRef;
  readonly hotOffset: number;
}

/** The fields by which documents are ordered within each segment. */
export type IndexSort = readonly { readonly field: string; readonly order: "asc" | "desc" }[];

/** Every data file that a segment needs. */
export function filesOf(segment: SegmentInfo): FileRef[] {
  const updates = Object.values(segment.updates ?? {}).map((update) => update.file);
  return [segment.file, ...(segment.deletions ? [segment.deletions.file] : []), ...updates];
}

export function liveDocsOf(segment: SegmentInfo): number {
  return segment.maxDoc - (segment.deletions?.count ?? 0);
}

export function warmBytesOf({ hotOffset, warmOffset = hotOffset }: SegmentShape): number {
  return hotOffset - warmOffset;
}

/** Whether most of the documents have `compression: "best"`, which writers then keep to. */
export function isMostlyDeflated(
  segments: readonly { readonly maxDoc: number; readonly compression?: string }[],
): boolean {
  const vote = ({ maxDoc, compression }: (typeof segments)[number]) =>
    compression === "best" ? maxDoc : -maxDoc;
  return segments.reduce((sum, segment) => sum + vote(segment), 0) > 0;
}
