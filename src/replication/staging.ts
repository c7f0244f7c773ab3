// A copy's name follows from the file's id, and from the replica's epoch and generation:
//
//   data/<mark>-<epoch>-<(id × 65536 + generation) modulo 2^80, in hex>.<kind>
//
// So a run that was killed finds its files again, and two replicators agree on names. Including the
// generation keeps a name from being committed twice. That would be unsafe: garbage collection
// might already be deleting the file because the first commit that held it has expired.

import pLimit from "p-limit";
import { DATA, markOf, mayCommit, newDataName } from "../commit/layout.js";
import type { Manifest } from "../commit/manifest.js";
import type { ManifestLog } from "../commit/manifest-log.js";
import { filesByKey, keyOf, retainedFiles, SEARCH_DEPTH } from "../commit/retained-files.js";
import type { Range } from "../store/coalesce.js";
import { DataFile, SMALL_FILE_BYTES } from "../store/data-file.js";
import type { FileRef } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { retry } from "../store/retry.js";
import { hasCode } from "../util/errors.js";
import { allEnded } from "../util/promises.js";
import { type Meter, RANGE_BYTES, type Throttle, verifiedRanges } from "./transfer.js";

const LARGE_FILE_BYTES = RANGE_BYTES / 2;
/**
 * With the ranges that are read ahead and the parts that an adapter sends, these bound the memory.
 */
const SMALL_FILES_AT_ONCE = 8;
/** A long history has thousands of files that take no memory to speak of. */
const TINY_FILES_AT_ONCE = 64;
const LARGE_FILES_AT_ONCE = 4;
/**
 * Only this many large files are read at once. The others are sending their last parts or waiting
 * to start, so the replica is never idle between two files.
 */
const LARGE_FILES_READ_AT_ONCE = 2;
/**
 * How many epochs to search for a large file that a killed run left. Garbage collection may have
 * raised the replica's epoch since.
 */
const EPOCHS_SEARCHED = 4;

/**
 * The state of the replica that copies' names depend on. A replica that does not exist yet is at
 * sequence 0 and generation 0.
 */
interface ReplicaState extends Pick<Manifest, "index" | "epoch" | "swept" | "oldest" | "sequence"> {
  readonly generation: number;
}

const isLarge = (file: FileRef) => file.length > LARGE_FILE_BYTES;
const kindOf = (file: FileRef) => /\.([a-z]{3})$/.exec(file.name)?.[1] ?? "dat";

function copyName(
  file: FileRef,
  { index, generation }: ReplicaState,
  epoch: number,
): string | undefined {
  if (!/^[0-9a-f]{16}$/.test(file.id)) return undefined;
  const digits = BigInt.asUintN(80, (BigInt(`0x${file.id}`) << 16n) + BigInt(generation)).toString(
    16,
  );
  return `${DATA}${markOf(index)}-${epoch}-${digits.padStart(20, "0")}.${kindOf(file)}`;
}

function stillUsable(copy: FileRef, made: ReplicaState, now: ReplicaState): boolean {
  // Another replicator may have committed this name since. The copy is then safe only if no
  // manifest that could have held it has expired.
  return (
    mayCommit(copy.name, now) &&
    (now.generation === made.generation || now.oldest <= made.sequence + 1)
  );
}

/**
 * Copies the data files of a source commit to a replica, before the `Replicator` commits the
 * manifest that names them. Files that the replica already has are not sent again.
 */
export class ReplicaStaging {
  /** What has been sent, and what an earlier run had sent and was found whole. */
  readonly totals = { files: 0, bytes: 0, resumed: 0 };
  /**
   * Copies that are not committed yet. They are reused after a lost race or a newer source commit.
   */
  private readonly waiting = new Map<string, { copy: FileRef; made: ReplicaState }>();
  private readonly large = pLimit(LARGE_FILES_AT_ONCE);
  private readonly small = pLimit(SMALL_FILES_AT_ONCE);
  private readonly tiny = pLimit(TINY_FILES_AT_ONCE);
  private readonly reading = pLimit(LARGE_FILES_READ_AT_ONCE);

  constructor(
    private readonly source: ManifestLog,
    private readonly replica: ManifestLog,
    private readonly throttle: Throttle,
  ) {}

  /**
   * Makes sure that the replica has every file of `commit`, under names that may be committed on
   * top of `base`. `pinned` is true if an earlier manifest may have held one of those names. The
   * new manifest must then say so, which makes a running garbage collection plan again.
   */
  async stage(commit: Manifest, base: Manifest | undefined, meter: Meter, io: Io) {
    const state: ReplicaState = base
      ? { ...base, generation: base.commit.generation }
      : { index: commit.index, epoch: 1, swept: 0, oldest: 1, sequence: 0, generation: 0 };
    const copies = filesByKey(base);
    const files = [...filesByKey(commit).values()];
    const missing = files
      .filter((file) => !copies.has(keyOf(file)))
      .sort((a, b) => b.length - a.length);
    const retained = base && (await this.retained(commit, base, missing, io));
    let pinned = false;
    let failed = false;
    const stageFile = async (file: FileRef) => {
      const key = keyOf(file);
      const earlier = this.waiting.get(key);
      const waiting =
        earlier && stillUsable(earlier.copy, earlier.made, state) ? earlier : undefined;
      let copy = retained?.get(key) ?? waiting?.copy;
      if (!copy) {
        copy = await this.copy(file, commit, state, meter, io);
        this.waiting.set(key, { copy, made: state });
      } else if (copy !== waiting?.copy || waiting.made.generation !== state.generation) {
        pinned = true;
      }
      copies.set(key, copy);
    };
    const stageUnlessFailed = async (file: FileRef) => {
      if (failed) return;
      await stageFile(file).catch((error) => {
        failed = true;
        throw error;
      });
    };
    const queueOf = (file: FileRef) =>
      isLarge(file) ? this.large : file.length > SMALL_FILE_BYTES ? this.small : this.tiny;
    await allEnded(missing.map((file) => queueOf(file)(stageUnlessFailed, file)));
    for (const file of files) meter.skip(file);
    return { copies, pinned };
  }

