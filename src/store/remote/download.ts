import type { ReadOptions } from "../directory.js";
import { Failure } from "./failure.js";
import type { Download } from "./service.js";
import type { Attempt } from "./watchdog.js";

/** Fetches the wanted range from an answer's body. The result is short only if the object is. */
export async function readBody(
  download: Download,
  { offset = 0, length = Infinity }: ReadOptions,
  attempt: Attempt,
): Promise<Uint8Array> {
  const start = download.ranged ? 0 : offset;
  const end = start + length;
  const promised = Math.min(end, download.length ?? 0);
  // Copy each chunk as it arrives. Chunks that were kept until the end would be promoted to the old
  // generation, and pile up until a full garbage collection.
  const expected = Math.max(0, promised - start);
  let bytes = new Uint8Array(expected);
  let filled = 0;
  let received = 0;
  attempt.received();
  for await (const chunk of download.body) {
    attempt.received();
    const piece = chunk.subarray(Math.max(0, start - received), end - received);
    if (filled + piece.length > bytes.length) {
      const grown = new Uint8Array(2 * (filled + piece.length));
      grown.set(bytes);
      bytes = grown;
    }
    bytes.set(piece, filled);
    filled += piece.length;
    received += chunk.length;
    // Leaving early closes the connection, so that is done only when the store sends more than was
    // asked for.
    if (received > end) break;
  }
  if (received < promised) {
    throw new Failure(
      "uncertain",
      `the answer broke off after ${received} of ${download.length} bytes`,
    );
  }
  return filled === bytes.length ? bytes : bytes.slice(0, filled);
}
