import {
  DeniedError,
  hasCode,
  InvalidInputError,
  UnavailableError,
  UnsupportedError,
  type VarveError,
} from "../../src/util/errors.js";

type Meaning = readonly [
  new (message: string, options: ErrorOptions) => VarveError,
  reason: string,
];

const NOT_A_FOLDER: Meaning = [InvalidInputError, "a part of the path is a file, not a folder"];
const MEANINGS: Readonly<Record<string, Meaning>> = {
  ENOSPC: [UnavailableError, "the disk is full"],
  EDQUOT: [UnavailableError, "the disk quota is used up"],
  EMFILE: [UnavailableError, "this process has too many open files"],
  ENFILE: [UnavailableError, "the system has too many open files"],
  ESTALE: [UnavailableError, "another host has replaced or removed a file in use"],
  ENOENT: [UnavailableError, "a folder or temporary file was removed meanwhile"],
  EROFS: [DeniedError, "the file system is read-only"],
  EACCES: [DeniedError, "permission denied"],
  EPERM: [DeniedError, "the operation is not permitted"],
  EFBIG: [UnsupportedError, "the file is too large for this file system"],
  EXDEV: [UnsupportedError, "the index's folders are on different file systems"],
  ENOTDIR: NOT_A_FOLDER,
  EEXIST: NOT_A_FOLDER,
  EISDIR: [InvalidInputError, "a folder has that name"],
  ELOOP: [InvalidInputError, "the path has a loop of symbolic links"],
  ENAMETOOLONG: [InvalidInputError, "the path is too long"],
};

/**
 * Turns a failed system call into a `VarveError`, and returns other errors unchanged. `action`
 * completes "cannot", as in "read varve.json".
 */
export function explain(error: unknown, location: string, action: string): unknown {
  if (!(error instanceof Error && "syscall" in error && "code" in error)) return error;
  const code = String(error.code);
  const [Kind, reason] = Object.hasOwn(MEANINGS, code)
    ? MEANINGS[code]
    : [UnavailableError, `${error.syscall} failed`];
  return new Kind(`${location}: cannot ${action}: ${reason} (${code})`, { cause: error });
}

/** Makes a `catch` handler that swallows errors with these codes and rethrows the rest. */
export function ignore(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error;
    return undefined;
  };
}

/**
 * Whether a failure is transient. After ESTALE, opening the path again finds the current file. On
 * Windows and its shares, a virus scanner that has a file open causes EPERM.
 */
export function isTransient(error: unknown): boolean {
  return hasCode(error, "ESTALE", "EMFILE", "ENFILE", "EAGAIN", "EINTR", "EBUSY", "EPERM");
}

/** How exFAT, SMB and mounted buckets answer `link`, on one platform or another. */
export function lacksHardLinks(error: unknown): boolean {
  return hasCode(error, "EPERM", "ENOTSUP", "EOPNOTSUPP", "ENOSYS", "EMLINK", "EINVAL", "EISDIR");
}
