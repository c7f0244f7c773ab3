import pLimit from "p-limit";
import { Backoff, BRIEFLY_MS } from "../commit/backoff.js";
import { logDamage } from "../commit/damage.js";
import { MANIFESTS_AT_ONCE } from "../commit/history.js";
import { manifestName } from "../commit/layout.js";
import { allFilesOf, type Manifest, retains } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { readBefore } from "../commit/runs.js";
import type { FileRef } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { type Damage, damageOf } from "./segment.js";

/** How far a check has come with the manifests of the history. */
export interface CheckProgress {
  readonly manifests: number;
  readonly totalManifests: number;
}

/** What reading all the retained manifests has shown. */
export interface HistoryScan {
  /** The manifests that are damaged or missing, by sequence. */
  readonly unreadable: ReadonlyMap<number, Damage>;
  /** Every file of the others, by name, with the last sequence that holds it. */
  readonly files: ReadonlyMap<string, { readonly file: FileRef; readonly sequence: number }>;
}

/** Reads every manifest that `head` retains, side by side, and keeps only their lists of files. */
export async function scanHistory(
  manifestLog: ManifestLog,
  head: Manifest,
  io: Io,
  onProgress?: (progress: CheckProgress) => void,
): Promise<HistoryScan> {
  const { location, runtime } = manifestLog.store;
  const unreadable = new Map<number, Damage>();
  const files = new Map<string, { file: FileRef; sequence: number }>();
  const scan = async (sequence: number) => {
    try {
      const manifest =
        sequence === head.sequence ? head : await readBefore(manifestLog, head, sequence, io);
      if (!manifest) throw logDamage(manifestName(head.index, sequence), "it is missing", location);
      unreadable.delete(sequence);
      for (const file of allFilesOf(manifest))
        if (sequence > (files.get(file.name)?.sequence ?? 0))
          files.set(file.name, { file, sequence });
    } catch (error) {
      unreadable.set(sequence, damageOf(error));
    }
  };

  const sequences = new Set(Object.values(head.tags).map((tag) => tag.sequence));
  for (let sequence = head.oldest; sequence <= head.sequence; sequence++) sequences.add(sequence);
  const limit = pLimit(MANIFESTS_AT_ONCE);
  let manifests = 0;
  await limit
    .map(sequences, async (sequence) => {
      await scan(sequence);
      onProgress?.({ manifests: ++manifests, totalManifests: sequences.size });
    })
    .finally(limit.clearQueue);

  // gc may have freed these names meanwhile, or the store may be slow to show them. Only the
  // newest can be that young, which matters when thousands are missing.
  for (const backoff = new Backoff(runtime, BRIEFLY_MS); unreadable.size > 0; ) {
    const newest = await manifestLog.newest(io);
    for (const sequence of unreadable.keys())
      if (!retains(newest, sequence)) unreadable.delete(sequence);
    if (unreadable.size === 0 || !(await backoff.wait(io))) break;
    await Promise.all(
      [...unreadable.keys()]
        .sort((a, b) => b - a)
        .slice(0, MANIFESTS_AT_ONCE)
        .map(scan),
    );
  }
  return { unreadable: new Map([...unreadable].sort(([a], [b]) => a - b)), files };
}
