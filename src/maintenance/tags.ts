import type { Chain } from "../commit/chain.js";
import { Committer } from "../commit/committer.js";
import { type CommitOptions, type Committed, commitGuarded } from "../commit/guarded.js";
import { type CommitRef, findCommit, lookBack } from "../commit/history.js";
import type { Manifest } from "../commit/manifest.js";
import { ConflictError, InvalidInputError, NotFoundError, quote } from "../store/errors.js";
import type { Io } from "../store/io.js";

const MAX_TAGS = 1000;

/** If a newer head gave the answer, `base` has a successor, and the commit that is built on it will lose its race. */
function find(chain: Chain, base: Manifest, at: CommitRef, io: Io): Promise<Manifest> {
  return lookBack(chain, base, io, (head, read) => findCommit(head, read, at, chain.store.location));
}

/** Names a commit, and so keeps it for good. Naming the same commit again changes nothing. */
export function addTag(
  chain: Chain,
  name: string,
  options: CommitOptions & { at?: CommitRef },
  io: Io,
): Promise<Committed> {
  const { location } = chain.store;
  // A tag must not look like a generation or a time where commits are named in text.
  if (typeof name !== "string" || !/^(?!\d+$|\d{4}-\d\d-\d\d)[\p{L}\p{N}][\p{L}\p{M}\p{N}._/@+-]{0,127}$/u.test(name)) {
    throw new InvalidInputError(
      `${quote(name)} cannot be a tag: use up to 128 letters, digits and ._/@+-, ` +
        "beginning with a letter or digit, that do not read as a generation or a date",
    );
  }
  return commitGuarded(new Committer(chain), { ...options, besideOwnLease: true }, io, async (base) => {
    const { sequence, commit } = options.at === undefined ? base : await find(chain, base, options.at, io);
    if (Object.hasOwn(base.tags, name)) {
      const { generation } = base.tags[name];
      if (generation === commit.generation) return undefined;
      throw new ConflictError(`${location}: the tag ${quote(name)} is on generation ${generation}. Remove it first`);
    }
    if (Object.keys(base.tags).length >= MAX_TAGS) {
      throw new InvalidInputError(`${location}: the index has ${MAX_TAGS} tags, which is the limit`);
    }
    return { kind: "tag", tags: { ...base.tags, [name]: { generation: commit.generation, sequence } } };
  });
}

export function removeTag(chain: Chain, name: string, options: CommitOptions, io: Io): Promise<Committed> {
  return commitGuarded(new Committer(chain), { ...options, besideOwnLease: true }, io, (base) => {
    if (!Object.hasOwn(base.tags, name))
      throw new NotFoundError(`${chain.store.location}: there is no tag ${quote(name)}`);
    return { kind: "tag", tags: Object.fromEntries(Object.entries(base.tags).filter(([other]) => other !== name)) };
  });
}

/** Commits the contents and schema of an earlier commit again. No file is copied, and history is kept. */
export function restore(chain: Chain, at: CommitRef, options: CommitOptions, io: Io): Promise<Committed> {
  return commitGuarded(new Committer(chain), options, io, async (base) => {
    const { fields, sort, segments } = await find(chain, base, at, io);
    return { kind: "restore", fields, sort, segments };
  });
}
