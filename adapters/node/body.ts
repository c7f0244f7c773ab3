import { Readable } from "node:stream";
import type { Attempt } from "../../src/store/remote/watchdog.js";

const SLICE_BYTES = 128 * 1024;

/**
 * A request body that reports its progress. A large one is a stream, from which the socket pulls a
 * slice whenever it has room, so that a slow upload can be told from a stalled one.
 */
export function reportingBody(bytes: Uint8Array, attempt: Attempt): Buffer | Readable {
  if (bytes.length <= SLICE_BYTES) {
    attempt.sent(bytes.length);
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }
  let offset = 0;
  return new Readable({
    read() {
      const slice = bytes.subarray(offset, offset + SLICE_BYTES);
      offset += slice.length;
      attempt.sent(slice.length);
      this.push(slice.length > 0 ? slice : null);
    },
  });
}
