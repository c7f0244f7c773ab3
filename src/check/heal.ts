import { ManifestLog, newestOf } from "../commit/manifest-log.js";
import { keyOf, retainedFiles } from "../commit/retained-files.js";
import { verifiedRanges } from "../replication/transfer.js";
import type { Range } from "../store/coalesce.js";
import { DataFile } from "../store/data-file.js";
import { concat } from "../store/file-output.js";
import { type FileRef, FRAME_BYTES } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { retry } from "../store/retry.js";
import type { Store } from "../store/store.js";
import { hasCode, messageOf, NotFoundError } from "../util/errors.js";

/** What became of the damaged files, by name. */
export interface Healing {
  healed: string[];
  unhealed: { file: string; reason: string }[];
}

/**
 * Reads a range from the first copy that has it intact. If every copy is damaged, the range is
 * halved, since they may be damaged in different frames.
 */
async function readAmong(
  copies: readonly DataFile[],
  { offset, length }: Range,
  io: Io,
): Promise<Uint8Array> {
  const errors: unknown[] = [];
  const partial: DataFile[] = [];
  for (const copy of copies) {
    try {
      return await copy.fetch(offset, length, io, { fresh: true });
    } catch (error) {
      if (!hasCode(error, "corrupt", "denied")) throw error;
      errors.push(error);
      if (hasCode(error, "corrupt") && !hasCode((error as Error).cause, "not_found"))
        partial.push(copy);
    }
  }
  if (partial.length < 2 || length <= FRAME_BYTES) throw errors[0];
  const half = FRAME_BYTES * Math.ceil(length / FRAME_BYTES / 2);
  const first = await readAmong(partial, { offset, length: half }, io);
  return concat([
    first,
    await readAmong(partial, { offset: offset + half, length: length - half }, io),
  ]);
}

/** Uploads `own` from its copies, and reads it back. */
export async function restoreFile(
  own: DataFile,
  copies: readonly DataFile[],
  io: Io,
): Promise<void> {
  const { store, ref } = own;
  const read = (range: Range) => readAmong([...copies, own], range, io);
  const send = () =>
    store.upload(ref.name, verifiedRanges(ref, copies[0].store.location, read), io);
  await retry(send, { attempts: 3, signal: io.signal, runtime: store.runtime });
  for await (const _ of own.stream(io));
}

/**
 * Rewrites damaged or missing files from other copies of the index. The names stay and nothing is
 * committed, so every commit and open snapshot that holds such a file works again at once.
 */
export async function heal(
  store: Store,
  damaged: readonly FileRef[],
  replicas: readonly Store[],
  io: Io,
): Promise<Healing> {
  const holdings = await Promise.all(
    replicas.map(async (replica) => {
      const manifestLog = new ManifestLog(replica);
      const head = await newestOf(manifestLog, io);
      if (!head) throw new NotFoundError(`${replica.location}: there is no index here`);
      return retainedFiles(
        manifestLog,
        head,
        { wanted: damaged, depth: Number.POSITIVE_INFINITY },
        io,
      );
    }),
  );
  const healing: Healing = { healed: [], unhealed: [] };
  for (const file of new Map(damaged.map((ref) => [ref.name, ref])).values()) {
    const copies = replicas.flatMap((replica, i) => {
      const copy = holdings[i].get(keyOf(file));
      return copy ? [new DataFile(replica, copy)] : [];
    });
    if (copies.length === 0) {
      const locations = replicas.map((replica) => replica.location).join(" or ");
      healing.unhealed.push({
        file: file.name,
        reason: `no commit that ${locations} retains holds this file`,
      });
      continue;
    }
    try {
      await restoreFile(new DataFile(store, file), copies, io);
      healing.healed.push(file.name);
    } catch (error) {
      if (!hasCode(error, "corrupt", "denied")) throw error;
      healing.unhealed.push({ file: file.name, reason: messageOf(error) });
    }
  }
  return healing;
}
