import {
  COMMITS,
  DATA,
  markOf,
  parseFileName,
  parseManifestName,
  parseTurnName,
  ROOT_NAME,
  STARTED,
  TOKENS,
  TURNS,
} from "../commit/layout.js";
import { allFilesOf, retains } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import type { Io } from "../store/io.js";
import { parseUnfinishedName, UNFINISHED } from "../store/names.js";
import type { GcPlan } from "./plan.js";

const MAX_READ_FOR_SIZES = 64;

/**
 * The names that may be deleted once the plan is committed with `token` and the earlier tokens are
 * gone. Listings only suggest names: a stale one leaves garbage for the next gc, and never causes a
 * needed file to be deleted.
 */
export async function findGarbage(manifestLog: ManifestLog, plan: GcPlan, io: Io, token?: string) {
  const { store } = manifestLog;
  const { base, oldest, swept, needed, expired } = plan;
  const mark = markOf(base.index);
  const [commits, tokens, data, turns, unfinished] = await Promise.all(
    [COMMITS, TOKENS, DATA, TURNS, UNFINISHED].map((prefix) => store.list(prefix, io)),
  );
  const unfinishedName = (listed: string) => parseUnfinishedName(listed)?.name ?? "";
  const dead =
    swept > 0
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
    return parsed?.mark === mark && (parsed.sequence <= base.sequence || swept === base.epoch);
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
