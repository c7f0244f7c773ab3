import { concat } from "../file-output.js";
import { Failure } from "./failure.js";
import type { Download } from "./service.js";

/** Fetches the wanted range from an answer's body. The result is short only if the object is. */
export async function readBody(download: Download, offset: number, length = Infinity): Promise<Uint8Array> {
  const start = download.ranged ? 0 : offset;
  const end = start + length;
  const pieces: Uint8Array[] = [];
  let received = 0;
  for await (const chunk of download.body) {
    if (received + chunk.length > start) pieces.push(chunk.subarray(Math.max(0, start - received), end - received));
    received += chunk.length;
    // Leaving early closes the connection, so that is done only when the store sends more than was asked for.
    if (received > end) return concat(pieces);
  }
  if (received < Math.min(end, download.length ?? 0)) {
    throw new Failure("uncertain", `the answer broke off after ${received} of ${download.length} bytes`);
  }
  return concat(pieces);
}
