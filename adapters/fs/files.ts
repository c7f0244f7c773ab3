import { type FileHandle, lstat, open, readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { hasCode } from "../../src/util/errors.js";
import { ignore } from "./failures.js";

/** Fills `bytes` from a position in a file. Returns false if the file ends first. */
export async function readFully(
  file: FileHandle,
  bytes: Uint8Array,
  position: number,
): Promise<boolean> {
  for (let done = 0; done < bytes.length; ) {
    const { bytesRead } = await file.read(
      bytes,
      done,
      Math.min(bytes.length - done, 2 ** 30),
      position + done,
    );
    if (bytesRead === 0) return false;
    done += bytesRead;
  }
  return true;
}

/**
 * Shares one file handle between the reads of a file that start in the same tick. No read joins
 * after `open` has been called, so none sees a file that was deleted or replaced before it started.
 */
export class SharedFiles {
  private readonly due = new Map<string, { opening: Promise<FileHandle>; users: number }>();

  async use<T>(path: string, work: (file: FileHandle) => Promise<T>): Promise<T> {
    const openSoon = async () => {
      await new Promise((resolve) => process.nextTick(resolve));
      this.due.delete(path);
      return open(path);
    };
    const shared = this.due.get(path) ?? { opening: openSoon(), users: 0 };
    this.due.set(path, shared);
    shared.users++;
    const file = await shared.opening;
    try {
      return await work(file);
    } finally {
      if (--shared.users === 0) await file.close();
    }
  }
}

/**
 * Makes a folder's entries durable. Windows and some network file systems have no way to, and no
 * need.
 */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(ignore("EISDIR", "EPERM", "EACCES"));
  await folder
    ?.sync()
    .catch(ignore("EINVAL", "ENOTSUP", "ENOSYS", "EPERM", "EBADF", "EROFS"))
    .finally(() => folder.close());
}

/**
 * Whether a `link` that reported failure worked all the same, as it does on NFS when its answer is
 * lost.
 */
export async function isLinked(temporary: string, path: string): Promise<boolean> {
  const [ours, theirs] = await Promise.all(
    [temporary, path].map((file) => stat(file, { bigint: true }).catch(ignore("ENOENT", "ESTALE"))),
  );
  // A link count of 2 proves it. An NFS client may have a stale count cached, so compare inode
  // numbers too, on file systems that have them.
  return ours !== undefined && (ours.nlink === 2n || (ours.ino > 0n && ours.ino === theirs?.ino));
}

/** The entries of a folder, with a `/` after those that are folders. A missing folder has none. */
export async function entriesOf(folder: string): Promise<string[]> {
  try {
    const entries = await readdir(folder, { withFileTypes: true });
    return entries.map((entry) => entry.name + (entry.isDirectory() ? "/" : ""));
  } catch (error) {
    if (hasCode(error, "ENOTDIR")) return [];
    if (!hasCode(error, "ENOENT")) throw error;
  }
  // ENOENT need not mean that the folder is missing. Where the file system gives no file types,
  // Node stats each entry, and fails the whole call if one has been deleted meanwhile.
  const names = (await readdir(folder).catch(ignore("ENOENT", "ENOTDIR"))) ?? [];
  const entries = await Promise.all(
    names.map(async (name) => {
      const stats = await lstat(join(folder, name)).catch(ignore("ENOENT", "ESTALE"));
      return stats ? [name + (stats.isDirectory() ? "/" : "")] : [];
    }),
  );
  return entries.flat();
}
