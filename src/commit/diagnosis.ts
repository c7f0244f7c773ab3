// When the log cannot be followed to a trusted manifest, the store is either giving stale answers
// or has lost an object. These functions tell the two apart, so that the error names the right
// cure.

import type { Io } from "../store/io.js";
import type { Store } from "../store/store.js";
import { NotFoundError, UnavailableError } from "../util/errors.js";
import { ignoreDamage, logDamage, REPAIR_ADVICE } from "./damage.js";
import {
  COMMITS,
  manifestName,
  markOf,
  parseFileName,
  parseManifestName,
  ROOT_NAME,
  TOKENS,
} from "./layout.js";
import type { Manifest } from "./manifest.js";
import { fetchManifest, newestListed } from "./manifest-files.js";

/** The error for a root that is all that is left of a longer log. */
export function manifestsGone(location: string): Error {
  const problem =
    "every manifest in it is missing, though the index has had commits. Its data files have not " +
    "been touched. Copy the manifests back from a backup if there is one";
  return logDamage(COMMITS, problem, location);
}

/** The open index is no longer at its location. Users see a `NotFoundError`. */
export class IndexGoneError extends NotFoundError {
  /** `successor` is the UUID of the index that is there now, if any is. */
  constructor(location: string, successor: string | undefined) {
    const replaced = successor === undefined ? "" : ", and another stands in its place";
    super(`${location}: the index that was opened here has been deleted${replaced}`);
  }
}

/** Throws if the index has been deleted, or replaced by another. */
export async function refuseIfGone(store: Store, index: string, io: Io): Promise<void> {
  const there = (await fetchManifest(store, ROOT_NAME, io))?.manifest.index;
  if (there === index) return;
  if (there === undefined && (await newestListed(store, index, io)) > 1) return;
  throw new IndexGoneError(store.location, there);
}

/**
 * For a location without a root: the name of a recent manifest whose witness still exists. Then
 * the index has only lost its root. What a deleted index leaves behind rarely includes both.
 */
export async function findSurvivor(store: Store, io: Io): Promise<string | undefined> {
  const isManifest = (name: string) => parseManifestName(name) !== undefined;
  let seen = 0;
  const listed = await store.list(COMMITS, io, (name) => isManifest(name) && ++seen === 2);
  for (const name of listed.filter(isManifest)) {
    const found = await fetchManifest(store, name, io).catch(ignoreDamage);
    if (found) return (await store.readIfPresent(found.manifest.witness, io)) && name;
  }
  return undefined;
}

async function listTokens(store: Store, index: string, io: Io): Promise<string[]> {
  const names = await store.list(TOKENS, io);
  return names.filter((name) => parseFileName(name)?.mark === markOf(index));
}

/**
 * Throws if the newest listed manifest has lost its witness to something other than gc. A gc
 * creates a token before it deletes one, so even a stale listing would show some other token.
 */
export async function refuseIfWitnessLost(store: Store, manifest: Manifest, io: Io): Promise<void> {
  const tokens = await listTokens(store, manifest.index, io);
  if (tokens.some((name) => name === manifest.witness || name !== manifest.token)) return;
  throw logDamage(manifest.witness, "it is missing", store.location);
}

/** The error for a manifest that could not be confirmed as the newest, after a long wait. */
export async function unconfirmed(
  store: Store,
  manifest: Manifest,
  witnessed: boolean,
  io: Io,
): Promise<Error> {
  const { location } = store;
  const name = manifestName(manifest.index, manifest.sequence);
  const shown = `${location}: the newest manifest that the store shows is ${name}`;
  if (witnessed) {
    return new UnavailableError(`${shown}, but a later one is known to exist. Try again`);
  }
  const tokens = await listTokens(store, manifest.index, io);
  if (tokens.length > 0 && !tokens.includes(manifest.witness)) {
    if (manifest.sequence > 1) return logDamage(manifest.witness, "it is missing", location);
    return manifestsGone(location);
  }
  return new UnavailableError(
    `${shown}, but its witness ${manifest.witness} is missing. The store's listings may be ` +
      `stale, or the index was deleted or copied in part. ${REPAIR_ADVICE}`,
  );
}
