import { NO_MORE_DOCS } from "./bit-set.js";

/**
 * The segment that a cursor's bytes come from. A checksum shows that they are what was written, not
 * that their writer was sound, and cursors decode long after the read has returned: so they carry
 * what it takes to name the file.
 */
export interface ByteOrigin {
  readonly maxDoc: number;
  damaged(problem: string, cause?: unknown): Error;
}

/** For bytes that this process has just encoded. */
export const IN_MEMORY: ByteOrigin = {
  maxDoc: NO_MORE_DOCS,
  damaged: (problem) => new RangeError(problem),
};

/** What to throw for an error that decoding has run into. */
export function blame(source: ByteOrigin, error: unknown): unknown {
  return error instanceof RangeError ? source.damaged(error.message, error) : error;
}
