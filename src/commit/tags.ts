import type { Io } from "../store/io.js";
import { ConflictError, InvalidInputError, NotFoundError, quote } from "../util/errors.js";
import { Committer } from "./committer.js";
import { type CommitOptions, type Committed, commitGuarded } from "./guarded.js";
import { type CommitRef, findCommit, lookBack } from "./history.js";
import type { Manifest } from "./manifest.js";
import type { ManifestLog } from "./manifest-log.js";

const MAX_TAGS = 1000;

/**
 * Finds the commit that `at` names. The answer may come from a head newer than `base`. That is
 * safe, because the commit on `base` then loses its race and is built again.
 */
function find(manifestLog: ManifestLog, base: Manifest, at: CommitRef, io: Io): Promise<Manifest> {
  return lookBack(manifestLog, base, io, (head, read) =>
    findCommit(head, read, at, manifestLog.store.location),
  );
}

/** Names a commit, and so keeps it for good. Naming the same commit again changes nothing. */
export function addTag(
  manifestLog: ManifestLog,
  name: string,
  options: CommitOptions & { at?: CommitRef },
  io: Io,
): Promise<Committed> {
  const { location } = manifestLog.store;
  // A tag must not look like a generation or a time where commits are named in text.
  if (
    typeof name !== "string" ||
    !/^(?!\d+$|\d{4}-\d\d-\d\d)[\p{L}\p{N}][\p{L}\p{M}\p{N}._/@+-]{0,127}$/u.test(name)
  ) {
    throw new InvalidInputError(
      `${quote(name)} cannot be a tag: use up to 128 letters, digits and ._/@+-, ` +
        "beginning with a letter or digit, that do not read as a generation or a date",
    );
  }
  return commitGuarded(
    new Committer(manifestLog),
    { ...options, besideOwnLease: true },
    io,
    async (base) => {
      const { sequence, commit } =
        options.at === undefined ? base : await find(manifestLog, base, options.at, io);
      if (Object.hasOwn(base.tags, name)) {
        const { generation } = base.tags[name];
        if (generation === commit.generation) return undefined;
        throw new ConflictError(
          `${location}: the tag ${quote(name)} is on generation ${generation}. Remove it first`,
        );
      }
      if (Object.keys(base.tags).length >= MAX_TAGS) {
        throw new InvalidInputError(
          `${location}: the index has ${MAX_TAGS} tags, which is the limit`,
        );
      }
      return {
        kind: "tag",
        tags: { ...base.tags, [name]: { generation: commit.generation, sequence } },
      };
    },
  );
}

export function removeTag(
  manifestLog: ManifestLog,
  name: string,
  options: CommitOptions,
  io: Io,
): Promise<Committed> {
  return commitGuarded(
    new Committer(manifestLog),
    { ...options, besideOwnLease: true },
    io,
    (base) => {
      if (!Object.hasOwn(base.tags, name))
        throw new NotFoundError(`${manifestLog.store.location}: there is no tag ${quote(name)}`);
      return {
        kind: "tag",
        tags: Object.fromEntries(Object.entries(base.tags).filter(([other]) => other !== name)),
      };
    },
  );
}

/**
 * Commits the contents and schema of an earlier commit again. No file is copied, and history is
 * kept.
 */
export function restore(
  manifestLog: ManifestLog,
  at: CommitRef,
  options: CommitOptions,
  io: Io,
): Promise<Committed> {
  return commitGuarded(new Committer(manifestLog), options, io, async (base) => {
    const { fields, sort, segments } = await find(manifestLog, base, at, io);
    return { kind: "restore", fields, sort, segments };
  });
}
