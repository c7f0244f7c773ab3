import { outdatedFields, publicSchema } from "../analysis/revisions.js";
import type { Commit, Manifest } from "../commit/manifest.js";
import { filesOf, type IndexSort, liveDocsOf, type SegmentInfo } from "../commit/segment-info.js";
import type { Fields } from "../schema/schema.js";

/** One line of the log. */
export interface CommitInfo extends Commit {
  /** How many live documents the commit has. */
  readonly documents: number;
  /** The tags that name this commit. */
  readonly tags: readonly string[];
}

/** What a commit holds, as its manifest states it. */
export interface IndexInfo extends CommitInfo {
  /** The index's UUID. */
  readonly index: string;
  /** The storage format of this commit: 1 if Varve 0.1 wrote it, and otherwise 2. */
  readonly format: number;
  /** Whether the index is a replica, which refuses writes until it is promoted. */
  readonly replica: boolean;
  /** The fields of the index at this commit. */
  readonly schema: Fields;
  /** The text fields that an earlier release analyzed, each with what `reindex` would improve. */
  readonly outdated?: Readonly<Record<string, string>>;
  /** The order in which documents are kept within each segment, if the index has one. */
  readonly sort?: IndexSort;
  /** Deleted documents that no merge has dropped yet. */
  readonly deleted: number;
  /** The size of the commit's data files. */
  readonly bytes: number;
  /** How long a superseded commit is kept. `null` stands for ever. */
  readonly retentionMs: number | null;
  /** Each segment, with its documents (deleted ones included) and its size. */
  readonly segments: readonly { name: string; maxDoc: number; deleted: number; bytes: number }[];
}

const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);

/** Tags are put on a commit by later ones, so they come from `head`. */
export function commitInfo({ commit, segments }: Manifest, head: Manifest): CommitInfo {
  const tags = Object.keys(head.tags).filter(
    (tag) => head.tags[tag].generation === commit.generation,
  );
  const { userData, ...always } = commit;
  const given = userData && { userData: structuredClone(userData) };
  return { ...always, ...given, documents: sum(segments.map(liveDocsOf)), tags };
}

function segmentInfo(segment: SegmentInfo): IndexInfo["segments"][number] {
  const bytes = sum(filesOf(segment).map((file) => file.length));
  return {
    name: segment.file.name,
    maxDoc: segment.maxDoc,
    deleted: segment.deletions?.count ?? 0,
    bytes,
  };
}

export function indexInfo(manifest: Manifest, head: Manifest): IndexInfo {
  const segments = manifest.segments.map(segmentInfo);
  const outdated = outdatedFields(manifest.fields);
  return {
    index: manifest.index,
    format: manifest.format,
    ...commitInfo(manifest, head),
    deleted: sum(segments.map((segment) => segment.deleted)),
    bytes: sum(segments.map((segment) => segment.bytes)),
    replica: head.replica === true,
    retentionMs: head.retentionMs,
    schema: publicSchema(manifest.fields),
    ...(outdated && { outdated }),
    ...(manifest.sort && { sort: structuredClone(manifest.sort) }),
    segments,
  };
}
