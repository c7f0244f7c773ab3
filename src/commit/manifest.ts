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
 * One link of an index's chain. Each is created once, under the next `sequence`. A change that users make starts a
 * new generation. Housekeeping, such as a collection or a lease, keeps the generation and its `commit` as they are.
 */
export interface Manifest extends Contents {
  readonly format: number;
  /** Set by a later release whose additions this one can read past, but would lose or collect if it wrote. */
  readonly writeFormat?: number;
  /** The index's UUID. */
  readonly index: string;
  readonly sequence: number;
  /** Random ids of the latest manifests, oldest first. The last is this one's. */
  readonly recent: readonly string[];
  /** When it was made, in ISO 8601. Never earlier than its parent. */
  readonly written: string;
  readonly commit: Commit;
  /** A tiny object that only a collection replaces. */
  readonly token: string;
  /** The parent's token. This manifest is trusted once that has been read. */
  readonly witness: string;
  /** Earlier tokens that may not have been deleted yet. */
  readonly retired: readonly string[];
  /** Goes into the names of new data files. */
  readonly epoch: number;
  /** Files of this epoch and earlier that no commit has taken up may be deleted, and so may not be committed. */
  readonly swept: number;
  /** The first sequence that is retained. Earlier ones are kept only by tags. */
  readonly oldest: number;
  /** Retained sequences that took up files older than their own epoch. A collection must read them. */
  readonly pins: readonly number[];
  /** How long a superseded commit is kept. `null` keeps it for good. */
  readonly retentionMs: number | null;
  /** When the last collection began, or else when the index was created. */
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
  /** Set while only a replicator may start a generation here. */
  readonly replica?: true;
  /** One for each promotion in this commit's ancestry, oldest first. Generations after `generation` belong to `id`. */
  readonly timelines?: readonly {
    readonly id: string;
    readonly generation: number;
    readonly commit: string;
  }[];
}

/** A data file of hashed idempotency keys, in ascending order. */
export interface KeyFile {
  readonly file: FileRef;
  /** No key lies more places than this from where it would if the hashes were evenly spaced. */
  readonly spread: number;
  /** No key in it was used later than this, in ISO 8601. */
  readonly time: string;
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
