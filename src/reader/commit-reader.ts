import type { Chain } from "../commit/chain.js";
import { filesOf, type Manifest, type SegmentInfo } from "../commit/manifest.js";
import type { FieldAnalyzers } from "../schema/analysis/registry.js";
import { Segment } from "../segment/segment.js";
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

/** The segments of a commit. Those that are unchanged since `previous` are shared with it, and are not read again. */
export function segmentsOf(chain: Chain, manifest: Manifest, previous: readonly Segment[] = []): Segment[] {
  const known = new Map(previous.map((segment) => [stateOf(segment.info), segment]));
  const explainMissing = chain.explainer(manifest.sequence);
  return manifest.segments.map((info) => known.get(stateOf(info)) ?? Segment.of(info, chain.store, explainMissing));
}

export function readCommit(
  chain: Chain,
  manifest: Manifest,
  analyzers: FieldAnalyzers,
  previous?: CommitReader,
): CommitReader {
  const leaves = segmentsOf(chain, manifest, previous?.leaves);
  const { fields, commit } = manifest;
  return { location: chain.store.location, manifest, fields, analyzers, leaves, commits: [commit] };
}
