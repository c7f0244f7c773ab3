import type { Fields } from "../schema/schema.js";
import type { FileRef } from "../store/frames.js";
import { filesOf, type IndexSort, type SegmentInfo } from "./segment-info.js";

/** The format that this release writes, and the newest that it reads. */
export const FORMAT = 2;

/** What a commit did, for the log. */
export type CommitKind =
  "create" | "write" | "replace" | "schema" | "merge" | "tag" | "restore" | "repair";

/** A commit as users know it. */
export interface Commit {
  readonly generation: number;
  readonly id: string;
  /** ISO 8601. Never earlier than the commit before, whatever the writers' clocks say. */
  readonly time: string;
  readonly kind: CommitKind;
  readonly userData?: Readonly<Record<string, unknown>>;
}

/** What searches see. */
export interface Contents {
  readonly fields: Fields;
  readonly sort?: IndexSort;
  readonly segments: readonly SegmentInfo[];
}

/**
 * One entry of the manifest log. Each is created once, under the next `sequence`. A change by a
 * user starts a new generation. Housekeeping, such as gc or a lease renewal, keeps the parent's
 * `commit` and generation.
 */
export interface Manifest extends Contents {
  readonly format: number;
  /**
   * Set by a later release that has added members. This release can read such an index, but must
   * not write to it: it would drop those members, or delete their files.
   */
  readonly writeFormat?: number;
  /** The index's UUID. */
  readonly index: string;
  readonly sequence: number;
  /** Random ids of the latest manifests, oldest first. The last is this one's. */
  readonly recent: readonly string[];
  /** When it was made, in ISO 8601. Never earlier than its parent. */
  readonly written: string;
  readonly commit: Commit;
  /** The name of a tiny object, which is the next manifest's witness. Only gc replaces it. */
  readonly token: string;
  /**
   * The parent's token. gc deletes it before it frees any manifest name, so if it still exists
   * after this manifest was read, the manifest is not a stalled writer's late copy.
   */
  readonly witness: string;
  /** Earlier tokens that may not have been deleted yet. */
  readonly retired: readonly string[];
  /** Part of the name of each new data file. Every gc raises it by one. */
  readonly epoch: number;
  /** gc may delete uncommitted files of this epoch and earlier, so writers must not commit them. */
  readonly swept: number;
  /** The first sequence that is retained. Earlier ones are kept only by tags. */
  readonly oldest: number;
  /**
   * Retained sequences that added files of an earlier epoch, as a restore does. gc reads these
   * manifests to learn that those files are needed.
   */
  readonly pins: readonly number[];
  /** How long a superseded commit is kept. `null` keeps it for good. */
  readonly retentionMs: number | null;
  /** When the last gc began, or else when the index was created. */
  readonly collected: string;
  readonly tags: Readonly<
    Record<string, { readonly generation: number; readonly sequence: number }>
  >;
  /** The exclusive writer, if there is one. */
  readonly lease?: { readonly holder: string; readonly until: string };
  /** The latest idempotency keys, hashed, with the generations that they made. */
  readonly keys?: readonly (readonly [hash: string, generation: number])[];
  /** Earlier idempotency keys, oldest first. */
  readonly keyFiles?: readonly KeyFile[];
  /** Set if the manifests up to `last` are fixed already, and stated in `file`. See runs.ts. */
  readonly run?: { readonly file: string; readonly first: number; readonly last: number };
  /** What has become of recent proposals. See proposals.ts. */
  readonly proposals?: ProposalRecord;
  /** Set while only a replicator may start a generation here. */
  readonly replica?: true;
  /**
   * One for each promotion in this commit's ancestry, oldest first. Generations after `generation`
   * belong to `id`.
   */
  readonly timelines?: readonly {
    readonly id: string;
    readonly generation: number;
    readonly commit: string;
  }[];
}

export interface ProposalRecord {
  /** Oldest first. */
  readonly batches: readonly ProposalBatch[];
  /** The batches up to this sequence have been dropped before their time, to save space. */
  readonly forgotten?: number;
}

/** The proposals that one manifest has settled. */
export interface ProposalBatch {
  readonly sequence: number;
  readonly generation: number;
  /** The latest time among the applied proposals. */
  readonly through: number;
  /** In the order in which they were applied, each with what it changed. */
  readonly applied: readonly (readonly [id: string, ...counts: number[]])[];
  readonly declined?: readonly string[];
}

/** A data file of hashed idempotency keys, in ascending order. */
export interface KeyFile {
  readonly file: FileRef;
  /**
   * The furthest that any key lies from the position it would have if hashes were evenly spaced.
   */
  readonly spread: number;
  /** No key in it was used later than this, in ISO 8601. */
  readonly time: string;
}

/** The random id that tells a manifest from any other with the same sequence. */
export function idOf(manifest: Manifest): string {
  return manifest.recent[manifest.recent.length - 1];
}

/** Every data file that a manifest names. */
export function allFilesOf(manifest: Pick<Manifest, "segments" | "keyFiles">): FileRef[] {
  return [
    ...manifest.segments.flatMap(filesOf),
    ...(manifest.keyFiles ?? []).map(({ file }) => file),
  ];
}

/** Whether `head` still keeps the manifest at `sequence`, and all its files. */
export function retains(head: Manifest, sequence: number): boolean {
  return (
    sequence >= head.oldest || Object.values(head.tags).some((tag) => tag.sequence === sequence)
  );
}
