// Every data file is a run of frames, so that any range of it can be checked.
//
//   frame     4,092 bytes of content (fewer in the last frame), then u32 CRC-32 of that content
//   CRC seed  crc32(the file's id as ASCII) XOR (frame number × 0x9e3779b1), modulo 2^32
//   checksum  of the whole file: CRC-32 of all its frames' CRCs, each as u32
//
// Offsets inside a file count content only. Integers are little-endian.

import { CorruptionError } from "../util/errors.js";
import { crc32 } from "../util/platform.js";
import { hex32 } from "../util/runtime.js";

export const FRAME_BYTES = 4096;
export const FRAME_CONTENT = FRAME_BYTES - 4;

/** What a manifest states about a data file. */
export interface FileRef {
  readonly name: string;
  /** Seeds the frame checksums. It stays the same when the file is copied under another name. */
  readonly id: string;
  /** Stored bytes, checksums included. */
  readonly length: number;
  readonly checksum: string;
}

export function contentLength(file: FileRef): number {
  return file.length - 4 * Math.ceil(file.length / FRAME_BYTES);
}

/** The stored range that holds a range of content, in whole frames. */
export function storedRange(
  file: FileRef,
  start: number,
  end: number,
): { offset: number; length: number } {
  const offset = Math.floor(start / FRAME_CONTENT) * FRAME_BYTES;
  return {
    offset,
    length: Math.min(file.length, Math.ceil(end / FRAME_CONTENT) * FRAME_BYTES) - offset,
  };
}

/** Makes or verifies the CRCs of consecutive frames of one file. */
export class Framer {
  private readonly salt: number;
  private frame: number;
  private running = 0;

  constructor(id: string, storedOffset = 0) {
    this.salt = crc32(new TextEncoder().encode(id));
    this.frame = storedOffset / FRAME_BYTES;
  }

  /** The file's checksum, once all its frames have passed. */
  get checksum(): string {
    return hex32(this.running);
  }

  /** Makes the next frames. Content must fill whole frames, except at the end of the file. */
  framesOf(content: Uint8Array): Uint8Array {
    const count = Math.ceil(content.length / FRAME_CONTENT);
    const frames = new Uint8Array(content.length + 4 * count);
    for (let i = 0; i < count; i++)
      frames.set(content.subarray(i * FRAME_CONTENT, (i + 1) * FRAME_CONTENT), i * FRAME_BYTES);
    this.seal(frames);
    return frames;
  }

  /** Fills in the CRCs of frames whose content is in place. */
  seal(frames: Uint8Array): void {
    this.each(frames, (view, at, crc) => view.setUint32(at, crc, true));
  }

  verify(frames: Uint8Array, name: string, location: string): void {
    this.each(frames, (view, at, crc) => {
      const stored = view.getUint32(at, true);
      if (stored === crc) return;
      const problem = `the block at byte ${this.frame * FRAME_BYTES} has checksum ${hex32(crc)}, expected ${hex32(stored)}`;
      throw new CorruptionError(name, problem, { location });
    });
  }

  /** Adds frames to the whole file's checksum. It does not verify them: the caller must have. */
  tally(frames: Uint8Array): void {
    const crcs = new Uint8Array(4 * Math.ceil(frames.length / FRAME_BYTES));
    for (let i = 0; i < crcs.length; i++) {
      crcs[i] = frames[Math.min(frames.length, ((i >> 2) + 1) * FRAME_BYTES) - 4 + (i & 3)];
    }
    if (frames.length > 0) this.running = crc32(crcs, this.running);
  }

  private each(
    frames: Uint8Array,
    visit: (view: DataView, crcOffset: number, crc: number) => void,
  ): void {
    const view = new DataView(frames.buffer, frames.byteOffset, frames.length);
    for (let start = 0; start < frames.length; start += FRAME_BYTES, this.frame++) {
      const end = Math.min(frames.length, start + FRAME_BYTES) - 4;
      const crc = crc32(
        frames.subarray(start, end),
        (this.salt ^ Math.imul(this.frame, 0x9e3779b1)) >>> 0,
      );
      visit(view, end, crc);
    }
    this.tally(frames);
  }
}

/**
 * Decoders load whole words, so every buffer of content has this many spare bytes after its end.
 */
export const SLACK = 8;

/** Copies a range of content out of the frames that begin at `storedOffset`. */
export function unframe(
  frames: Uint8Array,
  storedOffset: number,
  start: number,
  length: number,
): Uint8Array {
  const content = new Uint8Array(new ArrayBuffer(length + SLACK), 0, length);
  for (let done = 0; done < length; ) {
    const frame = Math.floor((start + done) / FRAME_CONTENT);
    const within = start + done - frame * FRAME_CONTENT;
    const from = frame * FRAME_BYTES - storedOffset + within;
    const count = Math.min(length - done, FRAME_CONTENT - within);
    content.set(frames.subarray(from, from + count), done);
    done += count;
  }
  return content;
}
