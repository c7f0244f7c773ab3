// Turns commits of a source into the manifests that a replica commits.

import type { Change } from "../commit/change.js";
import type { Manifest } from "../commit/manifest.js";
import { filesByKey, withCopies } from "../commit/retained-files.js";
import { filesOf } from "../commit/segment-info.js";
import type { FileRef } from "../store/frames.js";
import { timelinesOf } from "./lineage.js";

/** What `ReplicaStaging.stage` gives. */
export interface StagedFiles {
  readonly copies: ReadonlyMap<string, FileRef>;
  readonly pinned: boolean;
}

/** The members of the replica's manifest for `commit`. Without a `parent` that is its root. */
export function replicaContents(
  commit: Manifest,
  copies: StagedFiles["copies"],
  sourceTags: Manifest["tags"],
  parent?: Manifest,
) {
  const { fields, sort, segments, keys, keyFiles } = withCopies(commit, copies);
  const { generation } = commit.commit;
  const timelines = timelinesOf(commit);
  const sequence = (parent?.sequence ?? 0) + 1;
  const own = Object.entries(sourceTags).filter(([, tag]) => tag.generation === generation);
  return {
    replica: true as const,
    commit: commit.commit,
    timelines: timelines.length > 0 ? timelines : undefined,
    fields,
    sort,
    segments,
    // A batch that is sent again after a failover must not be applied twice.
    keys,
    keyFiles,
    // Tags are copied with their commit. Otherwise gc could remove it before a long pass ends.
    tags: {
      ...parent?.tags,
      ...Object.fromEntries(own.map(([name]) => [name, { generation, sequence }])),
    },
  };
}

/**
 * A stand-in for all of `commits` that has every one of their files, so that they are staged
 * together.
 */
export function allFilesIn(commits: readonly Manifest[]): Manifest {
  const states = commits.flatMap(({ segments }) => segments);
  const segments = new Map(
    states.map((info) => [
      filesOf(info)
        .map(({ name }) => name)
        .join(),
      info,
    ]),
  );
  const keyFiles = new Map(
    commits.flatMap((commit) => commit.keyFiles ?? []).map((keys) => [keys.file.name, keys]),
  );
  // Staging searches the replica's history for the files of a restore.
  const { commit } = commits.find((one) => one.commit.kind === "restore") ?? commits[0];
  return {
    ...commits[0],
    commit,
    segments: [...segments.values()],
    keyFiles: [...keyFiles.values()],
  };
}

/** Returns a function that gives the change for each of `commits` in turn, on its parent. */
export function changesFor(
  commits: readonly Manifest[],
  { copies, pinned }: StagedFiles,
  sourceTags: Manifest["tags"],
): (parent: Manifest) => Change {
  const earlierFiles = new Set<string>();
  let next = 0;
  return (parent) => {
    const commit = commits[next++];
    const inParent = filesByKey(parent);
    const added = [...filesByKey(commit).keys()].filter((key) => !inParent.has(key));
    // gc must read a manifest that takes up a file which an earlier one has dropped.
    const isPin = added.some((key) => pinned || earlierFiles.has(key));
    for (const key of inParent.keys()) earlierFiles.add(key);
    const pins = isPin ? [...parent.pins, parent.sequence + 1] : parent.pins;
    return { ...replicaContents(commit, copies, sourceTags, parent), pins };
  };
}
