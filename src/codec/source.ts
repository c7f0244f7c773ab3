import { NO_MORE_DOCS } from "./bits.js";

/**
 * The segment that a cursor's bytes come from. A checksum shows that they are what was written, not that their writer
 * was sound, and cursors decode long after the read has returned: so they carry what it takes to name the file.
 */
export interface Source {
  readonly maxDoc: number;
  damaged(problem: string, cause?: unknown): Error;
}

/** For bytes that this process has just encoded. */
export const IN_MEMORY: Source = { maxDoc: NO_MORE_DOCS, damaged: (problem) => new RangeError(problem) };

/** What to throw for an error that decoding has run into. */
export function blame(source: Source, error: unknown): unknown {
  return error instanceof RangeError ? source.damaged(error.message, error) : error;
}
