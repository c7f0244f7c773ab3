import { keyOf } from "../commit/retained-files.js";
import type { Range } from "../store/coalesce.js";
import { type FileRef, FRAME_BYTES, Framer } from "../store/frames.js";
import { CorruptionError } from "../util/errors.js";
import type { Runtime } from "../util/runtime.js";

/** The size of one read: 4 MiB. */
export const RANGE_BYTES = 1024 * FRAME_BYTES;
/** With the limits in staging.ts, this bounds the memory that a replication holds. */
const RANGES_AHEAD = 3;
/** Under a bandwidth limit, ranges are sized to take about this long, to keep traffic even. */
const THROTTLED_RANGE_MS = 100;

/** Spaces out reads, so that all of them together stay under a number of bytes a second. */
export class Throttle {
  readonly rangeBytes: number;
  private paidUntil = Number.NEGATIVE_INFINITY;
  private lastAsked = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly bytesPerSecond: number,
    private readonly runtime: Runtime,
  ) {
    const frames = Math.ceil((bytesPerSecond * THROTTLED_RANGE_MS) / 1000 / FRAME_BYTES);
    this.rangeBytes = Math.min(RANGE_BYTES, frames * FRAME_BYTES);
  }

  async take(bytes: number, signal: AbortSignal | undefined): Promise<void> {
    const now = this.runtime.now();
    // A clock that steps back must not turn into a wait.
    const step = Math.min(0, now - this.lastAsked);
    this.paidUntil = Math.max(now, this.paidUntil + step) + (1000 * bytes) / this.bytesPerSecond;
    this.lastAsked = now;
    if (this.paidUntil > now) await this.runtime.sleep(this.paidUntil - now, signal);
  }
}

/**
 * The stored bytes of a file in order, read a few ranges ahead. `read` must verify the frames that
 * it gives. The last range is held back until the whole has matched the manifest's checksum, so an
 * upload of these never completes with other bytes.
 */
export async function* verifiedRanges(
  file: FileRef,
  location: string,
  read: (range: Range) => Promise<Uint8Array>,
  rangeBytes = RANGE_BYTES,
): AsyncGenerator<Uint8Array> {
  const framer = new Framer(file.id);
  const ahead: Promise<Uint8Array>[] = [];
  // Few reads compete at first, so that the upload begins soon.
  for (
    let offset = 0, most = 0;
    offset < file.length || ahead.length > 0;
    most = Math.min(most + 1, RANGES_AHEAD)
  ) {
    for (; offset < file.length && ahead.length <= most; offset += rangeBytes) {
      const reading = read({ offset, length: Math.min(rangeBytes, file.length - offset) });
      // The caller may stop before it gets to this range.
      reading.catch(() => {});
      ahead.push(reading);
    }
    const bytes = await ahead.splice(0, 1)[0];
    framer.tally(bytes);
    if (offset >= file.length && ahead.length === 0 && framer.checksum !== file.checksum) {
      throw new CorruptionError(
        file.name,
        `its checksum is ${framer.checksum}, expected ${file.checksum}`,
        {
          location,
        },
      );
    }
    yield bytes;
  }
}

/** How far the copying of what a replica lacks has come. */
export interface ReplicationProgress {
  readonly bytes: number;
  readonly totalBytes: number;
  readonly files: number;
  readonly totalFiles: number;
  /** An estimate from the speed so far. It is absent until something has moved. */
  readonly remainingMs?: number;
}

/** Tracks the progress of one replication pass. A file that is restarted counts once. */
export class Meter {
  private readonly positions = new Map<string, number>();
  private readonly state = { bytes: 0, totalBytes: 0, files: 0, totalFiles: 0 };
  private readonly began: number;
  private moved = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly report: ((progress: ReplicationProgress) => void) | undefined,
  ) {
    this.began = runtime.now();
  }

  get progress(): ReplicationProgress {
    const { state, moved } = this;
    const elapsed = Math.max(0, this.runtime.now() - this.began);
    return moved > 0
      ? { ...state, remainingMs: (elapsed * (state.totalBytes - state.bytes)) / moved }
      : { ...state };
  }

  expect(file: FileRef): void {
    if (this.positions.has(keyOf(file))) return;
    this.positions.set(keyOf(file), 0);
    this.state.totalFiles++;
    this.state.totalBytes += file.length;
  }

  /** Notes that `bytes` more of the file have moved, up to `position`. */
  advance(file: FileRef, position: number, bytes: number): void {
    this.expect(file);
    this.moved += bytes;
    const before = this.positions.get(keyOf(file)) as number;
    if (position <= before) return;
    this.positions.set(keyOf(file), position);
    this.state.bytes += position - before;
    if (position === file.length) this.state.files++;
    this.report?.(this.progress);
  }

  /** Notes that an expected file turned out not to need moving. */
  skip(file: FileRef): void {
    if (this.positions.has(keyOf(file))) this.advance(file, file.length, 0);
  }
}
