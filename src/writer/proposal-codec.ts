// A proposal holds one flush of a writer, as the files that the writer would have committed. So its
// documents were checked and analyzed by their own writer, and the leader only has to apply them.
//
//   string  JSON: the `Header`
//   sized   the stored bytes of the segment's file, or nothing
//   sized   the content of its deletions file, or nothing
//   sized   the stored bytes of the edit log, or nothing
//   u32     CRC-32 of all the bytes before

import { ByteReader, ByteWriter, viewOf } from "../codec/bytes.js";
import { DeletedDocs } from "../codec/deletions.js";
import { FORMAT } from "../commit/manifest.js";
import type { QueryScope } from "../search/query/compile.js";
import { Segment, type SegmentShape } from "../segment/segment.js";
import { DataFile } from "../store/data-file.js";
import { concat } from "../store/file-output.js";
import type { FileRef } from "../store/frames.js";
import type { Store } from "../store/store.js";
import { crc32 } from "../util/platform.js";
import type { Flushed } from "./flushed-changes.js";
import type { Layout } from "./merge/merge.js";

/** A larger change commits alone. This bounds the leader's memory and the others' wait. */
const MAX_PROPOSAL_BYTES = 256 * 1024;
/** The counts of each call in an edit log may go into the manifest, so a log has a lower limit. */
const MAX_EDIT_BYTES = 16 * 1024;
const NOTHING = new Uint8Array();

interface Header {
  readonly format: number;
  /** The `layoutHash` of the fields and the sort that the files were made with. */
  readonly layout: number;
  readonly segment?: {
    readonly file: FileRef;
    readonly shape: SegmentShape;
    readonly deleted: number;
  };
  readonly putOrder?: readonly number[];
  readonly edits?: FileRef;
}

export function layoutHash({ fields, sort }: Layout): number {
  return crc32(new TextEncoder().encode(JSON.stringify([fields, sort])));
}

/** Whether a flush is small, and all in memory. */
export function fitsProposal({ segment, edits }: Flushed): boolean {
  const sizeOf = (file: DataFile | undefined) =>
    file ? (file.held?.length ?? Number.POSITIVE_INFINITY) : 0;
  const isPlain = !segment || (segment.updates.size === 0 && !segment.deletions?.file);
  return (
    isPlain && sizeOf(segment?.file) <= MAX_PROPOSAL_BYTES && sizeOf(edits?.file) <= MAX_EDIT_BYTES
  );
}

/** `flush` must pass `fitsProposal`. */
export function encodeProposal({ segment, putOrder, edits }: Flushed, layout: Layout): Uint8Array {
  const header: Header = {
    format: FORMAT,
    layout: layoutHash(layout),
    segment: segment && {
      file: segment.file.ref,
      shape: segment.shape,
      deleted: segment.deletions?.count ?? 0,
    },
    putOrder: putOrder && [...putOrder],
    edits: edits?.file.ref,
  };
  const out = new ByteWriter();
  out.string(JSON.stringify(header));
  out.sized(segment?.file.held ?? NOTHING);
  out.sized(concat(segment?.deletions?.docs?.encode(segment.id) ?? []));
  out.sized(edits?.file.held ?? NOTHING);
  const checksum = new Uint8Array(4);
  viewOf(checksum).setUint32(0, crc32(out.written()), true);
  return concat([out.written(), checksum]);
}

/**
 * The flush that a proposal holds, with its files in memory. Returns `undefined` if the proposal is
 * damaged, or was made for another format, or for another layout than the one with this hash.
 */
export function decodeProposal(
  bytes: Uint8Array,
  { store, scope, layout }: { store: Store; scope: QueryScope; layout: number },
): Flushed | undefined {
  const body = bytes.subarray(0, -4);
  if (body.length === 0 || crc32(body) !== viewOf(bytes).getUint32(body.length, true))
    return undefined;
  const input = new ByteReader(body);
  const header: Header = JSON.parse(input.string());
  if (header.format !== FORMAT || header.layout !== layout) return undefined;
  const [segmentBytes, deletionBytes, editBytes] = [input.sized(), input.sized(), input.sized()];
  const heldFile = (ref: FileRef, held: Uint8Array) =>
    Object.assign(new DataFile(store, ref), { held });

  let segment: Segment | undefined;
  if (header.segment) {
    const { file, shape, deleted: count } = header.segment;
    segment = new Segment(heldFile(file, segmentBytes), shape);
    const expected = { segmentId: file.id, maxDoc: shape.maxDoc, count };
    if (count > 0) segment = segment.withDeletions(DeletedDocs.decode(deletionBytes, expected));
  }
  return {
    segment,
    putOrder: header.putOrder && Int32Array.from(header.putOrder),
    edits: header.edits && { file: heldFile(header.edits, editBytes), scope },
  };
}
