// Copies of an index give a file different names, so files are matched by what they hold and never
// by name.

import type { FileRef } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { lookBack } from "./history.js";
import { allFilesOf, type Manifest } from "./manifest.js";
import type { ManifestLog } from "./manifest-log.js";

/** How many manifests to search for a file when the caller has another way to get it. */
export const SEARCH_DEPTH = 512;
const READS_AT_ONCE = 16;

/** The same for every copy of a file, under whatever name. */
export function keyOf(file: FileRef): string {
  return `${file.id}-${file.length}-${file.checksum}`;
}

export function filesByKey(manifest: Manifest | undefined): Map<string, FileRef> {
  return new Map((manifest ? allFilesOf(manifest) : []).map((file) => [keyOf(file), file]));
}

/** The manifest with each file under the name of its copy. */
export function withCopies(manifest: Manifest, copies: ReadonlyMap<string, FileRef>): Manifest {
  const files = new Set<unknown>(allFilesOf(manifest));
  return JSON.parse(
    JSON.stringify(manifest, (_, value) => (files.has(value) ? copies.get(keyOf(value)) : value)),
  );
}

/**
 * The files of the commits that `first` retains: its own, then those of tagged commits, then of the
 * others from the newest back. Stops when all of `wanted` have turned up, or after `depth` more
 * manifests.
 */
export function retainedFiles(
  manifestLog: ManifestLog,
  first: Manifest,
  search: { wanted: readonly FileRef[]; depth: number },
  io: Io,
): Promise<Map<string, FileRef>> {
  return lookBack(manifestLog, first, io, async (head, read) => {
    const found = filesByKey(head);
    const sequences = new Set(Object.values(head.tags).map((tag) => tag.sequence));
    for (
      let sequence = head.sequence - 1;
      sequence >= head.oldest && sequences.size < search.depth;
      sequence--
    ) {
      sequences.add(sequence);
    }
    const unread = [...sequences].slice(0, search.depth);
    while (unread.length > 0 && !search.wanted.every((file) => found.has(keyOf(file)))) {
      for (const manifest of await Promise.all(unread.splice(0, READS_AT_ONCE).map(read))) {
        for (const [key, file] of filesByKey(manifest)) if (!found.has(key)) found.set(key, file);
      }
    }
    return found;
  });
}
