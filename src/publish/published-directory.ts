import { manifestName, parseManifestName, ROOT_NAME } from "../commit/layout.js";
import type { Manifest } from "../commit/manifest.js";
import { encodeManifest } from "../commit/manifest-codec.js";
import type { Directory, ReadOptions } from "../store/directory.js";
import { checkRead, endsEarly } from "../store/names.js";
import { ReadOnlyDirectory } from "../store/read-only-directory.js";
import { hasCode, NotFoundError } from "../util/errors.js";
import { ENTRY_NAME, type Entry, readEntry } from "./entry.js";
import { JoinedParts } from "./parts.js";

/** All published indexes have this UUID, since the original's changes when it is built anew. */
const INDEX = "00000000-0000-4000-8000-000000000000";
const TOKEN = "tokens/published";
/** Opening an index asks for a newer commit at once, which is not worth a second request. */
const JUST_READ_MS = 1000;

/**
 * Shows a published index as an ordinary one, so that `openIndex`, the server and replication need
 * to know nothing of publishing. If the files hold no entry file, they are passed through as is.
 *
 * The manifest log is made up here. The first entry that is read becomes the root. When the engine
 * asks for the next manifest, the entry file is read again, and becomes that manifest if it has
 * changed. Each manifest retains only itself, so a reader whose files have been removed moves on to
 * the newest, as it does after garbage collection.
 */
export class PublishedDirectory extends ReadOnlyDirectory {
  readonly location: string;
  readonly #files: Directory;
  readonly #parts: JoinedParts;
  readonly #manifests: Manifest[] = [];
  #isOrdinary = false;
  #justReadUntil = 0;

  /** @internal */
  constructor(files: Directory) {
    super();
    this.#files = files;
    this.#parts = new JoinedParts(files);
    this.location = this.#parts.location;
  }

  async read(name: string, options?: ReadOptions): Promise<Uint8Array> {
    const { offset, length } = checkRead(name, options);
    if (this.#isOrdinary || (this.#manifests.length === 0 && !(await this.#open(options)))) {
      const bytes = await this.#files.read(name, options);
      // Until a root has been seen, an entry file may yet appear.
      this.#isOrdinary ||= name === ROOT_NAME;
      return bytes;
    }
    const sequence = name === ROOT_NAME ? 1 : parseManifestName(name)?.sequence;
    if (sequence === undefined && name !== TOKEN) return this.#parts.read(name, options);
    const bytes = sequence ? await this.#manifest(sequence, name, options) : new Uint8Array();
    const end = length === undefined ? bytes.length : offset + length;
    if (end > bytes.length) throw endsEarly(this.location, name, end);
    return bytes.subarray(offset, end);
  }

  /** Returns false if there is no entry file. */
  async #open(options: ReadOptions | undefined): Promise<boolean> {
    try {
      await this.#refresh(options);
      this.#justReadUntil = Date.now() + JUST_READ_MS;
      return true;
    } catch (error) {
      if (hasCode(error, "not_found")) return false;
      throw error;
    }
  }

  async #manifest(sequence: number, name: string, options?: ReadOptions): Promise<Uint8Array> {
    if (sequence === this.#manifests.length + 1) {
      const isJustRead = Date.now() < this.#justReadUntil;
      this.#justReadUntil = 0;
      if (!isJustRead) await this.#refresh(options);
    }
    const manifest = this.#manifests[sequence - 1];
    if (manifest && name === manifestName(INDEX, sequence)) return encodeManifest(manifest);
    throw new NotFoundError(`${this.location}: there is no object ${name}`);
  }

  async #refresh(options: ReadOptions | undefined): Promise<void> {
    const entry = await readEntry(this.#files, { signal: options?.signal });
    const last = this.#manifests.at(-1);
    if (last?.commit.id === entry.commit.id) return;
    this.#parts.add(entry);
    this.#manifests.push(manifestOf(entry, last));
  }
}

/** The published index in a Directory that holds no ordinary one, if there is any. */
export async function findPublished(
  files: Directory,
  signal: AbortSignal | undefined,
): Promise<Directory | undefined> {
  if (files instanceof PublishedDirectory) return undefined;
  try {
    await files.read(ENTRY_NAME, { signal });
    return new PublishedDirectory(files);
  } catch {
    signal?.throwIfAborted();
    return undefined;
  }
}

function manifestOf(
  { format, commit, fields, sort, segments }: Entry,
  parent?: Manifest,
): Manifest {
  const sequence = (parent?.sequence ?? 0) + 1;
  // An original that was built anew starts its generations again, and a reader's never go back.
  const generation = Math.max(commit.generation, (parent?.commit.generation ?? 0) + 1);
  return {
    format,
    index: INDEX,
    sequence,
    recent: [...(parent?.recent.slice(-1) ?? []), commit.id],
    written: commit.time,
    commit: { ...commit, generation },
    fields,
    sort,
    segments,
    token: TOKEN,
    witness: TOKEN,
    retired: [],
    epoch: 1,
    swept: 0,
    oldest: sequence,
    pins: [],
    retentionMs: null,
    collected: commit.time,
    tags: {},
  };
}
