// Parquet and xlsx keep their table of contents at the end, so they are read by ranges.

import type { Bytes } from "../records.js";
import type { Input } from "./input.js";
import { TemporaryFile } from "./temporary-file.js";

/** A file whose bytes can be read in any order. */
export interface Seekable {
  readonly size: number;
  /** The bytes from `start` up to, but without, `end`. */
  range(start: number, end: number): Bytes;
  close(): Promise<void>;
}

/** Reads `input` in place if it allows that. Otherwise copies `bytes` to a temporary file. */
export async function openSeekable(
  input: Input | undefined,
  bytes: Bytes,
  onBytes: (count: number) => void,
): Promise<Seekable> {
  const range = input?.range;
  if (range) {
    return {
      size: input.size,
      async *range(start, end) {
        for await (const chunk of start < end ? range(start, end) : []) {
          onBytes(chunk.length);
          yield chunk;
        }
      },
      close: async () => {},
    };
  }
  const copy = new TemporaryFile();
  try {
    for await (const chunk of bytes) await copy.append(chunk);
    return copy;
  } catch (error) {
    await copy.close();
    throw error;
  }
}
