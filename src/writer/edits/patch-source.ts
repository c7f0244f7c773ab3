// What `patch` and `reindex` share. Both read documents and put them again, so both must do that on
// the very manifest that their commit follows, or they would overwrite another writer's change.

import type { Manifest } from "../../commit/manifest.js";
import { findDocument } from "../../reader/documents.js";
import type { StoredDocument } from "../../schema/record.js";
import type { Segment } from "../../segment/segment.js";
import type { SegmentLeaf } from "../../segment/segment-leaf.js";
import type { Io } from "../../store/io.js";

/** What a writer offers while it prepares a commit on one base. */
export interface Staged {
  /** The segments of the base. */
  readonly segments: readonly Segment[];
  readonly io: Io;
  /** Drops the writer's uncommitted changes, such as those made for a base that lost its race. */
  clear(): Promise<void>;
  /** If it throws, the document was not taken. */
  put(doc: unknown): Promise<void>;
  delete(id: string): void;
}

/** Makes a commit's changes for one base. If another writer commits first, it is called again. */
export type StageChanges = (base: Manifest, staged: Staged) => Promise<void>;

/** A live document, and where it was found. */
export interface Original {
  /** With its vectors and updated values. */
  readonly document: StoredDocument;
  /** As the segment stores it. */
  readonly record: Uint8Array;
  readonly leaf: Pick<SegmentLeaf, "terms">;
  readonly doc: number;
}

export async function readOriginal(
  segments: readonly Segment[],
  id: string,
  io: Io,
): Promise<Original | undefined> {
  const found = await findDocument({ leaves: segments }, id, io);
  if (!found) return undefined;
  const { doc } = found;
  const leaf = found.leaf as Awaited<ReturnType<Segment["open"]>>;
  const [[document], [record]] = await Promise.all([
    leaf.documents([doc], io),
    leaf.main.documents().read([doc], io, (bytes) => bytes.slice()),
  ]);
  return { document, record, leaf, doc };
}
