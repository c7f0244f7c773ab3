import pLimit from "p-limit";
import { holderOf } from "../commit/claims.js";
import {
  CLAIMS,
  COMMITS,
  DATA,
  manifestName,
  markOf,
  parseFileName,
  parseManifestName,
  parseTurnName,
  proposalPrefix,
  ROOT_NAME,
  RUNS,
  STARTED,
  TOKENS,
  TURNS,
} from "../commit/layout.js";
import { allFilesOf, retains } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { sortProposals } from "../commit/proposals.js";
import type { Io } from "../store/io.js";
import { parseUnfinishedName, UNFINISHED } from "../store/names.js";
import { type GcPlan, range } from "./plan.js";

const MAX_READ_FOR_SIZES = 64;
/** A listing of manifests whose countdown lacks its last three digits gives this many. */
const MANIFESTS_PER_BLOCK = 1000;
const REQUESTS_AT_ONCE = 16;

export interface GarbageSearch {
  /** The token that was committed with the plan. A dry run has none. */
  readonly token?: string;
  /** Lists only the manifests and data files that have expired lately, which bounds the work. */
  readonly onlyRecent?: boolean;
}

/**
 * The names that may be deleted once the plan is committed with `token` and the earlier tokens are
 * gone. Listings only suggest names: a stale one leaves garbage for the next gc, and never causes a
 * needed file to be deleted.
 */
export async function findGarbage(
  manifestLog: ManifestLog,
  plan: GcPlan,
  io: Io,
  { token, onlyRecent }: GarbageSearch = {},
) {
  const { store } = manifestLog;
  const { base, oldest, swept, needed, expired } = plan;
  const mark = markOf(base.index);
  const limit = pLimit(REQUESTS_AT_ONCE);
  const list = async (prefixes: string[]) =>
    (await limit.map(prefixes, (prefix) => store.list(prefix, io))).flat();
  const [commits, data, tokens, turns, claims, proposals, runs, unfinished] = await Promise.all(
    [
      ...(onlyRecent ? recentPrefixes(plan) : [[COMMITS], [DATA]]),
      ...[TOKENS, TURNS, `${CLAIMS}${mark}-`, proposalPrefix(base.index), RUNS, UNFINISHED].map(
        (prefix) => [prefix],
      ),
    ].map(list),
  );
  const keepsNothing = swept === base.epoch;
  const holders = await limit.map(claims, (name) =>
    keepsNothing ? undefined : holderOf(store, name, io),
  );
  const spentClaims = claims.filter((_, i) => !holders[i]);
  // A waiting proposal that is deleted only makes its writer lead, or commit alone.
  const sorted = sortProposals(proposals, base);
  const spentProposals = keepsNothing ? [...sorted.spent, ...sorted.waiting] : sorted.spent;
  const unfinishedName = (listed: string) => parseUnfinishedName(listed)?.name ?? "";
  const dead =
    swept > 0 && !onlyRecent
      ? await deadMarks(
          manifestLog,
          [...tokens, ...data, ...unfinished.map(unfinishedName)],
          commits,
          io,
        )
      : [];
  const isUpTo = (epoch: number) => (name: string) => {
    const parsed = parseFileName(name);
    return (
      parsed !== undefined &&
      (parsed.mark === mark ? parsed.epoch <= epoch : dead.includes(parsed.mark))
    );
  };
  // One token begins each epoch. The others of the new epoch are those of attempts that failed or
  // lost the race.
  const spentTokens = tokens.filter(isUpTo(base.epoch + 1)).filter((name) => name !== token);
  const spentTurns = turns.filter((name) => {
    const parsed = parseTurnName(name);
    return parsed?.mark === mark && (parsed.sequence <= base.sequence || keepsNothing);
  });
  const isSwept = isUpTo(swept);
  const sequenceOf = (name: string) => {
    const parsed = parseManifestName(name);
    return parsed?.mark === mark ? parsed.sequence : Number.POSITIVE_INFINITY;
  };
  const manifests = commits.filter((name) => !retains({ ...base, oldest }, sequenceOf(name)));
  const orphans = [
    ...data.filter((name) => isSwept(name) && !needed.has(name) && !expired.has(name)),
    ...unfinished.filter((listed) => {
      const name = unfinishedName(listed);
      return isSwept(name) || name === ROOT_NAME || sequenceOf(name) <= base.sequence;
    }),
  ];
  const earlier =
    orphans.length > 0
      ? manifests.map(sequenceOf).filter((sequence) => sequence < base.oldest)
      : [];
  const lengths = await lengthsIn(manifestLog, earlier, io);
  const sizes = [...expired.values(), ...orphans.flatMap((name) => lengths.get(name) ?? [])];
  return {
    names: [
      ...expired.keys(),
      ...orphans,
      ...spentTurns,
      ...spentClaims,
      ...spentProposals.map(({ name }) => name),
      // No gc commits before the runs of earlier epochs are finished.
      ...runs.filter(isUpTo(base.epoch)),
      ...spentTokens,
      ...dead.map((other) => STARTED + other),
      ...manifests,
    ],
    summary: {
      oldestGeneration: plan.oldestGeneration,
      manifests: manifests.length,
      files: sizes.length,
      bytes: sizes.reduce((sum, length) => sum + length, 0),
      orphans: expired.size + orphans.length - sizes.length,
    },
  };
}

/**
 * The lengths of the files of manifests that had expired before this gc, such as those whose tag
 * has been removed. Such manifests cannot be trusted, and serve only to report the bytes that are
 * freed.
 */
async function lengthsIn(
  manifestLog: ManifestLog,
  sequences: readonly number[],
  io: Io,
): Promise<Map<string, number>> {
  const read = (sequence: number) =>
    manifestLog.read(manifestLog.latest.index, sequence, io).catch(() => undefined);
  const manifests = await Promise.all(sequences.slice(0, MAX_READ_FOR_SIZES).map(read));
  const files = manifests.flatMap((manifest) => (manifest ? allFilesOf(manifest) : []));
  return new Map(files.map(({ name, length }) => [name, length]));
}

/**
 * The marks of files that belong to no index: an earlier one left them, or a process that lost the
 * race to create.
 */
async function deadMarks(
  manifestLog: ManifestLog,
  files: readonly string[],
  commits: readonly string[],
  io: Io,
): Promise<string[]> {
  const marks = new Set(files.flatMap((name) => parseFileName(name)?.mark ?? []));
  marks.delete(markOf(manifestLog.latest.index));
  // With its manifests, an index that has lost its root can still be rescued.
  for (const name of commits) marks.delete(parseManifestName(name)?.mark ?? "");
  // This gc may have stalled while its index was deleted and another was created here.
  return marks.size > 0 && (await manifestLog.isInPlace(io)) ? [...marks] : [];
}

/**
 * The prefixes of the manifests that the plan removes, and of the data files in the epochs that it
 * sweeps. Both reach back a little further, in case the step before was cut short.
 */
function recentPrefixes({ base, oldest, swept }: GcPlan): [string[], string[]] {
  const sequences = range(Math.max(2, base.oldest - MANIFESTS_PER_BLOCK), Math.max(2, oldest));
  const blocks = sequences.map((sequence) =>
    manifestName(base.index, sequence).replace(/\d{3}-.*/, ""),
  );
  const epochs = range(Math.max(1, base.swept), swept + 1);
  return [[...new Set(blocks)], epochs.map((epoch) => `${DATA}${markOf(base.index)}-${epoch}-`)];
}
