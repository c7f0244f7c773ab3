import { thresholds } from "../codec/thresholds.js";
import type { DataFile } from "../store/data-file.js";
import { FRAME_CONTENT, SLACK } from "../store/frames.js";
import type { Io } from "../store/io.js";
import { abortable } from "../util/promises.js";

/** From `start` up to `end`. */
export type Span = readonly [start: number, end: number];

/** Requests of this size run side by side, which is faster than one larger request. */
const MAX_READ_FRAMES = 1024;

/**
 * A range of a file, of which only the frames that searches have asked for are filled in. It lies
 * in the cache, and counts there at its full length. Offsets count from the range's start.
 */
export class SparseBytes {
  readonly bytes: Uint8Array;
  /** How many searches have used it since it came into the cache. */
  uses = 0;
  /** How far into its first frame the range begins. */
  private readonly shift: number;
  private readonly filled: Uint8Array;
  private missingFrames: number;
  /** The reads under way, by frame, so that searches at the same time share them. */
  private readonly reading = new Map<number, Promise<void>>();

  constructor(
    private readonly offset: number,
    length: number,
  ) {
    this.bytes = new Uint8Array(new ArrayBuffer(length + SLACK), 0, length);
    this.shift = offset % FRAME_CONTENT;
    this.missingFrames = length === 0 ? 0 : this.frameOf(length - 1) + 1;
    this.filled = new Uint8Array(this.missingFrames);
  }

  get byteLength(): number {
    return this.bytes.length + this.filled.length;
  }

  /** About how many bytes have not been read. It is 0 only if all have. */
  get missingBytes(): number {
    return Math.min(this.bytes.length, this.missingFrames * FRAME_CONTENT);
  }

  has(start: number, end: number): boolean {
    for (let frame = this.frameOf(start); start < end && frame <= this.frameOf(end - 1); frame++)
      if (!this.filled[frame]) return false;
    return true;
  }

  fillAll(file: DataFile, io: Io): Promise<void> | undefined {
    return this.missingFrames > 0 ? this.fill([[0, this.bytes.length]], file, io) : undefined;
  }

  /** Reads what is missing of the ascending spans, in one round. */
  async fill(spans: readonly Span[], file: DataFile, io: Io): Promise<void> {
    for (;;) {
      const wanted: number[] = [];
      const others = new Set<Promise<void>>();
      for (const [start, end] of spans) {
        const first = Math.max(this.frameOf(start), (wanted.at(-1) ?? -1) + 1);
        for (let frame = first; start < end && frame <= this.frameOf(end - 1); frame++) {
          const reading = this.reading.get(frame);
          if (reading) others.add(reading);
          else if (this.filled[frame] === 0) wanted.push(frame);
        }
      }
      io.memory?.charge(wanted.length * FRAME_CONTENT, "reads");
      const own = joinFrames(wanted).map((frames) => this.read(frames, file, io));
      if (others.size === 0) {
        await Promise.all(own);
        return;
      }
      // Another search's read may fail or be aborted. The next turn then reads those frames here.
      await Promise.all([...own, abortable(Promise.allSettled(others), io.signal)]);
    }
  }

  private frameOf(offset: number): number {
    return Math.floor((offset + this.shift) / FRAME_CONTENT);
  }

  private read([first, end]: Span, file: DataFile, io: Io): Promise<void> {
    const { bytes, filled, reading, shift } = this;
    const from = Math.max(0, first * FRAME_CONTENT - shift);
    const to = Math.min(bytes.length, end * FRAME_CONTENT - shift);
    const done = file
      .read(this.offset + from, to - from, io)
      .then((read) => {
        bytes.set(read, from);
        for (let frame = first; frame < end; frame++) {
          this.missingFrames -= 1 - filled[frame];
          filled[frame] = 1;
        }
      })
      .finally(() => {
        for (let frame = first; frame < end; frame++)
          if (reading.get(frame) === done) reading.delete(frame);
      });
    for (let frame = first; frame < end; frame++) if (!filled[frame]) reading.set(frame, done);
    return done;
  }
}

/** Joins ascending frames into reads, across gaps that cost less to read than a request does. */
function joinFrames(frames: readonly number[]): Span[] {
  const gap = thresholds.requestBytes / FRAME_CONTENT;
  const reads: [number, number][] = [];
  for (const frame of frames) {
    const last = reads.at(-1);
    if (last && frame - last[1] <= gap && frame - last[0] < MAX_READ_FRAMES) last[1] = frame + 1;
    else reads.push([frame, frame + 1]);
  }
  return reads;
}
