import type { FieldAnalyzers } from "../analysis/registry.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { filesOf, type SegmentInfo } from "../commit/segment-info.js";
import { planWarmReads, Segment } from "../segment/segment.js";
import type { Reader } from "./reader.js";

/** The reader of one commit. */
export interface CommitReader extends Reader {
  readonly manifest: Manifest;
  readonly leaves: readonly Segment[];
}

const stateOf = (info: SegmentInfo) =>
  filesOf(info)
    .map((file) => file.name)
    .join();

/**
 * The segments of a commit. Those that are unchanged since `previous` are shared with it, and are
 * not read again.
 */
export function segmentsOf(
  manifestLog: ManifestLog,
  manifest: Manifest,
  previous: readonly Segment[] = [],
): Segment[] {
  const known = new Map(previous.map((segment) => [stateOf(segment.info), segment]));
  const explainMissing = manifestLog.explainer(manifest.sequence);
  return planWarmReads(
    manifest.segments.map(
      (info) => known.get(stateOf(info)) ?? Segment.of(info, manifestLog.store, explainMissing),
    ),
  );
}

export function readCommit(
  manifestLog: ManifestLog,
  manifest: Manifest,
  analyzers: FieldAnalyzers,
  previous?: CommitReader,
): CommitReader {
  const leaves = segmentsOf(manifestLog, manifest, previous?.leaves).filter(
    (_, i) => !manifest.segments[i].emptied,
  );
  const { fields, commit } = manifest;
  return {
    location: manifestLog.store.location,
    manifest,
    fields,
    analyzers,
    leaves,
    commits: [commit],
  };
}
