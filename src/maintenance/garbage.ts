import { COMMITS, DATA, markOf, parseFileName, parseManifestName, ROOT_NAME, TOKENS } from "../commit/layout.js";
import { type Manifest, retains } from "../commit/manifest.js";
import type { Io } from "../store/io.js";
import { parseUnfinishedName, UNFINISHED } from "../store/names.js";
import type { Store } from "../store/store.js";

/** What a collection on top of `base` commits, and what it has learned from the manifests. */
export interface Retirement {
  readonly base: Manifest;
  readonly oldest: number;
  readonly oldestGeneration: number;
  readonly swept: number;
  /** Every file of a swept epoch that a retained commit holds, and some others. */
  readonly needed: ReadonlySet<string>;
  /** The files, with their lengths, that only the commits which now expire hold. */
  readonly expired: ReadonlyMap<string, number>;
}

/**
 * The names that may be deleted once the retirement is committed and the earlier tokens are gone. Listings only
 * suggest names: one that is stale leaves garbage for the next collection, and never condemns anything.
 */
export async function findGarbage(store: Store, retirement: Retirement, io: Io) {
  const { base, oldest, swept, needed, expired } = retirement;
  const mark = markOf(base.index);
  const [commits, tokens, data, unfinished] = await Promise.all(
    [COMMITS, TOKENS, DATA, UNFINISHED].map((prefix) => store.list(prefix, io)),
  );
  const marksInUse = new Set([mark, ...commits.map((name) => parseManifestName(name)?.mark)]);
  // What an earlier index left in this place is garbage too, unless some of its manifests were left with it.
  const isUpTo = (epoch: number) => (name: string) => {
    const parsed = parseFileName(name);
    return parsed !== undefined && (parsed.mark === mark ? parsed.epoch <= epoch : !marksInUse.has(parsed.mark));
  };
  const isSwept = isUpTo(swept);
  const sequenceOf = (name: string) => {
    const parsed = parseManifestName(name);
    return parsed?.mark === mark ? parsed.sequence : Number.POSITIVE_INFINITY;
  };
  const manifests = commits.filter((name) => !retains({ ...base, oldest }, sequenceOf(name)));
  const orphans = [
    ...data.filter((name) => isSwept(name) && !needed.has(name) && !expired.has(name)),
    ...unfinished.filter((listed) => {
      const name = parseUnfinishedName(listed)?.name ?? "";
      return isSwept(name) || name === ROOT_NAME || sequenceOf(name) <= base.sequence;
    }),
  ];
  const bytes = [...expired.values()].reduce((sum, length) => sum + length, 0);
  return {
    names: [...expired.keys(), ...orphans, ...tokens.filter(isUpTo(base.epoch)), ...manifests],
    summary: {
      oldestGeneration: retirement.oldestGeneration,
      manifests: manifests.length,
      files: expired.size,
      bytes,
      orphans: orphans.length,
    },
  };
}
