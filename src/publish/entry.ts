// A published index is one commit, laid out for a static host:
//
//   varve-published.json     the entry file: the only one that changes
//   data/<hash>-<n>.bin      part n of the segment that the entry file calls data/<hash>.seg
//
// A segment is an ordinary data file, cut into parts of `partBytes`. Its name and id come from the
// SHA-256 of its content and of the part size, so a name never stands for other bytes.

import { type Commit, type Contents, FORMAT } from "../commit/manifest.js";
import type { Directory, ReadOptions } from "../store/directory.js";
import { CorruptionError, UnsupportedError } from "../util/errors.js";
import { crc32 } from "../util/platform.js";
import { hex32 } from "../util/runtime.js";

export const ENTRY_NAME = "varve-published.json";
/** Parts up to this size are fetched whole, so that a host needs no support for ranges. */
export const WHOLE_PART_BYTES = 256 * 1024;

/** What the entry file holds. Its segments have no deletions and no updates. */
export interface Entry extends Contents {
  readonly format: number;
  /** The commit that was published, without its user data. */
  readonly commit: Commit;
  readonly partBytes: number;
  /**
   * When each file that earlier publications left was first found unused, in ISO 8601. The keys
   * are digests of the names, so that the entry file leads nobody to deleted documents.
   */
  readonly retired: Readonly<Record<string, string>>;
}

/**
 * The checksum covers the values, not the bytes, since some hosts and site builders minify JSON.
 */
const checksumOf = (entry: Entry) => hex32(crc32(new TextEncoder().encode(JSON.stringify(entry))));

export function encodeEntry(entry: Entry): Uint8Array {
  return new TextEncoder().encode(`${JSON.stringify({ checksum: checksumOf(entry), ...entry })}\n`);
}

/** Fails with `not_found` if nothing is published in `files`. */
export async function readEntry(
  files: Pick<Directory, "location" | "read">,
  options?: ReadOptions,
): Promise<Entry> {
  const { location } = files;
  const text = new TextDecoder().decode(await files.read(ENTRY_NAME, options));
  let entry: Entry | undefined;
  try {
    const { checksum, ...members } = JSON.parse(text);
    if (checksum === checksumOf(members)) entry = members;
  } catch {
    // Reported below, like a wrong checksum.
  }
  if (!entry) {
    throw new CorruptionError(ENTRY_NAME, "its checksum is wrong. Publish again", { location });
  }
  if (entry.format > FORMAT) {
    throw new UnsupportedError(
      `${location}: the index has format ${entry.format}, and this release of Varve reads up to ` +
        `${FORMAT}. Upgrade Varve`,
    );
  }
  return entry;
}

export function partName(segmentName: string, part: number): string {
  return segmentName.replace(/\.seg$/, `-${part}.bin`);
}
