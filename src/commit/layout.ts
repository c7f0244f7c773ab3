// The names of an index's objects. All but the root carry the index's mark, the first 12 digits of
// its UUID, so objects that an earlier index left at the same location are never mistaken for this
// one's.
//
//   varve.json                           the root: the manifest with sequence 1, never deleted
//   commits/<countdown>-<mark>.json      later manifests
//   tokens/<mark>-<epoch>-<random>       witnesses, which show that a manifest can be trusted
//   data/<mark>-<epoch>-<random>.<kind>  data files
//   turns/<mark>-<sequence>              asks other writers to leave a sequence to one of them
//   claims/<mark>-<job>-<number>         says that a writer is doing a gc or a merge
//   proposals/<mark>-<sequence>-...      a change that waits for another writer to commit it
//   runs/<mark>-<epoch>-<random>         manifests that are about to be created side by side
//   started/<mark>                       shows that the index has had a manifest besides its root
//   damaged/<random>-<name>              the bytes of a manifest that a repair has replaced
//
// The countdown is 999999999999 - sequence, so a listing begins with the newest manifest.

import { type Runtime, randomHex } from "../util/runtime.js";

export const ROOT_NAME = "varve.json";
export const COMMITS = "commits/";
export const TOKENS = "tokens/";
export const DATA = "data/";
export const TURNS = "turns/";
export const CLAIMS = "claims/";
export const RUNS = "runs/";
const PROPOSALS = "proposals/";
export const STARTED = "started/";
export const DAMAGED = "damaged/";

const COUNTDOWN_FROM = 999_999_999_999;

/** The index and epoch that new files are named for. */
export interface Origin {
  readonly index: string;
  readonly epoch: number;
}

export function markOf(index: string): string {
  return index.slice(0, 8) + index.slice(9, 13);
}

export function manifestName(index: string, sequence: number): string {
  if (sequence === 1) return ROOT_NAME;
  return `${COMMITS}${String(COUNTDOWN_FROM - sequence).padStart(12, "0")}-${markOf(index)}.json`;
}

export function parseManifestName(name: string): { mark: string; sequence: number } | undefined {
  const parts = /^commits\/(\d{12})-([0-9a-f]{12})\.json$/.exec(name);
  return parts ? { mark: parts[2], sequence: COUNTDOWN_FROM - Number(parts[1]) } : undefined;
}

/** The name of a job's claims, up to their number. */
export function claimPrefix(index: string, job: string): string {
  return `${CLAIMS}${markOf(index)}-${job}-`;
}

export function proposalPrefix(index: string): string {
  return `${PROPOSALS}${markOf(index)}-`;
}

export function startedName(index: string): string {
  return STARTED + markOf(index);
}

/**
 * A writer that takes over from a leader creates the turn again, with the number of the takeover.
 */
export function turnName(index: string, sequence: number, takeover = 0): string {
  return `${TURNS}${markOf(index)}-${sequence}${takeover > 0 ? `-${takeover}` : ""}`;
}

export function parseTurnName(name: string): { mark: string; sequence: number } | undefined {
  const parts = /^turns\/([0-9a-f]{12})-(\d+)(?:-\d+)?$/.exec(name);
  return parts ? { mark: parts[1], sequence: Number(parts[2]) } : undefined;
}

const freshName = (origin: Origin, runtime: Runtime) =>
  `${markOf(origin.index)}-${origin.epoch}-${randomHex(runtime, 20)}`;

export function newRunName(origin: Origin, runtime: Runtime): string {
  return RUNS + freshName(origin, runtime);
}

export function newTokenName(origin: Origin, runtime: Runtime): string {
  return TOKENS + freshName(origin, runtime);
}

/**
 * `kind` is three letters: `seg` for a segment, `del` for deletions, `upd` for updated values,
 * `key` for keys.
 */
export function newDataName(origin: Origin, kind: string, runtime: Runtime): string {
  return `${DATA}${freshName(origin, runtime)}.${kind}`;
}

/** Takes apart the name of a token, a data file or a run. */
export function parseFileName(name: string): { mark: string; epoch: number } | undefined {
  const parts = /^(?:tokens|data|runs)\/([0-9a-f]{12})-(\d+)-[0-9a-f]{20}(?:\.[a-z]{3})?$/.exec(
    name,
  );
  return parts ? { mark: parts[1], epoch: Number(parts[2]) } : undefined;
}

/**
 * Whether an uncommitted file may be committed on `base`. It may not once gc has swept its epoch,
 * because gc may be deleting it.
 */
export function mayCommit(name: string, base: { index: string; swept: number }): boolean {
  const parsed = parseFileName(name);
  return parsed !== undefined && parsed.mark === markOf(base.index) && parsed.epoch > base.swept;
}
