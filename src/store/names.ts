import { CorruptionError, InvalidInputError, quote } from "../util/errors.js";
import type { ReadOptions } from "./directory.js";

/** A part that is empty, `.` or `..`; or a backslash, a control character or a lone surrogate. */
const UNSAFE = /(?:^|\/)\.{0,2}(?:\/|$)|[\\\p{Cc}\p{Cs}]/u;

/**
 * False for a name that could reach outside its Directory, or mean different things in different
 * stores.
 */
export function isName(name: string): boolean {
  return typeof name === "string" && !UNSAFE.test(name);
}

export function checkName(name: string): void {
  if (!isName(name)) {
    throw new InvalidInputError(
      `${quote(name)} is not an object name: use a relative path with / between its parts`,
    );
  }
}

export function checkPrefix(prefix: string): void {
  if (typeof prefix !== "string" || !isName(`${prefix}x`)) {
    throw new InvalidInputError(`${quote(prefix)} is not the beginning of an object name`);
  }
}

/** Validates the arguments of `Directory.read`, and fills in the default offset. */
export function checkRead(
  name: string,
  options: ReadOptions = {},
): { offset: number; length: number | undefined } {
  checkName(name);
  options.signal?.throwIfAborted();
  const { offset = 0, length } = options;
  if (![offset, length ?? 0].every((value) => Number.isSafeInteger(value) && value >= 0)) {
    throw new InvalidInputError(`cannot read ${length} bytes of ${name} at offset ${offset}`);
  }
  return { offset, length };
}

/** The error for a read that goes past the end of its object. */
export function endsEarly(location: string, name: string, end: number): CorruptionError {
  return new CorruptionError(name, `it ends before byte ${end}`, { location });
}

/**
 * The prefix under which an adapter lists the incomplete uploads that crashed writers left behind.
 * They appear only in a listing of exactly this prefix. Deleting such a name discards the upload.
 */
export const UNFINISHED = ".unfinished/";

/**
 * Names an incomplete upload. `handle` is what the adapter needs to find it, such as an upload id.
 */
export function unfinishedName(name: string, handle: string): string {
  return `${UNFINISHED}${encodeURIComponent(name)}@${encodeURIComponent(handle)}`;
}

export function parseUnfinishedName(listed: string): { name: string; handle: string } | undefined {
  const parts = listed.startsWith(UNFINISHED) ? listed.slice(UNFINISHED.length).split("@") : [];
  try {
    return parts.length === 2
      ? { name: decodeURIComponent(parts[0]), handle: decodeURIComponent(parts[1]) }
      : undefined;
  } catch {
    return undefined;
  }
}
