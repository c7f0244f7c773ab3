// A large segment keeps its hot area small by moving the lower levels of its indexes to the warm
// area, which lies just before the hot area. Two sections come with that:
//
//   warm     the warm area; the entry is a varint offset
//   stored   in place of `documents`: stored documents with a paged map (codec/documents/map.ts)

import type { Sized } from "../store/cache.js";
import type { DataFile } from "../store/data-file.js";
import type { Io } from "../store/io.js";

export const WARM = "warm";
export const PAGED_DOCUMENTS = "stored";

/** Decoded parts take about this many times the room of their bytes, which are kept too. */
const DECODED_SIZE = 4;

/** The key under which a value that is made from a part of a file is cached. */
export function cacheKeyOf({ ref }: DataFile, kind: string): string {
  return `${ref.id}${ref.checksum}:${kind}:`;
}

/** A warm area that was read in one piece. Each part is decoded when it is first needed. */
export class WholeWarmArea {
  readonly decoded = new Map<number, Sized>();

  private constructor(readonly bytes: Uint8Array) {}

  static load(
    file: DataFile,
    start: number,
    end: number,
    io: Io,
  ): WholeWarmArea | Promise<WholeWarmArea> {
    const read = async () => new WholeWarmArea(await file.read(start, end - start, io));
    return file.store.cache.load(cacheKeyOf(file, "warm") + start, io, read);
  }

  get byteLength(): number {
    return DECODED_SIZE * this.bytes.length;
  }
}

/** Gives parts of a segment's warm area: at once if it was read whole, or else in one round. */
export class WarmArea {
  private readonly key: string;

  constructor(
    readonly file: DataFile,
    readonly offset: number | undefined,
    private readonly whole: WholeWarmArea | undefined,
  ) {
    this.key = cacheKeyOf(file, "warm part");
  }

  /** `start` and `end` count from the area's beginning. A part must always get the same decoder. */
  part<T extends Sized>(
    start: number,
    end: number,
    io: Io,
    decode: (bytes: Uint8Array) => T,
  ): T | Promise<T> {
    const { file, offset, whole } = this;
    if (offset === undefined) return Promise.reject(file.damaged("it has no warm area"));
    if (!whole) {
      return file.store.cache.load(this.key + start, io, async () => {
        const bytes = await file.read(offset + start, end - start, io);
        return file.decoding(() => decode(bytes));
      });
    }
    return (
      (whole.decoded.get(start) as T | undefined) ??
      rejecting(() => {
        if (end > whole.bytes.length) throw file.damaged("it points past the end of its warm area");
        const part = file.decoding(() => decode(whole.bytes.subarray(start, end)));
        whole.decoded.set(start, part);
        return part;
      })
    );
  }
}

/**
 * Turns a throw into a rejection. Callers start several reads before they wait for any, and a throw
 * between two of them would leave the first one's failure unhandled.
 */
export function rejecting<T>(work: () => T | Promise<T>): T | Promise<T> {
  try {
    return work();
  } catch (error) {
    return Promise.reject(error);
  }
}
