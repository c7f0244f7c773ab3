// Works out the manifest that a writer's flushed changes and finished merges make of a base
// commit. This keeps no state: when the writer loses a race, it asks again with the winner as base.

import type { Change } from "../commit/change.js";
import type { Manifest } from "../commit/manifest.js";
import { numDocsOf } from "../reader/reader.js";
import { joinFields } from "../schema/schema.js";
import type { Segment } from "../segment/segment.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";
import { CallCounts, type ChangeCounts, noChanges } from "./commit-result.js";
import { withoutExpiredEmptied } from "./emptied-segments.js";
import type { FlushedChanges } from "./flushed-changes.js";
import type { Layout } from "./merge/merge.js";
import type { Merger } from "./merge/merger.js";
import { HOLD_BYTES, type Staging } from "./staging.js";

/** What a commit is made of. */
export interface CommitParts {
  readonly base: Manifest;
  /** The segments of `base`. */
  readonly committed: readonly Segment[];
  readonly changes: Pick<
    FlushedChanges,
    "isEmpty" | "segments" | "dropReplaced" | "forget" | "applyTo"
  >;
  /** The fields and the sort that the writer's own segments were made with. */
  readonly layout: Layout;
  /** Whether the commit drops all that `base` holds. */
  readonly replaces: boolean;
  readonly merger: Merger;
  readonly staging: Staging;
  readonly location: string;
}

/**
 * What a commit does about merges. It always takes those that have finished.
 *
 * - `none` starts no merge.
 * - `start` starts those that the policy wants, for a later commit to take.
 * - `await` starts them too, and waits for the small ones, which go into this commit.
 * - `forced` starts no merge, and drops the segments whose documents are all deleted.
 */
export type MergeMode = "none" | "start" | "await" | "forced";

/** What a commit changes, in all and for each of the calls that share it. */
export interface CommitCounts {
  readonly total: ChangeCounts;
  readonly byCall: CallCounts;
}

function layoutOf({ base, layout, replaces, location }: CommitParts, writes: boolean): Layout {
  if (replaces) return layout;
  const fields = writes ? joinFields(base.fields, layout.fields, location) : base.fields;
  return { fields, sort: base.sort };
}

/** The segments of the base as the changes leave them, and then the writer's own. */
async function applyChanges(
  { base, committed, changes, replaces, merger, staging }: CommitParts,
  io: Io,
): Promise<{ segments: readonly Segment[]; counts: CommitCounts }> {
  await changes.dropReplaced(io);
  const added = numDocsOf({ leaves: changes.segments });
  if (replaces) {
    const total = { ...noChanges(), added, deleted: numDocsOf({ leaves: committed }) };
    return { segments: changes.segments, counts: { total, byCall: new CallCounts() } };
  }
  const isLost = (file: DataFile) => staging.mayBeLost(file, base);
  changes.forget(isLost);
  merger.forget(isLost);
  const { segments, total, byCall } = await changes.applyTo(committed, io);
  return {
    segments: [...segments, ...changes.segments],
    counts: { total: { ...total, added }, byCall },
  };
}

/** What a reader of the commit would see. Nothing is merged or uploaded. */
export async function previewCommit(
  parts: CommitParts,
  io: Io,
): Promise<Pick<Layout, "fields"> & { leaves: Segment[] }> {
  const { fields } = layoutOf(parts, !parts.changes.isEmpty);
  const { segments } = await applyChanges(parts, io);
  return { fields, leaves: segments.filter((segment) => segment.numDocs > 0) };
}

/**
 * Uploads the files of the commit, and returns the change to the manifest. Returns `undefined` if
 * there is nothing to commit, unless `evenIfEmpty` is set.
 */
export async function buildCommit(
  parts: CommitParts,
  { merges, evenIfEmpty }: { merges: MergeMode; evenIfEmpty: boolean },
  io: Io,
): Promise<{ change: Change; counts: CommitCounts } | undefined> {
  const { base, committed, changes, replaces, merger, staging } = parts;
  const writes = replaces || evenIfEmpty || !changes.isEmpty;
  const layout = layoutOf(parts, writes);
  const { segments: unmerged, counts } = await applyChanges(parts, io);
  const differs = (list: readonly Segment[]) =>
    list.length !== unmerged.length || list.some((segment, i) => segment !== unmerged[i]);

  let merged = await merger.substitute(unmerged, io);
  const mayStart = (merges === "start" || merges === "await") && (writes || differs(merged));
  if (mayStart && merger.start(merged, layout) && merges === "await") {
    await merger.wait(HOLD_BYTES, io.signal);
    merged = await merger.substitute(unmerged, io);
  }
  if (merges === "forced") merged = merged.filter((segment) => segment.numDocs > 0);
  if (!writes && !differs(merged)) return undefined;

  const kept = withoutExpiredEmptied(merged, committed, differs(merged));
  const segments = (await staging.publish(kept, base, io)).map(({ info, numDocs }) => ({
    ...info,
    emptied: numDocs === 0 || undefined,
  }));
  const kind = replaces ? "replace" : writes ? "write" : "merge";
  return { change: { kind, ...layout, segments }, counts };
}
