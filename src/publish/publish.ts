import { ROOT_NAME } from "../commit/layout.js";
import { FORMAT } from "../commit/manifest.js";
import type { SegmentInfo } from "../commit/segment-info.js";
import type { CommitReader } from "../reader/commit-reader.js";
import { numDocsOf } from "../reader/reader.js";
import type { Segment } from "../segment/segment.js";
import { Cache } from "../store/cache.js";
import type { DataFile } from "../store/data-file.js";
import type { Abortable, Directory } from "../store/directory.js";
import { FRAME_BYTES, FRAME_CONTENT, Framer } from "../store/frames.js";
import { Io } from "../store/io.js";
import { Store } from "../store/store.js";
import { cutInto } from "../util/chunks.js";
import { hasCode, InvalidInputError } from "../util/errors.js";
import { systemRuntime } from "../util/runtime.js";
import { ENTRY_NAME, type Entry, encodeEntry, partName, readEntry } from "./entry.js";
import { FieldChoice } from "./field-choice.js";
import { cleanSegments } from "./segments.js";
import { Site } from "./site.js";

const RUN_BYTES = 512 * FRAME_CONTENT;

export interface PublishOptions extends Abortable {
  /** Where rewritten segments lie until they are sent. The caller removes it afterwards. */
  readonly scratch: Directory;
  readonly maxFileBytes: number;
  /** How long the files of earlier publications stay, for visitors who still use them. */
  readonly keepMs: number;
  /** Only these fields are published, if it is given. */
  readonly fields?: readonly string[];
  readonly omit?: readonly string[];
  /** Other files to put beside the index, by name. Those that never change come first. */
  readonly assets?: ReadonlyMap<string, Uint8Array>;
}

export interface PublishResult {
  readonly generation: number;
  readonly documents: number;
  /** The size of the published index. */
  readonly totalBytes: number;
  /** What was sent. */
  readonly files: number;
  readonly bytes: number;
  /**
   * How many files of earlier publications were removed, and how many of their data files still
   * stay.
   */
  readonly removed: number;
  readonly kept: number;
}

/**
 * Writes one commit to `destination` in the layout of entry.ts, for a static host to serve.
 *
 * 1. Segments that hold anything which must not be published are rewritten without it.
 * 2. Each segment is named after its content, and those of its parts that are missing are sent.
 * 3. The entry file is replaced, which switches new visitors over at once.
 * 4. Files that no entry file has named for `keepMs` are removed.
 */
export async function publish(
  reader: CommitReader,
  destination: Directory,
  options: PublishOptions,
): Promise<PublishResult> {
  const { signal, keepMs } = options;
  const io = new Io(signal);
  const { manifest } = reader;
  const choice = new FieldChoice(reader.fields, options.fields, options.omit);
  const { fields } = choice;
  const previous = await previousEntry(destination, signal);
  const site = await Site.open(destination, options.assets !== undefined, signal);

  const sort = manifest.sort?.every(({ field }) => Object.hasOwn(fields, field))
    ? manifest.sort
    : undefined;
  const scratch = new Store(options.scratch, new Cache(0), systemRuntime);
  const clean = await cleanSegments(reader, choice, sort, scratch, io);
  if (clean.length > 0) choice.refuseUnknownNames();

  const partBytes = options.maxFileBytes - (options.maxFileBytes % FRAME_BYTES);
  const segments: SegmentInfo[] = [];
  try {
    for (const segment of clean) segments.push(await send(segment, partBytes, site, io));
    for (const [name, bytes] of options.assets ?? []) {
      // A script must not appear before the files that it imports.
      if (!name.includes("/")) await site.flush();
      await site.add(name, bytes);
    }
  } finally {
    await site.flush();
  }

  const now = Date.now();
  const expired: string[] = [];
  const retired: Record<string, string> = {};
  for (const name of site.unused) {
    // The parts of one segment retire together, which keeps the entry file small.
    const key = (await digestOf(name.replace(/-\d+\.bin$/, ""))).slice(0, 12);
    const since = previous?.retired[key] ?? new Date(now).toISOString();
    if (Math.max(0, now - Date.parse(since)) >= keepMs) expired.push(name);
    else retired[key] = since;
  }
  const contents = { fields, sort, segments };
  const { generation, time } = manifest.commit;
  // One commit can be published with different fields, so the id comes from what is published.
  const id = (await digestOf(JSON.stringify(contents))).slice(0, 16);
  const commit = { generation, id, time, kind: "write" } as const;
  const entry = encodeEntry({ format: FORMAT, commit, ...contents, partBytes, retired });
  await site.add(ENTRY_NAME, entry);
  await site.flush();
  await destination.delete(expired, { signal });

  return {
    generation,
    documents: numDocsOf(reader),
    totalBytes: segments.reduce((sum, { file }) => sum + file.length, entry.length),
    ...site.sent,
    removed: expired.length,
    kept: site.unused.filter((name) => name.startsWith("data/") && !expired.includes(name)).length,
  };
}

/** The entry file that is there, if it is sound. Refuses a destination that holds an index. */
async function previousEntry(
  destination: Directory,
  signal: AbortSignal | undefined,
): Promise<Entry | undefined> {
  const unless =
    (...codes: string[]) =>
    (error: unknown) => {
      if (!hasCode(error, ...codes)) throw error;
      return undefined;
    };
  const [root, entry] = await Promise.all([
    destination.read(ROOT_NAME, { signal }).catch(unless("not_found")),
    readEntry(destination, { signal }).catch(unless("not_found", "corrupt")),
  ]);
  if (!root) return entry;
  throw new InvalidInputError(
    `${destination.location}: there is an index here, whose history and deleted documents would ` +
      "be served too. Publish to another folder",
  );
}

/** Sends the parts of a segment that the site lacks, and returns what the entry file says of it. */
async function send(segment: Segment, partBytes: number, site: Site, io: Io): Promise<SegmentInfo> {
  const digests = [String(partBytes)];
  for await (const run of contentOf(segment.file, io)) digests.push(await digestOf(run));
  const hash = await digestOf(digests.join());
  const [name, id] = [`data/${hash.slice(0, 24)}.seg`, hash.slice(0, 16)];
  // The checksums are made anew, because they depend on the file's id.
  const framer = new Framer(id);
  async function* frames() {
    for await (const run of contentOf(segment.file, io)) yield framer.framesOf(run);
  }
  let part = 0;
  for await (const bytes of cutInto(partBytes, frames()))
    await site.add(partName(name, part++), bytes);
  const { length } = segment.file.ref;
  return { file: { name, id, length, checksum: framer.checksum }, ...segment.shape };
}

async function* contentOf(file: DataFile, io: Io): AsyncGenerator<Uint8Array> {
  for (let offset = 0; offset < file.length; offset += RUN_BYTES)
    yield await file.read(offset, Math.min(RUN_BYTES, file.length - offset), io);
}

/** SHA-256, in hex. */
async function digestOf(data: Uint8Array | string): Promise<string> {
  const bytes = typeof data === "string" ? new TextEncoder().encode(data) : data;
  const digest = new Uint8Array(
    await crypto.subtle.digest("SHA-256", bytes as Uint8Array<ArrayBuffer>),
  );
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