  /** Forgets the uncommitted copies. Garbage collection removes those that no commit used. */
  clear(): void {
    this.waiting.clear();
  }

  /**
   * Looks for wanted files in the replica's older commits, which may have them after a restore. It
   * reads only as many manifests as would cost less than sending the files.
   */
  private retained(commit: Manifest, base: Manifest, wanted: readonly FileRef[], io: Io) {
    const worth = Math.floor(wanted.reduce((sum, file) => sum + file.length, 0) / SMALL_FILE_BYTES);
    const depth = commit.commit.kind === "restore" ? SEARCH_DEPTH : Math.min(SEARCH_DEPTH, worth);
    return retainedFiles(this.replica, base, { wanted, depth }, io);
  }

  private async copy(
    file: FileRef,
    commit: Manifest,
    state: ReplicaState,
    meter: Meter,
    io: Io,
  ): Promise<FileRef> {
    const { store } = this.replica;
    const epochs = Math.min(
      state.epoch - state.swept,
      file.length > SMALL_FILE_BYTES ? EPOCHS_SEARCHED : 1,
    );
    const names = Array.from({ length: epochs }, (_, i) => copyName(file, state, state.epoch - i));
    const taken = await Promise.all(
      names.map((name) => name !== undefined && this.isTaken(name, io)),
    );
    for (const [i, name] of names.entries()) {
      if (!name || !taken[i] || !(await this.isWhole({ ...file, name }, meter, io))) continue;
      this.totals.resumed++;
      return { ...file, name };
    }
    const name = (!taken[0] && names[0]) || newDataName(state, kindOf(file), store.runtime);
    const { source } = this;
    const original = new DataFile(source.store, file, source.explainer(commit.sequence));
    const send = () => this.stream(original, meter, io, (ranges) => store.upload(name, ranges, io));
    await retry(send, { attempts: 3, signal: io.signal, runtime: store.runtime });
    this.totals.files++;
    this.totals.bytes += file.length;
    return { ...file, name };
  }

  private async isTaken(name: string, io: Io): Promise<boolean> {
    try {
      await this.replica.store.read(name, io, { offset: 0, length: 1, fresh: true });
      return true;
    } catch (error) {
      if (!hasCode(error, "not_found", "corrupt", "denied")) throw error;
      return !hasCode(error, "not_found");
    }
  }

  /**
   * Reads back a file that an earlier run left, since no manifest vouches for it. A file in a cold
   * tier cannot be read, and counts as not whole.
   */
  private async isWhole(copy: FileRef, meter: Meter, io: Io): Promise<boolean> {
    try {
      await this.stream(new DataFile(this.replica.store, copy), meter, io, async (ranges) => {
        for await (const _ of ranges);
      });
      return true;
    } catch (error) {
      if (hasCode(error, "corrupt", "denied")) return false;
      throw error;
    }
  }

  /**
   * Passes a file's ranges to `use`. A large file first waits for a slot in `reading`, and frees it
   * after its last range or when `use` ends.
   */
  private async stream(
    file: DataFile,
    meter: Meter,
    io: Io,
    use: (ranges: AsyncIterable<Uint8Array>) => Promise<void>,
  ) {
    const endTurn = await new Promise<() => void>((begin) => {
      if (isLarge(file.ref)) void this.reading(() => new Promise<void>((end) => begin(end)));
      else begin(() => {});
    });
    await use(this.ranges(file, meter, io, endTurn)).finally(endTurn);
  }

  private async *ranges(
    file: DataFile,
    meter: Meter,
    io: Io,
    onLast: () => void,
  ): AsyncGenerator<Uint8Array> {
    const { throttle } = this;
    const { runtime, location } = file.store;
    const read = async ({ offset, length }: Range) => {
      await throttle.take(length, io.signal);
      // One failed range must not cost the whole upload.
      return retry(() => file.fetch(offset, length, io, { fresh: true }), {
        attempts: 3,
        signal: io.signal,
        runtime,
      });
    };
    let position = 0;
    for await (const bytes of verifiedRanges(file.ref, location, read, throttle.rangeBytes)) {
      position += bytes.length;
      meter.advance(file.ref, position, bytes.length);
      if (position === file.ref.length) onLast();
      yield bytes;
    }
  }
}
