// Reads and lists manifests as plain objects. Nothing here knows whether a manifest can be trusted:
// that is the job of `ManifestLog`.

import type { Io } from "../store/io.js";
import { retry } from "../store/retry.js";
import type { Store } from "../store/store.js";
import { hasCode } from "../util/errors.js";
import { ignoreDamage, logDamage } from "./damage.js";
import { COMMITS, manifestName, markOf, parseManifestName } from "./layout.js";
import type { Manifest } from "./manifest.js";
import { decodeManifest } from "./manifest-codec.js";

/** How many damaged manifests in a row `lastSoundManifest` looks past. */
const MAX_DAMAGED_IN_A_ROW = 64;

/** Reads and decodes a manifest. One that looks damaged is read again, in case the read was cut. */
export function fetchManifest(
  store: Store,
  name: string,
  io: Io,
): Promise<{ manifest: Manifest; bytes: Uint8Array } | undefined> {
  const attempt = async () => {
    const bytes = await store.readIfPresent(name, io);
    return bytes && { manifest: decodeManifest(bytes, name, store.location), bytes };
  };
  const when = (error: unknown) => hasCode(error, "corrupt");
  return retry(attempt, { attempts: 3, signal: io.signal, runtime: store.runtime, when });
}

/** Reads the manifest at `sequence`, and checks that it is the one that its name promises. */
export async function readManifest(
  store: Store,
  index: string,
  sequence: number,
  io: Io,
): Promise<Manifest | undefined> {
  const name = manifestName(index, sequence);
  const manifest = (await fetchManifest(store, name, io))?.manifest;
  if (!manifest || (manifest.index === index && manifest.sequence === sequence)) return manifest;
  const found = `manifest ${manifest.sequence} of index ${manifest.index}`;
  throw logDamage(name, `it is ${found}, expected ${sequence} of ${index}`, store.location);
}

/**
 * The highest sequence in the listing, or 1 if it shows no manifest. `index` may still be on its
 * way from the root. If it turns out to be undefined, the manifests of any index count.
 */
export async function newestListed(
  store: Store,
  index: string | Promise<string | undefined>,
  io: Io,
): Promise<number> {
  let newest = 1;
  await store.list(COMMITS, io, async (name) => {
    const uuid = await index;
    const parsed = parseManifestName(name);
    if (!parsed || (uuid !== undefined && parsed.mark !== markOf(uuid))) return false;
    newest = parsed.sequence;
    return true;
  });
  return newest;
}

/** The newest listed manifest that is not damaged. The root is not considered. */
export async function lastSoundManifest(
  store: Store,
  index: string,
  io: Io,
): Promise<Manifest | undefined> {
  const sequences: number[] = [];
  await store.list(COMMITS, io, (name) => {
    const parsed = parseManifestName(name);
    return parsed?.mark === markOf(index) && sequences.push(parsed.sequence) > MAX_DAMAGED_IN_A_ROW;
  });
  for (const sequence of sequences) {
    const manifest = await readManifest(store, index, sequence, io).catch(ignoreDamage);
    if (manifest) return manifest;
  }
  return undefined;
}
