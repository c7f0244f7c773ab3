import type { Io } from "../store/io.js";
import type { Store } from "../store/store.js";
import { manifestsGone } from "./diagnosis.js";
import { DATA, markOf, parseFileName } from "./layout.js";
import { allFilesOf, type Manifest } from "./manifest.js";
import type { ManifestLog } from "./manifest-log.js";
import { verifiedHead } from "./preflight.js";

/** The index's data files of the kinds that commits hold. Writers' scratch files are left out. */
export async function listDataFiles(store: Store, index: string, io: Io): Promise<string[]> {
  const names = await store.list(`${DATA}${markOf(index)}-`, io);
  return names.filter((name) => parseFileName(name) && !/\.(log|tmp)$/.test(name));
}

/**
 * The newest manifest, for gc and check. Throws if all manifests but the root have been lost.
 * Format 1 left no record of a first commit, so there any data file beside a bare root counts.
 */
export async function accountedHead(manifestLog: ManifestLog, io: Io): Promise<Manifest> {
  const head = await verifiedHead(manifestLog, io);
  if (head.sequence > 1 || head.format > 1) return head;
  const held = new Set(allFilesOf(head).map(({ name }) => name));
  const files = await listDataFiles(manifestLog.store, head.index, io);
  if (files.every((name) => held.has(name))) return head;
  throw manifestsGone(manifestLog.store.location);
}
