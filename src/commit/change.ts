import { type Runtime, randomHex } from "../util/runtime.js";
import { parseFileName } from "./layout.js";
import { allFilesOf, type Commit, FORMAT, type Manifest } from "./manifest.js";
import { trimRecord } from "./proposals.js";

/**
 * How many manifest ids each manifest remembers. A writer that stalled while its manifest was
 * collected looks for its id among them, to learn whether it committed.
 */
const RECENT_IDS = 64;

/**
 * What a manifest changes in its parent. Without a `kind` it is housekeeping, and keeps the
 * generation.
 */
export type Change = Partial<
  Omit<Manifest, "format" | "index" | "sequence" | "recent" | "written" | "witness">
> &
  Partial<Pick<Commit, "kind" | "userData">>;

/**
 * Whether `next` adds files that were written before the current epoch. Garbage collection would
 * take those for orphans, so `next` must be listed in `pins`.
 */
export function takesUpOldFiles(base: Manifest, next: Manifest): boolean {
  if (next.segments === base.segments && next.keyFiles === base.keyFiles) return false;
  const known = new Set(allFilesOf(base).map((file) => file.name));
  return allFilesOf(next).some(
    ({ name }) => !known.has(name) && (parseFileName(name)?.epoch ?? 0) < base.epoch,
  );
}

/** Builds the manifest that follows `base`. Nothing is written to the store. */
export function nextManifest(base: Manifest, change: Change, runtime: Runtime): Manifest {
  const { kind, userData, ...members } = change;
  const id = randomHex(runtime, 16);
  const sequence = base.sequence + 1;
  const written = new Date(Math.max(runtime.now(), Date.parse(base.written))).toISOString();
  // On a replica, the last commit's time comes from the source and may be later than `written`.
  const time = Date.parse(base.commit.time) > Date.parse(written) ? base.commit.time : written;
  const commit = kind
    ? { generation: base.commit.generation + 1, id, time, kind, userData }
    : base.commit;
  const next = { ...base, commit, run: undefined, ...members };
  const pinned = kind === "restore" || takesUpOldFiles(base, next);
  return {
    ...next,
    format: FORMAT,
    sequence,
    written,
    pins: [...new Set([...next.pins, ...(pinned ? [sequence] : [])])].filter(
      (pin) => pin > next.oldest,
    ),
    proposals: trimRecord(next.proposals, sequence),
    witness: base.token,
    recent: [...base.recent, id].slice(-RECENT_IDS),
  };
}

/** The id of the manifest at `sequence`, if `later` remembers it. */
export function idAt(later: Manifest, sequence: number): string | undefined {
  return later.recent[later.recent.length - 1 - (later.sequence - sequence)];
}
